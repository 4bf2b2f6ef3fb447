from collections.abc import Sequence
from pathlib import Path
from typing import Any

import click

from ....agent.settings import Settings
from ....model.changes import require_domain
from ....model.errors import InputError
from ....model.file_kinds import PLOT
from ....model.network import Network
from ....model.output_files import require_replaceable
from ....model.request import Request
from ....simulation import Simulator
from ... import options
from ...output import number, show, show_json, show_table

plot_option = click.option("--plot", type=click.Path(path_type=Path), help="Plot staircases and segments to this file.")


@click.command("tables")
@options.scenario_argument
@click.argument("domain")
@click.option("--scheme", default="line-segment", show_default=True, help="line-segment, staircase or pcsp.")
@click.option("--after", is_flag=True, help="Make the scenario's requests first.")
@plot_option
@options.json_option
def command(scenario: str, domain: str, seed: int, scheme: str, after: bool, plot: Path | None, as_json: bool) -> None:
    """Show what a domain's borders advertise, in the simulator.

    Example: interqos tables demo B --scheme staircase --plot tables.svg
    """
    if plot:
        options.output_file(plot, scenario, PLOT)
    loaded = options.open_scenario(scenario, seed)
    require_domain(loaded.network, domain)
    simulator = Simulator(loaded.network, Settings(seed=seed))
    simulator.prepare(Request("", "", scheme=scheme))
    wanted = [table["table"] for table in simulator.agents[domain].query.tables()]
    if not wanted:
        raise InputError(f"{scheme} advertises no table to show; line-segment, staircase and pcsp do")
    if after:
        simulator.route_all(loaded.requests)
    tables = [table for table in simulator.agents[domain].query.tables() if table["table"] in wanted]
    present(loaded.network, tables, plot, as_json)


def present(network: Network, tables: list[dict[str, Any]], plot: Path | None, as_json: bool = False) -> None:
    names = {host.address: name for name, host in network.hosts.items()}
    for row in (row for table in tables for row in table["rows"]):
        row["destination"] = names.get(row["destination"], row["destination"])
    if plot:
        from ....report.plots import plot_staircases

        require_replaceable(plot, PLOT)
        concave: dict[str, Any] = next((table for table in tables if "metrics" in table), {"rows": [], "metrics": []})
        plot_staircases(concave["rows"], concave["metrics"], plot)
    if as_json:
        show_json({"tables": tables})
        return
    for table in tables:
        show(f"{table['table']}, epoch {table['epoch']}")
        if table["rows"]:
            show_table(list(table["rows"][0]), [map(_cell, row.values()) for row in table["rows"]])


def _cell(value: Any) -> str:
    if isinstance(value, dict):
        spread = [f"{number(value[name])} ± {number(value[f'{name}_variation'])}" for name in ("delay", "bandwidth")]
        return f"cost {number(value['cost'])}, {spread[0]} ms, {spread[1]} Mbit/s"
    if isinstance(value, Sequence) and not isinstance(value, str):
        return " ".join(
            dict.fromkeys(f"({', '.join('any' if x is None else number(x) for x in point)})" for point in value)
        )
    return str(value)
