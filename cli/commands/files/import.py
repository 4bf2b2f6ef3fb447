import re
from pathlib import Path

import click

from ....model.errors import InputError
from ....model.file_kinds import IMPORTED
from ....model.metrics import BANDWIDTH, DELAY
from ....model.output_files import write_text
from ....model.progress import reported
from ....topos.document import Document
from ....topos.scenario import read_scenario
from ... import options
from ...output import printable, say, show, stages


@click.command("import")
@click.argument("files", nargs=-1, required=True, type=click.Path(path_type=Path))
@click.option("-o", "--output", type=click.Path(dir_okay=False, path_type=Path), help="By default, standard output.")
@click.option("--domains", type=click.IntRange(1), help="Divide the network into this many connected domains.")
@click.option("--domain-by", metavar="ATTRIBUTE", help="Take domains from this attribute of the nodes.")
@click.option("--hosts", type=click.IntRange(1, 1000), default=1, show_default=True, help="Hosts for each domain.")
@click.option("--bandwidth", "--bw", default="100", show_default=True, help="For links without a speed.")
@click.option("--delay", default="1ms", show_default=True, help="For links without a delay or coordinates.")
@click.option("--scale", type=click.FloatRange(1e-9, 1e9), default=1, help="Multiply the file's speeds by this.")
@click.option("--demands", is_flag=True, help="Turn SNDlib's or TopoHub's demands into requests.")
@click.option("--around", metavar="AS,AS", help="For AS relationships: keep only a connected piece around these.")
@click.option("--size", type=click.IntRange(2), help="The domains in that piece. The default is 20.")
@click.option("--topo", help="For a Mininet --custom file: the topology and its arguments, as for mn.")
def command(
    files: tuple[Path, ...],
    output: Path | None,
    domains: int | None,
    domain_by: str | None,
    hosts: int,
    bandwidth: str,
    delay: str,
    scale: float,
    demands: bool,
    topo: str | None,
    around: str | None = None,
    size: int | None = None,
) -> None:
    """Convert a topology to a scenario, and say what had to be assumed.

    It reads GML, GraphML, BRITE, Rocketfuel, SNDlib, node-link JSON, SDX, MiniEdit, CSV, .xlsx, CAIDA's AS
    relationships and Mininet --custom files (which it runs), packed or not. Several files become one domain each.

    Example: interqos import Geant2012.gml --domains 4 -o geant.yaml
    """
    from ....topos.importers import read_topology
    from ....topos.importers.convert import Choices, convert
    from ....topos.writer import write_scenario

    if (domains and domain_by) or not scale > 0:
        raise InputError("give --domains or --domain-by, not both" if scale > 0 else "--scale must be a number")
    assumed = BANDWIDTH.number(BANDWIDTH.parse(bandwidth)), DELAY.number(DELAY.parse(delay))
    if size and around is None:
        raise InputError("--size is that of the piece that --around cuts out; give both")
    seeds = () if around is None else _as_numbers(around)
    choices = Choices(domains, domain_by, hosts, *assumed, scale, demands, seeds, size or Choices.size)
    if output:
        for file in files:
            options.output_file(output, file, IMPORTED)
    with stages() as progress, options.without_collecting():
        document, notes = convert([read_topology(file, topo) for file in reported(files, "reading", progress)], choices)
        network = read_scenario(Document(str(files[0]), document), progress=progress).network
    remarks = [printable(f"{count:,} {what}") for what, count in notes.items()]
    text = write_scenario(document, [printable(f"Imported from {', '.join(file.name for file in files)}."), *remarks])
    if output:
        write_text(output, text)
    else:
        show(text.rstrip())
    sizes = (
        f"{len(network.switches):,} switches and {len(document['links']):,} links in {len(network.domains):,} domains"
    )
    say("\n  ".join([f"Imported {sizes}:", *remarks]))


def _as_numbers(written: str) -> tuple[int, ...]:
    if not re.fullmatch(r"(?i)\s*(AS)?[0-9]{1,10}(\s*,\s*(AS)?[0-9]{1,10})*\s*", written):
        raise InputError(f"--around takes AS numbers, as in 3356,174, not {written[:100]!r}")
    return tuple(dict.fromkeys(map(int, re.findall("[0-9]+", written))))
