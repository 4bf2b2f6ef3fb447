"""Running an experiment's trials on local cores or a Dask cluster, and picking up where a run stopped."""

import json
import math
import os
import signal
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import ExitStack, suppress
from dataclasses import asdict
from functools import cache
from hashlib import sha256
from multiprocessing import get_context
from pathlib import Path
from statistics import fmean

from ...agent.schemes import load_schemes
from ...model.errors import InputError
from ...model.user_code import blaming
from ...topos import load_scenario
from .base import Experiment, Means, Point
from .claims import Estimate

Job = tuple[Experiment, str, int]
Samples = list[tuple[Point, float]]
Trials = list[tuple[Job, Samples]]

load_once = cache(load_schemes)


def jobs_of(experiment: Experiment, seed: int) -> list[Job]:
    return [
        (experiment, case, seed * 10**6 + index) for index in range(experiment.networks) for case in experiment.cases()
    ]


def run_job(job: Job) -> tuple[str, Samples]:
    experiment, case, seed = job
    with ExitStack() as stack:
        for name, text in experiment.scheme_files:  # a worker may be another machine
            load_once(text, name)
            stack.enter_context(blaming(name))
        return repr(job), [sample for sample in experiment.trial(case, seed) if not math.isnan(sample[1])]


def on_local_cores(jobs: list[Job], processes: int | None = None) -> Iterator[tuple[str, Samples]]:
    if not jobs:
        return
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


def collect(
    jobs: list[Job],
    journal: Path,
    execute: Callable[[list[Job]], Iterator[tuple[str, Samples]]],
    progress: Callable[[int], object] = lambda _: None,
    warn: Callable[[str], object] = lambda _: None,
) -> Trials:
    """Run the jobs that `journal` lacks. Remove it once the results are safe."""
    experiments = dict.fromkeys(experiment for experiment, _, _ in jobs)
    files = _digest_of_files({experiment.network for experiment in experiments})
    files += "".join(sha256(repr(each.identity()).encode()).hexdigest() for each in experiments if each.identity())
    stored = _read_journal(journal)
    done = {repr(job): stored[repr(job), files] for job in jobs if (repr(job), files) in stored}
    if unused := len(stored) - len(done):
        warn(f"{journal}: not using {unused} of its trials, whose settings, files or method differ from this run's")
    waiting = [job for job in jobs if repr(job) not in done]
    progress(len(jobs) - len(waiting))
    with journal.open("a") as file:
        for name, samples in execute(waiting):
            done[name] = samples
            entry = {"version": 1, "job": name, "files": files, "samples": samples}
            print("\n" + json.dumps(entry), file=file, flush=True)
            progress(1)
    return [(job, done[repr(job)]) for job in jobs]


def means_of(trials: Trials) -> Means:
    samples: dict[Point, dict[int, float]] = defaultdict(dict)
    for (_, _, seed), observed in trials:
        for point, value in observed:
            samples[point][seed] = value
    means = Means({point: fmean(sample.values()) for point, sample in samples.items()})
    means.samples = dict(samples)
    return means


def estimates_of(trials: Trials) -> dict[Point, Estimate]:
    return {point: Estimate.of(list(sample.values())) for point, sample in means_of(trials).samples.items()}


def _digest_of_files(networks: set[str]) -> str:
    """A digest of the networks that are files, which may have been edited since a run was interrupted."""
    return "".join(
        sha256(repr(asdict(load_scenario(name).network)).encode()).hexdigest()
        for name in sorted(filter(os.path.isfile, networks))
    )


def _read_journal(journal: Path) -> dict[tuple[str, str], Samples]:
    """The finished trials' samples, by the job and the digest of the files that it read."""
    done = {}
    for line in journal.read_text(errors="replace").splitlines() if journal.exists() else ():
        with suppress(ValueError, KeyError, TypeError, AttributeError):  # the line that an interruption cut short
            entry = json.loads(line)
            done[entry["job"], entry.get("files", "")] = [(Point(*point), value) for point, value in entry["samples"]]
    return done
