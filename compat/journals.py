"""Running an experiment's trials and removing its journal in one call."""

from collections.abc import Callable, Iterator
from pathlib import Path

from ..simulation.experiments.base import Point
from ..simulation.experiments.claims import Estimate
from ..simulation.experiments.runner import Job, Samples, collect, estimates_of


def run(
    jobs: list[Job],
    journal: Path,
    execute: Callable[[list[Job]], Iterator[tuple[str, Samples]]],
    progress: Callable[[int], object] = lambda _: None,
) -> dict[Point, Estimate]:
    """Each finished trial goes into `journal`, which is removed once all have."""
    trials = collect(jobs, journal, execute, progress)
    journal.unlink()
    return estimates_of(trials)
