from pathlib import Path

import click

from .... import mininet_scripts
from ...output import show


@click.command("mn-plugin")
def command() -> None:
    """Print the path of the file that makes `mn` run interqos.

    Example: interqos isolate mn --custom $(interqos mn-plugin) --topo qos,scenario=demo --test qos
    """
    show(str(Path(mininet_scripts.__file__).with_name("mn_plugin.py")))
