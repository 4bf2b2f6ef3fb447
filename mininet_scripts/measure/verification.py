"""Measuring reserved paths with packets until each has a verdict."""

from collections.abc import Callable, Sequence
from contextlib import nullcontext
from dataclasses import asdict, dataclass
from itertools import chain
from pathlib import Path
from typing import Any

from networkx.utils import UnionFind

from ...model.results import Result
from ..network.lab import Lab
from .awake import processors_awake
from .failover import check_failover
from .measurement import Measurement
from .measuring import measure, shared_links
from .noise import time_was_stolen
from .verdicts import Check, Verdict, judge, overall, p99_limit_ms, rtt_limit_ms

ATTEMPTS = 3
_MOST_GROUPS = 4
# A controller takes a slow host for a slow link. The packets then say nothing about the path that was promised.
_MOVED = Check("path", "inconclusive", "the host was noisy, and the controller moved or gave up the path meanwhile")
_ENDED = Check("path", "inconclusive", "its duration ended before the measurement did, which takes some 12 s")


@dataclass(frozen=True)
class Verification:
    result: Result
    measured: Measurement
    checks: list[Check]
    attempts: int

    @property
    def verdict(self) -> Verdict:
        return overall([check.verdict for check in self.checks])

    def to_json(self) -> dict[str, Any]:
        limits = {"rtt_limit": rtt_limit_ms(self.result), "rtt_p99_limit": p99_limit_ms(self.result)}
        return {
            "measured": {**self.measured.to_json(), **limits, "attempts": self.attempts},
            "checks": [asdict(check) for check in self.checks],
            "verdict": self.verdict,
        }


def verify_all(
    lab: Lab, results: Sequence[Result], say: Callable[[str], object] = lambda _: None, data: Path | None = None
) -> list[Verification]:
    """Verifies flows at once, and lightly again those that noise spoiled. Probes are captured into any `data`."""
    done: dict[int, Verification] = {}
    waiting = dict(enumerate(results))
    for attempt in range(1, ATTEMPTS + 1):
        if not waiting:
            break
        if attempt > 1:
            names = ", ".join(result.request.name for result in waiting.values())
            say(f"  the host was too busy to judge {names}; measuring again, with less other traffic")
        with processors_awake() if attempt > 1 and time_was_stolen() else nullcontext():
            measurements: dict[int, Measurement] = {}
            for group in _apart(waiting) if attempt > 1 and len(waiting) > 1 else [list(waiting)]:
                measurements.update(zip(group, measure(lab, [waiting[index] for index in group], data, attempt > 1)))
        installed = {other.outcome.path_id for other, state in lab.reservations() if state == "installed"}
        for index, result in list(waiting.items()):
            measured = measurements[index]
            done[index] = Verification(result, measured, judge(result, measured), attempt)
            gone = result.outcome.path_id not in installed
            if gone and done[index].verdict != "pass" and (result.request.duration or measured.noise.high):
                done[index] = Verification(result, measured, [_ENDED if result.request.duration else _MOVED], attempt)
            if gone or done[index].verdict != "inconclusive" or measured.noise.always_late:
                del waiting[index]
    for each in (each for each in done.values() if each.result.backup):  # last, since a cut moves other paths too
        each.checks.append(check_failover(lab, each.result.outcome.id, each.measured.noise.high))
    return list(done.values())


def _apart(results: dict[int, Result]) -> list[list[int]]:
    """The flows' keys in a few groups that share no link, and so need not be measured at once."""
    joined = UnionFind(results)
    for index, result in results.items():
        joined.union(index, *(("link", link) for link in shared_links(result)))
    groups = sorted(sorted(results.keys() & each) for each in joined.to_sets())
    return [list(chain(*groups[first::_MOST_GROUPS])) for first in range(min(len(groups), _MOST_GROUPS))]
