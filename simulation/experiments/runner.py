"""Running an experiment's trials on local cores or a Dask cluster, and picking up where a run stopped."""

import json
import math
import os
import signal
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import asdict
from hashlib import sha256
from multiprocessing import get_context
from pathlib import Path
from statistics import fmean, stdev
from typing import NamedTuple

from ...model.errors import InputError
from ...topos import load_scenario
from .base import Experiment, Point

Job = tuple[Experiment, str, int]
Samples = list[tuple[Point, float]]


class Estimate(NamedTuple):
    """A mean over networks, and half the width of its 95% interval by Student's t."""

    mean: float
    interval: float | None
    networks: int


def jobs_of(experiment: Experiment, seed: int) -> list[Job]:
    return [
        (experiment, case, seed * 10**6 + index) for index in range(experiment.networks) for case in experiment.cases()
    ]


def run_job(job: Job) -> tuple[str, Samples]:
    experiment, case, seed = job
    return repr(job), [sample for sample in experiment.trial(case, seed) if not math.isnan(sample[1])]


def on_local_cores(jobs: list[Job], processes: int | None = None) -> Iterator[tuple[str, Samples]]:
    with get_context("spawn").Pool(processes, signal.signal, (signal.SIGINT, signal.SIG_IGN)) as pool:
        yield from pool.imap_unordered(run_job, jobs)


def on_cluster(jobs: list[Job], address: str) -> Iterator[tuple[str, Samples]]:
    try:
        from distributed import Client, as_completed
    except ImportError:
        raise InputError("--scheduler needs Dask: pip install distributed") from None
    try:
        client = Client(address, timeout=10)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at {address}: {error}") from None
    with client:
        for future in as_completed(client.map(run_job, jobs, pure=False)):
            yield future.result()


def run(
    jobs: list[Job],
    journal: Path,
    execute: Callable[[list[Job]], Iterator[tuple[str, Samples]]],
    progress: Callable[[int], object] = lambda _: None,
) -> dict[Point, Estimate]:
    """Each finished trial goes into `journal`, which is removed once all have."""
    files = _digest_of_files({experiment.network for experiment, _, _ in jobs})
    done = _read_journal(journal, files)
    waiting = [job for job in jobs if repr(job) not in done]
    progress(len(jobs) - len(waiting))
    with journal.open("a") as file:
        for name, samples in execute(waiting):
            done[name] = samples
            entry = {"version": 1, "job": name, "files": files, "samples": samples}
            print("\n" + json.dumps(entry), file=file, flush=True)
            progress(1)
    journal.unlink()
    values = defaultdict(list)
    for job in jobs:
        for point, value in done[repr(job)]:
            values[point].append(value)
    return {point: _estimate(sample) for point, sample in values.items()}


def _digest_of_files(networks: set[str]) -> str:
    """A generator's name says what it makes, but a file may have been edited since a run was interrupted."""
    return "".join(
        sha256(repr(asdict(load_scenario(name).network)).encode()).hexdigest()
        for name in sorted(filter(os.path.isfile, networks))
    )


def _read_journal(journal: Path, files: str) -> dict[str, Samples]:
    done = {}
    for line in journal.read_text(errors="replace").splitlines() if journal.exists() else ():
        with suppress(ValueError, KeyError, TypeError, AttributeError):  # the line that an interruption cut short
            entry = json.loads(line)
            if entry.get("files", "") == files:
                done[entry["job"]] = [(Point(*point), value) for point, value in entry["samples"]]
    return done


def _estimate(sample: list[float]) -> Estimate:
    from scipy.special import stdtrit

    count = len(sample)
    interval = float(stdtrit(count - 1, 0.975)) * stdev(sample) / math.sqrt(count) if count > 1 else None
    return Estimate(fmean(sample), interval, count)
