from dataclasses import replace
from typing import Any

import click

from ..agent.schemes import SCHEMES, scheme_named
from ..agent.settings import Settings
from ..routing.errors import InputError
from ..routing.metrics import Metrics
from ..routing.request import Request
from ..routing.results import Result
from ..simulation import Simulator
from . import options
from .output import number, progress, show, show_json, show_table


@click.command("compare")
@options.scenario_argument
@options.hosts_arguments
@options.request_options
@options.schemes_option
@click.option("--independent", is_flag=True, help="Give each request the idle network.")
@options.json_option
def command(
    scenario: str,
    src: str | None,
    dst: str | None,
    *,
    seed: int,
    schemes: tuple[str, ...],
    independent: bool,
    as_json: bool,
    **flags: Any,
) -> None:
    """Run the same requests under every scheme that can take them.

    Example: interqos compare three-ways-across
    """
    loaded = options.open_scenario(scenario, seed, own_schemes=False)
    requests, metrics = options.chosen_requests(loaded, src, dst, flags), loaded.network.metrics
    plan = {
        scheme: [replace(request, scheme=scheme) for request in requests if _takes(scheme, request, metrics)]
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
    if as_json:
        show_json({"requests": [result.to_json() for result in results]})
        return
    header = ("request", "scheme", "found", "cost", "delay ms", "messages", "bytes", "crankbacks", "set-up ms", "path")
    show_table(header, map(_row, results))
    if left_out := [scheme for scheme, taken in plan.items() if len(taken) < len(requests)]:
        show(f"\nSchemes that cannot take every request: {', '.join(left_out)}")


def _takes(spec: str, request: Request, metrics: Metrics) -> bool:
    scheme = scheme_named(spec)
    try:
        scheme.check(request, metrics)
    except InputError:
        return False
    return True


def _row(result: Result) -> list[object]:
    outcome = result.outcome
    values = [number(result.metrics.get(name)) for name in ("cost", "delay")]
    effort = [result.messages, result.bytes, result.crankbacks, number(outcome.setup_ms, 1)]
    return [
        result.request.name,
        outcome.scheme,
        "yes" if result.found else "no",
        *values,
        *effort,
        " ".join(result.path),
    ]
