from dataclasses import replace
from pathlib import Path

import click

from ....agent.schemes import SCHEMES, can_take
from ....agent.settings import Settings
from ....model.file_kinds import COMPARISON
from ....model.results import Result
from ....report.spreadsheet import write_csv
from ....simulation import Simulator
from ... import options
from ...output import progress, show, show_json, show_table


@click.command("compare")
@options.requests_arguments
@options.schemes_option
@options.independent_option
@click.option("--csv", type=click.Path(dir_okay=False, path_type=Path), help="Write the table to this file too.")
@options.json_option
def command(
    scenario: str,
    src: str | None,
    dst: str | None,
    *,
    seed: int,
    schemes: tuple[str, ...],
    independent: bool,
    csv: Path | None,
    as_json: bool,
    flags: options.Flags,
) -> None:
    """Run the same requests under every scheme that can take them.

    Example: interqos compare three-ways-across
    """
    if csv:
        options.output_file(csv, scenario, COMPARISON)
    loaded = options.open_scenario(scenario, seed, own_schemes=False)
    requests, metrics = options.chosen_requests(loaded, src, dst, flags), loaded.network.metrics
    plan = {
        scheme: [
            replace(request, scheme=scheme)
            for request in requests
            if can_take(scheme, request, metrics, loaded.network.federation)
        ]
        for scheme in schemes or SCHEMES
    }
    with progress("routing", sum(map(len, plan.values()))) as advance:
        by_scheme = {
            scheme: Simulator(loaded.network, Settings(seed=seed)).route_all(
                taken, independent=independent, progress=advance
            )
            for scheme, taken in plan.items()
            if taken
        }
    order = {request.name: place for place, request in enumerate(requests)}
    results = sorted((each for run in by_scheme.values() for each in run), key=lambda each: order[each.request.name])
    header = ("request", "scheme", "found", "cost", "delay ms", "messages", "bytes", "crankbacks", "set-up ms", "path")
    if csv:
        write_csv(csv, header, map(_row, results))
    if as_json:
        show_json({"requests": [result.to_json() for result in results]})
        return
    show_table(header, map(_row, results))
    if left_out := [scheme for scheme, taken in plan.items() if len(taken) < len(requests)]:
        show(f"\nSchemes that cannot take every request: {', '.join(left_out)}")


def _row(result: Result) -> list[object]:
    outcome, found = result.outcome, "yes" if result.found else "no"
    values = [result.metrics.get(name) for name in ("cost", "delay")]
    effort = [result.messages, result.bytes, result.crankbacks, round(outcome.setup_ms, 1)]
    return [result.request.name, outcome.scheme, found, *values, *effort, " ".join(result.path)]
