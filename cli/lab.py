from pathlib import Path

import click

from . import options
from .laboratory import lab_options, output_folder, started_lab
from .output import say


@click.command("lab")
@options.scenario_argument
@lab_options
def command(scenario: str, seed: int, out: Path, measure: bool, apps: tuple[Path, ...]) -> None:
    """Start the lab and open Mininet's prompt, with `qos` commands added. Needs root.

    Example: sudo interqos lab demo
    """
    loaded = options.open_scenario(scenario, seed)
    with output_folder(out), started_lab(loaded, out, seed, measure, apps) as lab:
        from .prompt import Prompt

        for name, node in lab.nodes.items():
            if node.name != name:
                say(f"Mininet's own commands know {name} as {node.name}")
        say("Try `qos request SRC DST --bandwidth 5`, `qos --help` or `pingall`. Leave with `exit`.")
        Prompt(lab, loaded)
