"""GML, as the Topology Zoo writes it. networkx refuses most of the Zoo, for its parallel links and repeated labels."""

import re
from collections.abc import Iterator
from html import unescape
from typing import Any

from ...model.errors import InputError
from ..document import MOST_DEPTH
from .topology import Topology

_TOKEN = re.compile(r'#.*|"[^"]*"|[][]|[^\s\][]+')

Entries = list[tuple[str, Any, int]]  # key, value and line


def read_gml(text: str, topology: Topology) -> None:
    graphs = [value for key, value, _ in _entries(_tokens(text, topology), topology, 0) if key == "graph"]
    if len(graphs) != 1 or not isinstance(graphs[0], list):
        raise InputError("a GML file must hold one graph")
    for wanted, needs in (("node", ("id",)), ("edge", ("source", "target"))):
        for key, entries, line in graphs[0]:
            if key == wanted:
                topology.line = line
                fields = {name: value for name, value, _ in entries} if isinstance(entries, list) else {}
                if not all(isinstance(fields.get(name), str) for name in needs):
                    raise InputError(f"every {wanted} needs its {' and '.join(needs)}")
                if wanted == "node":
                    topology.add_node(fields["id"], fields)
                else:
                    topology.add_edge(fields.pop("source"), fields.pop("target"), fields)
    if ("directed", "1") in [entry[:2] for entry in graphs[0]]:
        topology.pair_directions()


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
