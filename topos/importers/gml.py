"""GML, which networkx refuses for most of the Topology Zoo, because of parallel links and repeated labels."""

import re
from collections.abc import Iterator
from html import unescape
from typing import Any

from ...model.errors import InputError
from ..document import MOST_DEPTH
from .groups import Drawn, add_grouped
from .places import from_screen
from .topology import Topology
from .units import split_units

_TOKEN = re.compile(r'#.*|"[^"]*"|[][]|[^\s\][]+')

Entries = list[tuple[str, Any, int]]  # key, value and line
Fields = dict[str, Any]


def read_gml(text: str, topology: Topology) -> None:
    graphs = [value for key, value, _ in _entries(_tokens(text, topology), topology, 0) if key == "graph"]
    if len(graphs) != 1 or not isinstance(graphs[0], list):
        raise InputError("a GML file must hold one graph")
    graph = graphs[0]
    for entry in (entry for entry in graph if entry[0].lower().endswith(("unit", "units"))):
        topology.line = entry[2]
        split_units(_fields([entry], topology))  # so that an error has its line
    own = _fields([entry for entry in graph if entry[0] not in ("node", "edge", "multigraph")], topology)
    directed = own.pop("directed", None) == "1"
    topology.describe(own)
    nodes = [_node(fields, line) for fields, line in _items(graph, "node", ("id",), topology)]
    edges = list(_items(graph, "edge", ("source", "target"), topology))
    add_grouped(topology, nodes, {fields[end] for fields, _ in edges for end in ("source", "target")})
    for fields, topology.line in edges:
        topology.add_edge(fields.pop("source"), fields.pop("target"), fields)
    if directed:
        topology.pair_directions()


def _items(graph: Entries, what: str, needs: tuple[str, ...], topology: Topology) -> Iterator[tuple[Fields, int]]:
    for key, entries, topology.line in graph:
        if key == what:
            fields = _fields(entries, topology) if isinstance(entries, list) else {}
            if not all(isinstance(fields.get(name), str) for name in needs):
                raise InputError(f"every {what} needs its {' and '.join(needs)}")
            yield fields, topology.line


def _fields(entries: Entries, topology: Topology, nested: bool = False) -> Fields:
    fields: Fields = {}
    for name, value, _ in entries:
        value = _fields(value, topology, nested=True) if isinstance(value, list) else value
        if name == "pos":  # networkx writes a list by repeating its key
            value = [*fields.get(name, ()), value]
        elif not nested and fields.get(name, value) != value:
            topology.notes[f"earlier values of a repeated attribute {name} left out"] += 1
        fields[name] = value
    return fields


def _node(fields: Fields, line: int) -> Drawn:
    """yEd has `isGroup` and `gid` for groups, and draws the text in `LabelGraphics`."""
    shape, text = (each if isinstance(each := fields.get(key), dict) else {} for key in ("graphics", "LabelGraphics"))
    shown = from_screen(shape.get("x"), shape.get("y")) | ({"label": text["text"]} if "text" in text else {})
    group, is_group = fields.pop("gid", None), fields.pop("isGroup", "0") == "1"
    return Drawn(fields["id"], fields, shown, None if group is None else str(group), is_group, line)


def _tokens(text: str, topology: Topology) -> Iterator[str]:
    topology.line, position = 1, 0
    for match in _TOKEN.finditer(text):
        topology.line += text.count("\n", position, match.start())
        position = match.start()
        if not match[0].startswith("#"):
            yield match[0]


def _entries(tokens: Iterator[str], topology: Topology, depth: int) -> Entries:
    entries: Entries = []
    if depth > MOST_DEPTH:
        raise InputError(f"nested more than {MOST_DEPTH} deep")
    for key in tokens:
        if key == "]" and depth:
            return entries
        line, value = topology.line, next(tokens, "]")
        if key in "[]" or value == "]":
            raise InputError(f"{key[:100]!r} is not a key with a value")
        entries.append(
            (key, _entries(tokens, topology, depth + 1) if value == "[" else unescape(value.strip('"')), line)
        )
    if depth:
        raise InputError("the file ends before a ] closes")
    return entries
