"""Running an experiment's trials and showing its claims, for `study` and `experiment`."""

from collections.abc import Iterable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import click

from ....model.errors import InputError
from ....model.output_files import write_text
from ....report.spreadsheet import write_csv
from ....simulation.experiments import runner
from ....simulation.experiments.base import Claim, Experiment, Files
from ....simulation.experiments.claims import NOT_REPRODUCED, REPRODUCED
from ....topos.files import read_text
from ... import options
from ...output import progress, say

HEADER = ("claim", "paper", "ours, with 95% interval", "tolerance", "verdict")

running_options = options.together(
    click.option("--scheme", "schemes", multiple=True, metavar="NAME[,KEY=VALUE]", help="Run this scheme too."),
    click.option(
        "--scheme-file", "scheme_files", multiple=True, type=click.Path(path_type=Path), help="Your own schemes."
    ),
    click.option("--jobs", type=click.IntRange(1, 1024), help="Local processes. The default is one for each core."),
    click.option("--scheduler", metavar="ADDRESS", help="Run on a Dask cluster, whose workers have interqos."),
    options.json_option,
)


def read_scheme_files(paths: Iterable[Path]) -> Files:
    files = tuple((str(path), read_text(path)) for path in paths)
    for name, text in files:
        runner.load_once(text, name)
    return files


def run_trials(
    name: str, experiment: Experiment, seed: int, journal: Path, jobs: int | None, scheduler: str | None
) -> runner.Trials:
    if jobs and scheduler:
        raise InputError("--jobs counts local processes, so it cannot go with --scheduler")
    work = runner.jobs_of(experiment, seed)
    execute = (
        partial(runner.on_cluster, address=scheduler) if scheduler else partial(runner.on_local_cores, processes=jobs)
    )
    with progress(name, len(work)) as advance:
        return runner.collect(work, journal, execute, advance, say)


def write_means(experiment: Experiment, trials: runner.Trials, table: Path, plots: Sequence[Path]) -> None:
    from ....report.plots import plot_curves

    rows = [
        [*point, round(each.mean, 6), each.interval and round(each.interval, 6), each.networks]
        for point, each in runner.estimates_of(trials).items()
    ]
    write_csv(table, ("sweep", "measure", "scheme", "x", "mean", "interval95", "networks"), rows)
    plot_curves([row for row in rows if experiment.plotted(str(row[1]))], *plots)


def claim_rows(claims: Iterable[Claim]) -> list[tuple[str, ...]]:
    rows: list[tuple[str, ...]] = []
    for claim in claims:
        details: dict[str, Any] = claim._asdict()
        verdict = details.get("verdict") or {True: REPRODUCED, False: NOT_REPRODUCED, None: ""}[claim.reproduced]
        verdict += ", fitted" if details.get("fitted") else ""
        verdict += (
            f": {details['reason']}" if details.get("verdict", REPRODUCED) not in (REPRODUCED, NOT_REPRODUCED) else ""
        )
        rows.append((*claim[:3], details.get("tolerance", ""), verdict))
    return rows


def write_claims(path: Path, claims: Iterable[Claim], setting: str) -> None:
    rows = [[cell.replace("|", "\\|").replace("<", "&lt;") for cell in row] for row in claim_rows(claims)]
    lines = [f"| {' | '.join(row)} |" for row in (HEADER, ("---",) * len(HEADER), *rows)] if rows else []
    write_text(path, "\n".join([*lines, "", setting, ""]).lstrip())
