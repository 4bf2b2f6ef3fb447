"""XML: which format a file has, and SNDlib's."""

from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from ...model.errors import InputError
from .graphml import GraphmlReader
from .text_formats import sndlib_capacity, sndlib_meta
from .topology import Topology
from .units import number


def read_xml(text: str, topology: Topology) -> None:
    root, lines = _parse(text, topology)
    if root.tag == "graphml":
        GraphmlReader(root, lines, topology).read()
    elif root.tag == "network":
        _read_sndlib(root, lines, topology)
    else:
        raise InputError(f"<{root.tag}> is neither GraphML nor SNDlib")


def _read_sndlib(root: Element, lines: dict[Element, int], topology: Topology) -> None:
    for item in root.findall("meta/*"):
        topology.line = lines[item]
        sndlib_meta(topology, item.tag, (item.text or "").strip())
    on_a_map = root.find(".//nodes[@coordinatesType='geographical']") is not None
    for node in root.iter("node"):
        topology.line = lines[node]
        place = zip(("longitude", "latitude") if on_a_map else "xy", (node.findtext(f"*/{axis}") for axis in "xy"))
        topology.add_node(node.get("id"), dict(place) | _others(node, "coordinates"))
    for link in root.iter("link"):
        topology.line = lines[link]
        installed = number(link.findtext("preInstalledModule/capacity", "0"), "capacity")
        modules = [number(each.text, "capacity") for each in link.findall("*/addModule/capacity")]
        has_costs = any((each.text or "").strip().strip("0.") for each in link.findall("*//cost"))
        topology.leave_out("links", ["cost of capacity"] * has_costs)
        topology.leave_out("links", _others(link, "source", "target", "preInstalledModule", "additionalModules"))
        ends = (link.findtext(end, "").strip() for end in ("source", "target"))
        topology.add_edge(next(ends), next(ends), {"bw": sndlib_capacity(topology, installed, modules)})
    for demand in root.iter("demand"):
        topology.line = lines[demand]
        parts = "source", "target", "demandValue"
        topology.leave_out("demands", _others(demand, *parts))
        topology.add_demand(*(demand.findtext(part, "").strip() for part in parts))


def _others(element: Element, *read: str) -> dict[str, str]:
    return {child.tag: "".join(child.itertext()).strip() for child in element if child.tag not in read}


def _parse(text: str, topology: Topology) -> tuple[Element, dict[Element, int]]:
    """The tree without namespaces, and each element's line."""
    parser, builder, lines = expat.ParserCreate("utf-8", namespace_separator=" "), TreeBuilder(), {}

    def start(tag: str, attributes: dict[str, str]) -> None:
        lines[builder.start(tag.rpartition(" ")[2], attributes)] = parser.CurrentLineNumber

    def refuse_entity(*_: object) -> None:
        topology.line = parser.CurrentLineNumber
        raise InputError("entity declarations are not read")

    parser.StartElementHandler, parser.EntityDeclHandler = start, refuse_entity
    parser.EndElementHandler = lambda tag: builder.end(tag.rpartition(" ")[2])
    parser.CharacterDataHandler = builder.data
    try:
        parser.Parse(text.lstrip().encode(), True)
    except expat.ExpatError as error:
        topology.line = error.lineno
        raise InputError(f"not valid XML: {expat.ErrorString(error.code)}") from None
    return builder.close(), lines
