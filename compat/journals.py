"""Experiments' journals: the digests in released ones, and the call that ran trials and removed the journal."""

from collections.abc import Callable, Iterator
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Any

from ..simulation.experiments import runner
from ..simulation.experiments.base import Point
from ..simulation.experiments.claims import Estimate
from ..simulation.experiments.runner import Job, Samples, collect, estimates_of


def _as_released(fields: list[tuple[str, Any]]) -> dict[str, Any]:
    """A network that uses nothing newer keeps its digest, so that the first release's journals still resume."""
    return {name: value for name, value in fields if value or name not in ("aliases", "risks", "relations", "places")}


vars(runner)["asdict"] = partial(asdict, dict_factory=_as_released)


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
