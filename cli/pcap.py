from pathlib import Path

import click

from . import options
from .output import progress, show_json


@click.command("pcap")
@click.argument("file", type=click.Path(path_type=Path))
@click.option("--scenario", help="The network that was captured, for its names.")
@options.seed_option
@options.json_option
def command(file: Path, scenario: str | None, seed: int, as_json: bool) -> int:
    """Explain a capture of PCEP and OpenFlow.

    Example: interqos pcap interqos-out/control.pcap --scenario demo
    """
    from .inspection import Inspection

    network = options.open_scenario(scenario, seed).network if scenario else None
    with progress("reading", None) as advance:
        inspection = Inspection(file, network, advance)
    if as_json:
        show_json(inspection.to_json())
    else:
        inspection.show_requests()
        inspection.show_totals()
    return 0
