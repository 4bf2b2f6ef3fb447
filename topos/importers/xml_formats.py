"""GraphML, and SNDlib's XML."""

from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from ...model.errors import InputError
from .text_formats import sndlib_capacity
from .topology import Topology, number


def read_xml(text: str, topology: Topology) -> None:
    root, lines = _parse(text, topology)
    if root.tag not in ("graphml", "network"):
        raise InputError(f"<{root.tag}> is neither GraphML nor SNDlib")
    keys = {key.get("id"): key for key in root.iter("key")}
    on_a_map = root.find(".//nodes[@coordinatesType='geographical']") is not None

    def data(element: Element) -> dict[str, str | None]:
        topology.line = lines[element]
        defaults = {id_: key.findtext("default") for id_, key in keys.items() if key.get("for") == element.tag}
        given = {item.get("key"): (item.text or "").strip() for item in element.findall("data")}
        named = {
            keys[id_].get("attr.name", id_) if id_ in keys else id_: value for id_, value in (defaults | given).items()
        }
        return {str(name): value for name, value in named.items() if value}

    for node in root.iter("node"):
        place = {"longitude": node.findtext("*/x"), "latitude": node.findtext("*/y")} if on_a_map else {}
        topology.add_node(node.get("id"), data(node) | place)
    for edge in root.iter("edge"):
        topology.add_edge(edge.get("source"), edge.get("target"), data(edge))
    for link in root.iter("link"):
        topology.line = lines[link]
        installed = number(link.findtext("preInstalledModule/capacity", "0"), "capacity")
        modules = [number(each.text, "capacity") for each in link.findall("*/addModule/capacity")]
        ends = (link.findtext(end, "").strip() for end in ("source", "target"))
        topology.add_edge(next(ends), next(ends), {"bw": sndlib_capacity(topology, installed, modules)})
    for demand in root.iter("demand"):
        topology.line = lines[demand]
        topology.add_demand(*(demand.findtext(part, "").strip() for part in ("source", "target", "demandValue")))
    if root.find("graph[@edgedefault='directed']") is not None:
        topology.pair_directions()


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
