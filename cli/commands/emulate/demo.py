from dataclasses import replace
from typing import Any

import click
from click.core import ParameterSource

from ....topos import EXAMPLES
from ... import options
from .laboratory import lab_options
from .verify import verify_and_show


@click.command("demo")
@lab_options
@options.seed_option
@click.option("-v", "--verbose", is_flag=True, help="Tell every request's exchange, and all that was measured.")
@options.json_option
def command(seed: int, verbose: bool = False, **how: Any) -> int:
    """Reserve paths across three domains, and prove them with ping and iperf.

    Its links keep their delay, so the controllers send no probes unless you give --measure.

    Example: interqos demo
    """
    scenario = replace(options.open_scenario(str(EXAMPLES["demo"]), seed), name="demo")
    context = click.get_current_context()
    how["measure"] &= context.get_parameter_source("measure") is not ParameterSource.DEFAULT
    return verify_and_show(scenario, seed=seed, narrate=verbose, brief=not verbose, **how)
