from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from ....agent.schemes import DEFAULT_SCHEME, require_real
from ....agent.settings import Settings
from ....mininet_scripts.verify import require_distinct
from ....model.request import Request
from ....model.results import Result
from ....model.world import World
from ....simulation.simulator import Simulator
from ... import options
from ...output import AS_EXPECTED, FAILED, number, show, show_json, show_table
from .laboratory import output_folder, started_lab


@click.command("crosscheck")
@options.requests_arguments
@options.scheme_option
@options.out_option
@options.json_option
def command(
    scenario: str,
    src: str | None,
    dst: str | None,
    seed: int,
    scheme: str | None,
    flags: options.Flags,
    out: Path,
    as_json: bool,
) -> int:
    """Run a scenario's requests in the simulator and in the lab, and show the two side by side.

    It fails if they differ in a path. Both route by the configured delays, and not by measured ones.

    Example: interqos crosscheck demo
    """
    loaded = options.open_scenario(scenario, seed, own_schemes=scheme is None)
    requests = options.requests_for(loaded, src, dst, flags, scheme)
    require_distinct(tuple(requests))
    for request in requests:
        require_real(request.scheme or DEFAULT_SCHEME)
    simulator = Simulator(loaded.network, Settings(seed=seed))
    for request in requests:  # as the lab's controllers do when they start
        simulator.prepare(request)
    simulated = [_reserve(simulator, request) for request in requests]
    with output_folder(out), started_lab(replace(loaded, requests=tuple(requests)), out, seed, False, ()) as lab:
        real = [_reserve(lab, request) for request in requests]
    rows = [_beside(*pair) for pair in zip(simulated, real)]
    if as_json:
        show_json({"requests": rows})
    else:
        header = "request|path|in the lab|messages\nsimulator|\nlab|set-up ms\nsimulator|\nlab"
        show_table(header.split("|"), map(_cells, rows))
        show("In the simulator only messages take time. The lab's controllers and switches take the rest.")
    return AS_EXPECTED if all(row["same_path"] for row in rows) else FAILED


def _reserve(world: World, request: Request) -> Result:
    result = world.reserve(request)
    world.settle()
    return result


def _beside(simulated: Result, real: Result) -> dict[str, Any]:
    first, second = simulated.to_json(), real.to_json()
    return {
        "name": first["name"],
        "same_path": first.get("links") == second.get("links"),
        "simulator": first,
        "lab": second,
    }


def _cells(row: dict[str, Any]) -> list[object]:
    both = row["simulator"], row["lab"]
    first, second = (" ".join(each.get("path", ["refused"])) for each in both)
    figures = *(each["messages"] for each in both), *(number(each["setup_ms"], 1) for each in both)
    return [row["name"], first, "the same" if row["same_path"] else second, *figures]
