import shutil
from dataclasses import fields, replace
from itertools import count
from pathlib import Path

import click

from ....agent.schemes import scheme_named
from ....model.file_kinds import CLAIMS, JOURNAL, MEANS, PLOT
from ....model.output_files import replacing, require_replaceable
from ....model.specs import parse_spec
from ....simulation.experiments import EXPERIMENTS, runner
from ... import options
from ...output import say, show, show_json, show_table
from . import studying


@click.command("experiment")
@click.argument("name", metavar="NAME[,KEY=VALUE]")
@click.option("--network", metavar="SCENARIO", help="Take the topology from this file or generator.")
@click.option("--full", is_flag=True, help="More networks and requests.")
@options.out_option
@options.seed_option
@studying.running_options
def command(
    name: str,
    network: str | None,
    full: bool,
    out: Path,
    jobs: int | None,
    scheduler: str | None,
    seed: int,
    as_json: bool,
    schemes: tuple[str, ...],
    scheme_files: tuple[Path, ...],
) -> None:
    """Rerun a paper's evaluation: id-mcp, hid-mcp, domain-sequence, line-segment, pcsp, or all-schemes.

    It writes a CSV, a plot, and a table of our figures beside the paper's. Every experiment takes `networks` and
    `requests`, and the table lists its other parameters. Run an interrupted one again to resume it. `study NAME` also
    keeps each trial, and a manifest.

    Example: interqos experiment hid-mcp,networks=4,requests=10
    """
    experiment, stem = parse_spec(name, "experiment", EXPERIMENTS), name.partition(",")[0].strip()
    larger = {key: value for key, value in experiment.FULL.items() if full and f"{key}=" not in name}
    own = {"more_schemes": schemes, "scheme_files": studying.read_scheme_files(scheme_files)}
    for scheme in schemes:
        scheme_named(scheme)
    experiment = replace(experiment, network=network or experiment.network, **larger, **own)  # type: ignore[arg-type]
    out.mkdir(parents=True, exist_ok=True)
    journal, (table, plot, page) = out / f"{stem}.unfinished", (out / f"{stem}.{kind}" for kind in ("csv", "png", "md"))
    for path, kind in ((journal, JOURNAL), (table, MEANS), (plot, PLOT), (page, CLAIMS)):
        require_replaceable(path, kind, "give another --out")
    trials = studying.run_trials(stem, experiment, seed, journal, jobs, scheduler)
    claims = list(experiment.claims(runner.means_of(trials)))
    parameters = {each.name: getattr(experiment, each.name) for each in fields(experiment) if each.name not in own}
    given = "; ".join(f"{key} {value}" for key, value in parameters.items() if value)
    about = experiment.about + (f" Whatever that says of the network, this run had {network}." if network else "")
    with replacing(table) as new_table, replacing(plot) as new_plot, replacing(page) as new_page:
        studying.write_means(experiment, trials, new_table, [new_plot])
        studying.write_claims(new_page, claims, f"{given}; seed {seed}. {about}")
        _set_aside([table, plot, page])
    journal.unlink()
    if as_json:
        show_json({"parameters": parameters, "claims": [claim._asdict() for claim in claims], "assumptions": about})
    else:
        show_table(studying.HEADER, studying.claim_rows(claims))
        show(f"\n{given}; seed {seed}. {about}")
    say(f"Wrote {stem}.csv, .png and .md in {out}")


def _set_aside(files: list[Path]) -> None:
    if earlier := [file for file in files if file.is_file()]:
        number = next(n for n in count(1) if not any(each.with_suffix(f".{n}{each.suffix}").exists() for each in files))
        for file in earlier:
            shutil.move(file.resolve(), file.with_suffix(f".{number}{file.suffix}"))  # a symbolic link stays
        say(f"The earlier results are now {files[0].stem}.{number}.csv, .png and .md")
