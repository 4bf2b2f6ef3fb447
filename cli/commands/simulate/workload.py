from dataclasses import asdict, replace
from pathlib import Path
from random import Random
from typing import Any

import click

from ....model.errors import InputError
from ....model.file_kinds import WORKLOAD
from ....model.request import Request, parse_seconds
from ....simulation.workload import Load, played, poisson_arrivals, run_workload
from ....topos import Scenario
from ....topos.spreadsheets.workbook import read_table_text
from ... import options
from ...output import number, progress, show_json, show_table


@click.command("workload")
@options.scenario_argument
@click.option("--count", type=click.IntRange(1, 10**6), default=500, show_default=True, help="Requests in all.")
@click.option(
    "--warm-up", type=click.IntRange(0, 10**6), default=0, help="Requests before those, which are not counted."
)
@click.option("--requests", "file", type=click.Path(path_type=Path), help="A table, a YAML list, or SNDlib's demands.")
@click.option("--csv", "table", type=click.Path(dir_okay=False, path_type=Path), help="Write the figures to this file.")
@click.option("--rate", type=click.FloatRange(1e-3, 1e6), default=10, show_default=True, help="Arrivals a second.")
@click.option(
    "--lasting", metavar="TIME", default="5s", show_default=True, help="Mean life, unless a request has its own."
)
@click.option("--high-share", type=click.FloatRange(0, 1), default=0, help="The share that has high priority.")
@options.request_options
@options.schemes_option
@options.json_option
def command(
    scenario: str,
    *,
    seed: int,
    count: int,
    warm_up: int,
    file: Path | None,
    table: Path | None,
    rate: float,
    lasting: str,
    high_share: float,
    schemes: tuple[str, ...],
    as_json: bool,
    **flags: Any,
) -> None:
    """Measure blocking under requests that arrive at random, overlap and end.

    With request flags, arrivals join random pairs of hosts. Without, they are drawn from the scenario's requests,
    or from those of --requests. If that file has a column `time`, it is played as it stands.
    Every scheme gets the same arrivals.

    Example: interqos workload two-level --bandwidth 5 --rate 20
    """
    if table:
        options.output_file(options.output_file(table, scenario), file or scenario, WORKLOAD)
    loaded = options.open_scenario(scenario, seed, own_schemes=False)
    if not rate > 0:
        raise InputError("--rate must be a number")
    times: list[float] = []
    if file:
        from ....topos.request_files import read_requests

        listed, given = read_requests(read_table_text(file), str(file), loaded.network), click.get_current_context()
        loaded = replace(loaded, requests=tuple(each.request for each in listed))
        times = [each.time_s for each in listed if each.time_s is not None]
        unused = [
            name
            for name in ("count", "rate", "high_share") * bool(times)
            if given.get_parameter_source(name) != click.core.ParameterSource.DEFAULT
        ]
        for name in (*unused, *(name for name, value in flags.items() if value)):
            raise InputError(f"{file} says what --{name.replace('_', '-')} would; leave that out")
        if (count := len(times) - warm_up if times else count) < 1:
            raise InputError(f"{file} has no request after the warm-up")
    kinds, loads = _kinds(loaded, flags, count + warm_up, seed), {}
    plan = {
        each: options.with_scheme(kinds, each, loaded.network.metrics, loaded.network.federation)
        for each in schemes or ("flood", "pruned", "exact")
    }
    with progress("simulating", (count + warm_up) * len(plan)) as advance:
        for scheme, requests in plan.items():
            if times:
                arrivals = played(times, requests, parse_seconds(lasting), seed)
            else:
                arrivals = poisson_arrivals(requests, count + warm_up, rate, parse_seconds(lasting), high_share, seed)
            loads[scheme] = run_workload(loaded.network, arrivals, advance, warm_up=warm_up, seed=seed)
    if table:
        from ....report.spreadsheet import write_csv

        figures = [{"scheme": scheme, **asdict(load)} for scheme, load in loads.items()]
        names = [name for name in figures[0] if name != "blocking_by_priority"]
        write_csv(table, names, [map(each.get, names) for each in figures])
    if as_json:
        show_json({"schemes": {scheme: asdict(load) for scheme, load in loads.items()}})
    else:
        rows = [_row(scheme, load) for scheme, load in loads.items()]
        show_table(list(rows[0]), [row.values() for row in rows])


def _row(scheme: str, load: Load) -> dict[str, object]:
    high = load.blocking_by_priority.get("high")
    return {
        "scheme": scheme,
        "accepted": f"{load.accepted}/{load.requests}",
        "blocked %": number(100 * load.blocking, 1),
        "high-priority blocked %": number(high and 100 * high, 1),
        "messages": load.messages,
        "of them advertisements": load.advertisements,
        "mean cost": number(load.mean_cost, 1),
        "set-up ms": number(load.mean_setup_ms, 1),
        "reserved Mbit/s": number(load.mean_reserved, 1),
    }


def _kinds(scenario: Scenario, flags: options.Flags, count: int, seed: int) -> list[Request]:
    if not any(flags.values()):
        if not scenario.requests:
            raise InputError(f"{scenario.name} has no requests; describe them with flags, such as --bandwidth 5")
        return list(scenario.requests)
    hosts, rng = list(scenario.network.hosts), Random(seed)
    if len(hosts) < 2:
        raise InputError(f"{scenario.name} needs at least two hosts")
    pairs = [rng.sample(hosts, 2) for _ in range(count)]
    return [options.request_from_flags(scenario.network, first, second, flags) for first, second in pairs]
