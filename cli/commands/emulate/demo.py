from dataclasses import replace
from typing import Any

import click

from ....topos import EXAMPLES
from ... import options
from .laboratory import lab_options
from .verify import verify_and_show


@click.command("demo")
@lab_options
@options.seed_option
@options.json_option
def command(seed: int, **how: Any) -> int:
    """Reserve paths across three domains, and prove them with ping and iperf. Needs root.

    Example: sudo interqos demo
    """
    scenario = replace(options.open_scenario(str(EXAMPLES["demo"]), seed), name="demo")
    return verify_and_show(scenario, seed=seed, narrate=True, **how)
