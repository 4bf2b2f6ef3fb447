"""GraphML, with its keys' defaults and units, and with yEd's labels and groups."""

import re
from contextlib import suppress
from decimal import Decimal
from html import unescape
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element

from ...model.errors import InputError
from .groups import Drawn, add_grouped
from .places import COORDINATES, from_screen
from .topology import Topology
from .units import Units, declared_size, meaning, split_amount, split_units, unit_size

_STRUCTURE = {"id", "source", "target", "directed", "edgedefault", "yfiles.foldertype"}
_BASE_UNITS = {"bw": "Mbit/s", "delay": "ms", "jitter": "ms", "loss": "%", "length": "km"}


class _Key(NamedTuple):
    name: str
    owner: str
    default: str = ""
    quantity: str = ""
    unit_size: Decimal | None = None


class GraphmlReader:
    def __init__(self, root: Element, lines: dict[Element, int], topology: Topology) -> None:
        self._root, self._lines, self._topology = root, lines, topology
        self._parents = {child: parent for parent in root.iter() for child in parent}
        self._keys = {key.get("id"): self._key(key) for key in root.iter("key")}
        self._units: dict[Element, Units] = {}  # of each graph, and of the root
        self._defaults = {
            tag: {id_: key.default for id_, key in self._keys.items() if key.default and _applies(key, tag)}
            for tag in ("graphml", "graph", "node", "edge")
        }

    def read(self) -> None:
        topology, edges = self._topology, list(self._root.iter("edge"))
        for graph in (self._root, *self._root.iter("graph")):
            topology.units = self._units[self._graph_of(graph)] if graph is not self._root else {}
            topology.describe(self._data(graph))
            self._units[graph] = topology.units
        topology.units = self._units[next(self._root.iter("graph"), self._root)]
        linked = {edge.get(end, "") for edge in edges for end in ("source", "target")}
        add_grouped(topology, list(map(self._node, self._root.iter("node"))), linked)
        two_way = []
        for edge in edges:
            graph, attributes = self._graph_of(edge), self._data(edge)
            topology.units, of_link = self._units[graph], split_units(attributes)[0]
            for key in (self._keys[id_] for id_ in self._given(edge) if id_ in self._keys):
                amount = split_amount(attributes[key.name]) if key.unit_size else None
                if key.unit_size and amount and not amount[1] and key.quantity not in of_link:
                    attributes[key.name] = f"{amount[0] * key.unit_size} {_BASE_UNITS[key.quantity]}"
            label = {"label": _label(edge, "EdgeLabel")}
            link = topology.add_edge(edge.get("source"), edge.get("target"), label | attributes)
            if edge.get("directed", str(graph.get("edgedefault") == "directed")).lower() not in ("true", "1"):
                two_way.append(link)
        topology.pair_directions(two_way)
        for tag in ("hyperedge", "port", "locator"):
            topology.notes[f"{tag}s left out"] += sum(1 for _ in self._root.iter(tag))

    def _key(self, element: Element) -> _Key:
        self._topology.line = self._lines[element]
        name, unit = element.get("attr.name") or element.get("id", ""), _unit(element)
        key = _Key(name, element.get("for", "all"), element.findtext("default", "").strip())
        if unit and name.lower() in COORDINATES - {"x", "y"}:
            return key._replace(name=f"{name} ({unit})")
        if not (found := meaning(name)) or found.declares or found.quantity not in _BASE_UNITS:
            return key
        description = element.findtext("desc", "").strip()
        size = declared_size(found.quantity, unit) if unit else _described_size(found.quantity, description)
        if size and found.unit and size != unit_size(found.quantity, found.unit):
            raise InputError(f"the key {name} declares another unit than its name has")
        if description and not (size or found.unit):
            assumed = f"{description[:60]!r} names no unit that is known, so bare numbers are as in a scenario"
            self._topology.notes[f"descriptions of the key {name} left out: {assumed}"] += 1
        return key._replace(quantity=found.quantity, unit_size=size)

    def _given(self, element: Element) -> dict[str | None, str]:
        given = {item.get("key"): _text(item) for item in element.findall("data")}
        return {id_: text for id_, text in (self._defaults[element.tag] | given).items() if text}

    def _data(self, element: Element) -> dict[str, Any]:
        owners = {"node": "nodes", "edge": "links"}.get(element.tag, "graphs")
        if element.tag in ("node", "edge"):
            others = (name for name in element.attrib if name not in _STRUCTURE and not name.startswith("parse."))
            self._topology.leave_out(owners, others)
        for item in element.findall("data"):
            key = self._keys.get(item.get("key"))
            if len(item) and not (item.text or "").strip():
                self._topology.leave_out(owners, [key.name if key and key.name != item.get("key") else "graphics"])
            elif key and element.tag.startswith("graph"):
                self._topology.line = self._lines[item]
                split_units({key.name: (item.text or "").strip()})  # so that an error has its line
        self._topology.line = self._lines[element]
        given = self._given(element)
        return {self._keys[id_].name if id_ in self._keys else str(id_): text for id_, text in given.items()}

    def _graph_of(self, element: Element) -> Element:
        while (element := self._parents[element]) not in self._units:
            pass
        return element

    def _node(self, node: Element) -> Drawn:
        attributes = self._data(node)
        if (key := node.get("id")) is None:
            raise InputError("every node needs its id")
        shown: dict[str, Any] = {"label": label} if (label := _label(node, "NodeLabel")) else {}
        if (box := node.find("data//Geometry")) is not None:
            shown |= from_screen(box.get("x"), box.get("y"))
        holder = self._parents.get(self._graph_of(node))
        group = holder.get("id") if holder is not None and holder.tag == "node" else None
        is_group = node.get("yfiles.foldertype") in ("group", "folder") or node.find("graph/node") is not None
        return Drawn(key, attributes, shown, group, is_group, self._lines[node])


def _applies(key: _Key, tag: str) -> bool:
    """A default for all is for links alone if it is a link's value, and for the graph alone if it is a unit."""
    if key.owner != "all":
        return key.owner == tag
    if found := meaning(key.name):
        return tag == ("graphml" if found.declares else "edge")
    return tag in ("node", "edge")


def _unit(element: Element) -> str:
    return next((each for name, each in element.items() if re.fullmatch(r"(.*[. ])?units?", name)), "")


def _text(item: Element) -> str:
    text = (item.text or "").strip()
    return f"{text} {_unit(item)}".strip() if text else ""


def _described_size(quantity: str, description: str) -> Decimal | None:
    """The size of a unit that a description has alone, in brackets, after `in`, or spelt out anywhere."""
    for long, short in (
        ("s? per second", "/s"),
        ("kilo(?=b)", "k"),
        ("mega", "M"),
        ("giga", "G"),
        ("(?<=[io])secs?\\b", "seconds"),
    ):
        description = re.sub(f"(?i){long}", short, description)
    spelt_out = re.findall(r"(?i)\b(?:\w*seconds|\w+/s|probability|fraction|percent)\b", description)
    for word in [*re.findall(r"(?:^|\bin |[(\[])([^\s()\[\],.]+)\s*(?:[)\],.]|$)", description), *spelt_out]:
        with suppress(InputError):
            return declared_size(quantity, word)
    return None


def _label(element: Element, tag: str) -> str:
    """The first text that yEd shows on it. yEd Live has other tags than the desktop program."""
    labels = (
        each for data in element.findall("data") for each in data.iter() if each.tag in (tag, "Label", "Label.Text")
    )
    text = next(filter(None, ((each.get("Text") or each.text or "").strip() for each in labels)), "")
    return unescape(re.sub("<[^<>]*>", " ", text)).strip() if text.lower().startswith("<html") else text
