from dataclasses import asdict
from random import Random
from typing import Any

import click

from ....model.errors import InputError
from ....model.request import Request, parse_seconds
from ....simulation.workload import poisson_arrivals, run_workload
from ....topos import Scenario
from ... import options
from ...output import number, progress, show_json, show_table


@click.command("workload")
@options.scenario_argument
@click.option("--count", type=click.IntRange(1, 10**6), default=500, show_default=True, help="Requests in all.")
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
    rate: float,
    lasting: str,
    high_share: float,
    schemes: tuple[str, ...],
    as_json: bool,
    **flags: Any,
) -> None:
    """Measure blocking under requests that arrive at random, overlap and end.

    With request flags, arrivals join random pairs of hosts. Without, they are drawn from the scenario's requests.
    Every scheme gets the same arrivals.

    Example: interqos workload two-level --bandwidth 5 --rate 20
    """
    loaded = options.open_scenario(scenario, seed, own_schemes=False)
    if not rate > 0:
        raise InputError("--rate must be a number")
    kinds, schemes, loads = _kinds(loaded, flags, count, seed), schemes or ("flood", "pruned", "exact"), {}
    plan = {scheme: options.with_scheme(kinds, scheme, loaded.network.metrics) for scheme in schemes}
    with progress("simulating", count * len(plan)) as advance:
        for scheme, requests in plan.items():
            arrivals = poisson_arrivals(requests, count, rate, parse_seconds(lasting), high_share, seed)
            loads[scheme] = run_workload(loaded.network, arrivals, advance)
    if as_json:
        show_json({"schemes": {scheme: asdict(load) for scheme, load in loads.items()}})
        return
    header = (
        "scheme",
        "accepted",
        "blocked %",
        "high-priority blocked %",
        "messages",
        "mean cost",
        "set-up ms",
        "reserved Mbit/s",
    )
    rows = []
    for scheme, load in loads.items():
        high = load.blocking_by_priority.get("high")
        blocked = number(100 * load.blocking, 1), number(high and 100 * high, 1)
        means = (number(mean, 1) for mean in (load.mean_cost, load.mean_setup_ms, load.mean_reserved))
        rows.append([scheme, f"{load.accepted}/{load.requests}", *blocked, load.messages, *means])
    show_table(header, rows)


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
