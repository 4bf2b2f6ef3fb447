from dataclasses import replace
from pathlib import Path

import click

from ..topos import EXAMPLES
from . import options
from .laboratory import lab_options
from .verify import verify_scenario


@click.command("demo")
@lab_options
@options.seed_option
@options.json_option
def command(out: Path, measure: bool, apps: tuple[Path, ...], seed: int, as_json: bool) -> int:
    """Reserve paths across three domains, and prove them with ping and iperf. Needs root.

    Example: sudo interqos demo
    """
    scenario = replace(options.open_scenario(str(EXAMPLES["demo"]), seed), name="demo")
    return verify_scenario(scenario, out, seed, as_json, measure, apps, narrate=True)
