from dataclasses import fields, replace
from functools import partial
from pathlib import Path

import click

from ....model.specs import parse_spec
from ... import options
from ...output import progress, say, show, show_json, show_table

_VERDICTS = {True: "reproduced", False: "NOT reproduced", None: ""}


@click.command("experiment")
@click.argument("name", metavar="NAME[,KEY=VALUE]")
@click.option("--network", metavar="SCENARIO", help="Take the topology from this file or generator.")
@click.option("--full", is_flag=True, help="More networks and requests.")
@options.out_option
@click.option("--jobs", type=click.IntRange(1, 1024), help="Local processes. The default is one for each core.")
@click.option("--scheduler", metavar="ADDRESS", help="Run on a Dask cluster, whose workers have interqos.")
@options.seed_option
@options.json_option
def command(
    name: str,
    network: str | None,
    full: bool,
    out: Path,
    jobs: int | None,
    scheduler: str | None,
    seed: int,
    as_json: bool,
) -> None:
    """Rerun a paper's evaluation: id-mcp, hid-mcp, domain-sequence, line-segment, pcsp, or all-schemes.

    It writes a CSV, plots, and a table of our figures beside the paper's. Every experiment takes `networks` and
    `requests`, and the table lists its other parameters. Run an interrupted one again to resume it.

    Example: interqos experiment hid-mcp,networks=4,requests=10
    """
    from ....report.plots import plot_curves
    from ....report.spreadsheet import write_csv
    from ....simulation.experiments import EXPERIMENTS, runner
    from ....simulation.experiments.base import Means

    experiment, stem = parse_spec(name, "experiment", EXPERIMENTS), name.partition(",")[0].strip()
    larger = {key: value for key, value in experiment.FULL.items() if full and f"{key}=" not in name}
    experiment = replace(experiment, network=network or experiment.network, **larger)
    work = runner.jobs_of(experiment, seed)
    execute = (
        partial(runner.on_cluster, address=scheduler) if scheduler else partial(runner.on_local_cores, processes=jobs)
    )
    out.mkdir(parents=True, exist_ok=True)
    with progress(stem, len(work)) as advance:
        estimates = runner.run(work, out / f"{stem}.unfinished", execute, advance)
    rows = [
        [*point, round(each.mean, 6), each.interval and round(each.interval, 6), each.networks]
        for point, each in estimates.items()
    ]
    write_csv(out / f"{stem}.csv", ("sweep", "measure", "scheme", "x", "mean", "interval95", "networks"), rows)
    plot_curves(rows, out / f"{stem}.png")
    claims = list(experiment.claims(Means({point: each.mean for point, each in estimates.items()})))
    header, table = (
        ("claim", "paper", "ours", "verdict"),
        [(*claim[:3], _VERDICTS[claim.reproduced]) for claim in claims],
    )
    parameters = {field.name: getattr(experiment, field.name) for field in fields(experiment)}
    given = "; ".join(f"{key} {value}" for key, value in parameters.items() if value)
    setting = f"{given}; seed {seed}. {experiment.ASSUMPTIONS}"
    lines = [f"| {' | '.join(row)} |" for row in (header, ("---",) * 4, *table)]
    (out / f"{stem}.md").write_text("\n".join([*lines, "", setting, ""]), encoding="utf-8")
    if as_json:
        show_json(
            {
                "parameters": parameters,
                "claims": [claim._asdict() for claim in claims],
                "assumptions": experiment.ASSUMPTIONS,
            }
        )
    else:
        show_table(header, table)
        show(f"\n{setting}")
    say(f"Wrote {stem}.csv, .png and .md in {out}")
