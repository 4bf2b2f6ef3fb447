from pathlib import Path

import click

from ....model.file_kinds import DIAGRAMS
from ....model.output_files import write_text
from ....report import sequence
from ... import options
from ...inspection import show_requests, show_steps, show_totals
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
    from ....pcap_analysis.reading import spool_capture  # scapy is slow to import
    from ....pcap_analysis.rules.checker import check
    from ....pcap_analysis.summary import summarise, summarise_lazily
    from ....pcap_analysis.timeline import advertisement_steps
    from ....pcap_analysis.vocabulary import Vocabulary

    if svg:
        options.output_file(svg, file, DIAGRAMS)
    network = options.open_scenario(scenario, seed).network if scenario else None
    with progress("reading", None) as advance:
        capture, words = spool_capture(file, advance), Vocabulary(network)
        violations = check(capture, network)
    if svg:
        whole = summarise(capture, words, violations)
        diagrams = [(story["headline"], story["timeline"]) for story in (*whole["requests"], *whole["sessions"])]
        write_text(svg, sequence.as_svg(diagrams))
    if advertisements and not as_json:
        show_steps("Advertisements", map(vars, advertisement_steps(capture, words)))
    summary = summarise_lazily(capture, words, violations)
    if as_json:
        show_json(summary)
    else:
        show_requests(summary)
        show_totals(summary)
    return FAILED if violations else AS_EXPECTED
