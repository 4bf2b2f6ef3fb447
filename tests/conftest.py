import os
import signal
from contextlib import nullcontext

import pytest
from hypothesis import HealthCheck, settings

from interqos.mininet_scripts.measure.awake import processors_awake
from interqos.mininet_scripts.measure.noise import time_was_stolen
from interqos.routing.solver import compiled_kernel

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")

# A shell starts a background job with Ctrl-C ignored, and the programs that tests interrupt would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Lab tests take longest, so they start first. They run one at a time, since each takes real-time priority."""
    items.sort(key=lambda item: not item.get_closest_marker("lab"))
    for item in items:
        if item.get_closest_marker("lab"):
            item.add_marker(pytest.mark.xdist_group("lab"))


def pytest_runtest_setup(item):
    if item.get_closest_marker("lab") and os.geteuid():
        (pytest.fail if os.environ.get("CI") else pytest.skip)("lab tests need root: sudo ./run test")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_protocol(item):
    """Not a fixture, because the labs that several tests share are measured before any fixture of theirs starts."""
    with processors_awake() if item.get_closest_marker("lab") and time_was_stolen() else nullcontext():
        return (yield)


@pytest.fixture(scope="module", params=["busy", pytest.param("quiet", marks=pytest.mark.soak)])
def quiet(request):
    """Whether a lab may count on a quiet host. Only the soak has one: elsewhere other tests keep a core busy."""
    return request.param == "quiet"


@pytest.fixture
def compiled():
    if compiled_kernel() is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("the kernel is not built: sudo ./run test")


@pytest.fixture(params=["compiled", "python"])
def either_kernel(request, monkeypatch):
    if request.param == "python":
        monkeypatch.setenv("INTERQOS_KERNEL", "python")
    else:
        request.getfixturevalue("compiled")
