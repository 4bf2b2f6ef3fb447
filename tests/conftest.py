import os

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Lab tests run last and one at a time, so that no other test is the noise that spoils their measurements."""
    items.sort(key=lambda item: bool(item.get_closest_marker("lab")))
    for item in items:
        if item.get_closest_marker("lab"):
            item.add_marker(pytest.mark.xdist_group("lab"))


def pytest_runtest_setup(item):
    if item.get_closest_marker("lab") and os.geteuid():
        (pytest.fail if os.environ.get("CI") else pytest.skip)("lab tests need root: sudo ./run test")
