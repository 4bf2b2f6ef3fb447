import os
import time
from contextlib import contextmanager
from pathlib import Path
from types import SimpleNamespace

import pytest

from interqos.mininet_scripts.measure import verification
from interqos.mininet_scripts.measure.awake import processors_awake
from interqos.mininet_scripts.measure.noise import Noise
from interqos.mininet_scripts.measure.verdicts import Check


def test_each_processor_gets_an_idle_loop_that_ends_with_the_block():
    with processors_awake() as loops:
        deadline = time.monotonic() + 60
        while any(os.sched_getscheduler(pid) != os.SCHED_IDLE for pid in loops):
            assert time.monotonic() < deadline
            time.sleep(0.01)
        assert [os.sched_getaffinity(pid) for pid in loops] == [{each} for each in sorted(os.sched_getaffinity(0))]
    assert not any(Path(f"/proc/{pid}").exists() for pid in loops)


@pytest.mark.parametrize(
    ("virtual", "verdicts", "expected"),
    [
        (True, ["pass"], "measure"),
        (True, ["fail"], "measure"),
        (True, ["inconclusive", "pass"], "measure wake measure sleep"),
        (False, ["inconclusive"] * 3, "measure measure measure"),
    ],
)
def test_only_repeats_in_a_virtual_machine_keep_it_awake(monkeypatch, virtual, verdicts, expected):
    steps, coming = [], iter(verdicts)

    @contextmanager
    def awake():
        steps.append("wake")
        yield
        steps.append("sleep")

    monkeypatch.setattr(verification, "processors_awake", awake)
    monkeypatch.setattr(verification, "time_was_stolen", lambda: virtual)
    monkeypatch.setattr(verification, "measure", lambda *_: steps.append("measure") or [SimpleNamespace(noise=Noise())])
    monkeypatch.setattr(verification, "judge", lambda *_: [Check("jitter", next(coming), "")])
    flow = SimpleNamespace(outcome=SimpleNamespace(path_id="1-1"), request=SimpleNamespace(name="voice"), backup=None)
    flow.steps = []
    (verified,) = verification.verify_all(SimpleNamespace(reservations=lambda: [(flow, "installed")]), [flow])
    assert verified.verdict == verdicts[-1]
    assert " ".join(steps) == expected
