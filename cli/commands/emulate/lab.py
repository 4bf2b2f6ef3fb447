import socket
from pathlib import Path

import click

from ....mininet_scripts.sandbox.isolation import LAB_ID
from ... import options
from ...output import say
from .laboratory import lab_options, output_folder, started_lab
from .prompt import Prompt


@click.command("lab")
@options.scenario_argument
@lab_options
@click.option("--web", is_flag=True, help="Serve a live view on this machine's loopback.")
@click.option("--port", type=click.IntRange(0, 65535), default=0, help="For --web. The default is any free one.")
def command(scenario: str, seed: int, out: Path, measure: bool, apps: tuple[Path, ...], web: bool, port: int) -> None:
    """Start the lab and open Mininet's prompt, with `qos` commands added.

    Example: interqos lab demo --web
    """
    loaded = options.open_scenario(scenario, seed)
    # Opened before the lab leaves the machine's own network, so that a browser can reach it.
    listener = socket.create_server(("127.0.0.1", port)) if web else None
    with output_folder(out), started_lab(loaded, out, seed, measure, apps) as lab:
        for name, node in lab.nodes.items():
            if node.name != name:
                say(f"Mininet's own commands know {name} as {node.name}")
        if listener:
            from ....mininet_scripts.live_view import serve

            say(f"The live view is at {serve(lab, loaded.name, listener)}")
        say(f"From another terminal: interqos exec --lab {LAB_ID.read_text()} COMMAND")
        say("Try `qos request SRC DST --bandwidth 5`, `qos --help` or `pingall`. Leave with `exit`.")
        Prompt(lab, loaded)
