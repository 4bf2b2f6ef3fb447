from pathlib import Path

import click

from ....model.file_kinds import DIAGRAMS
from ....model.output_files import write_text
from ....report import sequence
from ... import options
from ...output import AS_EXPECTED, FAILED, progress, show_json


@click.command("pcap")
@click.argument("file", type=click.Path(path_type=Path))
@click.option("--scenario", help="The network that was captured: gives names, and four more rules.")
@click.option("--advertisements", is_flag=True, help="List the advertisements too.")
@click.option("--svg", type=click.Path(dir_okay=False, path_type=Path), help="Draw the sequence diagrams here.")
@options.seed_option
@options.json_option
def command(file: Path, scenario: str | None, advertisements: bool, svg: Path | None, seed: int, as_json: bool) -> int:
    """Explain a capture of PCEP and OpenFlow, and check it against the protocols' rules.

    Example: interqos pcap interqos-out/control.pcap --scenario demo
    """
    from ...inspection import Inspection

    if svg:
        options.output_file(svg, file, DIAGRAMS)
    network = options.open_scenario(scenario, seed).network if scenario else None
    with progress("reading", None) as advance:
        inspection = Inspection(file, network, advance)
    if svg:
        stories = (*inspection.summary["requests"], *inspection.summary["sessions"])
        diagrams = [(story["headline"], story["timeline"]) for story in stories]
        write_text(svg, sequence.as_svg(diagrams))
    if as_json:
        show_json(inspection.lazy_summary)
    else:
        if advertisements:
            inspection.show_advertisements()
        inspection.show_requests()
        inspection.show_totals()
    return FAILED if inspection.violations else AS_EXPECTED
