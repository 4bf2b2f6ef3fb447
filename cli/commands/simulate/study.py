import json
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import click

from ....model import file_kinds
from ....model.errors import InputError, unknown
from ....model.output_files import has_content, replacing, require_replaceable, write_text
from ....report.spreadsheet import write_csv
from ....simulation.experiments import EXPERIMENTS, runner
from ....simulation.experiments.base import Experiment
from ....simulation.experiments.manifest import manifest_of, read_manifest, study_in
from ....simulation.experiments.study import BUNDLED, Given, experiment_in, open_study, seed_of
from ....topos.files import read_text
from ...output import counted, say, show, show_json, show_table
from . import studying

_RESULTS = {
    "trials.csv": file_kinds.TRIALS,
    "means.csv": file_kinds.MEANS,
    "claims.md": file_kinds.CLAIMS,
    **dict.fromkeys(("plots.pdf", "plots.svg", "plots.png"), file_kinds.PLOT),
}
_MANIFEST, _JOURNAL = "manifest.json", "unfinished.jsonl"
_NEXT_MANIFEST = "unfinished-manifest.json"  # while manifest.json still describes the results that are to be replaced
_BOOKKEEPING = {_MANIFEST: file_kinds.MANIFEST, _NEXT_MANIFEST: file_kinds.MANIFEST, _JOURNAL: file_kinds.JOURNAL}


@click.command("study", epilog=f"Bundled studies: {', '.join(BUNDLED)}.")
@click.argument("source", metavar="FILE")
@click.option("--out", type=click.Path(file_okay=False, path_type=Path), help="By default interqos-out/NAME.")
@click.option(
    "--set",
    "settings",
    multiple=True,
    metavar="NAME=VALUE",
    help="For a parameter, or repetitions. Repeat it to sweep.",
)
@click.option("--seed", type=click.IntRange(0, 10**9), help="In place of the file's.")
@click.option("--replace", is_flag=True, help="Replace the results that the folder holds.")
@click.option("--print", "only_print", is_flag=True, help="Print the study's file, to start your own from it.")
@studying.running_options
def command(
    source: str,
    out: Path | None,
    settings: tuple[str, ...],
    seed: int | None,
    replace: bool,
    only_print: bool,
    schemes: tuple[str, ...],
    scheme_files: tuple[Path, ...],
    jobs: int | None,
    scheduler: str | None,
    as_json: bool,
) -> None:
    """Run a study: a YAML file, a bundled one's name, or an earlier run's manifest.json.

    It writes each trial, the means with their intervals, plots, the verdicts on its claims, and a manifest. Run an
    interrupted one again to resume it.

    Example: interqos study line-segment --set repetitions=3 --set requests=200
    """
    if not Path(source).is_file() and source not in BUNDLED:
        raise unknown("file or bundled study", source, BUNDLED)
    path = Path(source) if Path(source).is_file() else BUNDLED[source]
    if only_print:
        show(read_text(path).rstrip())
        return
    if earlier := read_manifest(path):
        if settings or schemes or scheme_files or seed is not None:
            raise InputError("a manifest is run as it stands; to change something, start from the study's own file")
        study, seed = study_in(earlier, path)
    else:
        folder, own = path.parent if path == Path(source) else Path(), studying.read_scheme_files(scheme_files)
        study = open_study(source, read_text(path), folder, _given(settings), schemes, own)
        seed = seed_of(study) if seed is None else seed
    experiment, out = experiment_in(study, EXPERIMENTS), out or Path("interqos-out", Path(study.name).stem)
    manifest = manifest_of(study, seed, list(dict.fromkeys(job[2] for job in runner.jobs_of(experiment, seed))))
    if earlier and earlier.get("source_sha256") != manifest["source_sha256"]:
        say(f"That manifest was written by other code (interqos {earlier.get('interqos')}), so the numbers may differ.")
    _claim_folder(out, manifest, replace)
    trials = studying.run_trials(Path(study.name).stem, experiment, seed, out / _JOURNAL, jobs, scheduler)
    rows = _trial_rows(experiment, trials)
    columns = list(dict.fromkeys(key for first in (0, 1) for row in rows for key in row[first]))
    claims = list(experiment.claims(runner.means_of(trials)))
    changed = "".join(f"; {key} {' and '.join(values)}" for key, values in study.given if key != "repetitions")
    setting = f"{counted(study.networks, 'repetition')}; seed {seed}{changed}. {experiment.about}".strip()
    with ExitStack() as drafts:
        _write_manifest(drafts.enter_context(replacing(out / _MANIFEST)), manifest)
        table, means_table, page, *plots = (drafts.enter_context(replacing(out / name)) for name in _RESULTS)
        write_csv(table, columns, (map((place | values).get, columns) for place, values in rows))
        studying.write_means(experiment, trials, means_table, plots)
        studying.write_claims(page, claims, setting)
    (out / _JOURNAL).unlink()
    (out / _NEXT_MANIFEST).unlink(missing_ok=True)
    if as_json:
        show_json({"out": str(out), "trials": len(rows), "claims": [claim._asdict() for claim in claims]})
    elif claims:
        show_table(studying.HEADER, studying.claim_rows(claims))
        show(f"\n{setting}")
    else:
        means = runner.estimates_of(trials).items()
        shown = [(*point[:3], f"{point.x:g}" if ";" in point.sweep or point.x else "", each) for point, each in means]
        show_table(
            ("sweep", "measure", "scheme", "x", "mean, with 95% interval"),
            sorted((row for row in shown if experiment.plotted(row[1])), key=lambda row: row[:2]),
        )
    say(f"Wrote {', '.join(_RESULTS)} and {_MANIFEST} in {out}")


def _given(settings: tuple[str, ...]) -> Given:
    values: dict[str, tuple[str, ...]] = {}
    for name, equals, value in (setting.partition("=") for setting in settings):
        if not (equals and value.strip()) or value.strip() in values.get(name.strip(), ()):
            raise InputError(f"--set takes NAME=VALUE, each value once, and not {name + equals + value!r}")
        values[name.strip()] = (*values.get(name.strip(), ()), value.strip())
    return tuple(values.items())


def _claim_folder(out: Path, manifest: dict[str, Any], replace: bool) -> None:
    """Take the folder, which may hold only this study, interrupted. Results stay until the new ones are whole."""
    for name, kind in (_RESULTS | _BOOKKEEPING).items():
        require_replaceable(out / name, kind, "give another --out")
    there = [name for name in (*_RESULTS, _JOURNAL) if (out / name).exists()]
    manifests = (out / name for name in (_NEXT_MANIFEST, _MANIFEST))
    earlier = next(map(read_manifest, filter(has_content, manifests)), None)
    resumes = _JOURNAL in there and earlier == manifest
    # A run that failed before its first trial has left nothing worth keeping.
    is_empty = there in ([], [_JOURNAL]) and not (there and (out / _JOURNAL).stat().st_size)
    if not (resumes or replace or is_empty):
        whose = "this study's results" if earlier == manifest else "results of other settings or other code"
        raise InputError(f"{out} holds {whose} already; give another --out, or --replace")
    out.mkdir(parents=True, exist_ok=True)
    has_results = not _RESULTS.keys().isdisjoint(there)
    with replacing(out / (_NEXT_MANIFEST if has_results else _MANIFEST)) as draft:
        _write_manifest(draft, manifest)
        if replace or not resumes:
            (out / _JOURNAL).unlink(missing_ok=True)
    if not has_results:
        (out / _NEXT_MANIFEST).unlink(missing_ok=True)


def _write_manifest(path: Path, manifest: dict[str, Any]) -> None:
    write_text(path, json.dumps(manifest, indent=2) + "\n")


def _trial_rows(experiment: Experiment, trials: runner.Trials) -> list[tuple[dict[str, object], dict[str, object]]]:
    """A row for each scheme in each trial: the columns that tell it from the others, and its measures."""
    rows: dict[object, tuple[dict[str, object], dict[str, object]]] = {}
    for (_, case, seed), samples in trials:
        for point, value in samples:
            key = case, seed, point.sweep, point.x, point.scheme
            place = {**experiment.coordinates(case, point), "seed": seed, "scheme": point.scheme}
            # A parameter may have the name of a measure, such as hops.
            name = f"{point.measure} (measured)" if point.measure in place else point.measure
            rows.setdefault(key, (place, {}))[1][name] = round(value, 9)
    return list(rows.values())
