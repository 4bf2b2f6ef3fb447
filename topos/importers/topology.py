"""What every importer reads into."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from pathlib import Path
from typing import Any
from unicodedata import normalize

from ...model.errors import InputError, unknown
from ...model.policy import Relation
from .link_attributes import Length, read_link
from .places import Place, Position, position
from .units import Units, number, split_units


@dataclass
class ImportedNode:
    label: str
    attributes: dict[str, Any]  # by lower-case name
    place: Place | None = None  # longitude and latitude
    position: Position | None = None  # as the file gives it, which may be in a plane
    unread: dict[str, str] = field(default_factory=dict)  # the file's spelling of each attribute that nothing has used


@dataclass
class Edge:
    ends: tuple[str, str]
    values: dict[str, float]  # in a scenario's units
    reverse: dict[str, float] = field(default_factory=dict)
    length: Length | None = None
    reverse_length: Length | None = None
    reverse_lacks_speed: bool = False


@dataclass
class Topology:
    """A file's graph. `notes` counts what was assumed or left out. A reader keeps `line` up to date, for errors."""

    path: Path
    line: int = 0
    nodes: dict[str, ImportedNode] = field(default_factory=dict)
    edges: list[Edge] = field(default_factory=list)
    hosts: dict[str, dict[str, Any]] = field(default_factory=dict)
    notes: Counter[str] = field(default_factory=Counter)
    demands: list[tuple[str, str, float]] = field(default_factory=list)  # two nodes, and the traffic between them
    relationships: dict[int, dict[int, Relation]] = field(default_factory=dict)  # of a file that has only ASes
    _spellings: dict[tuple[str, str], tuple[str, int]] = field(default_factory=dict, repr=False)
    units: Units = field(default_factory=dict)  # that the graph declares
    ports: dict[str, str] = field(default_factory=dict)  # the node of each port that another file may name
    borders: list[Edge] = field(default_factory=list)  # between two ports, of which one is in another file
    ignores_topo: bool = False  # whether --topo was given, and this is no Mininet file

    def leave_out(self, owners: str, names: Iterable[str]) -> None:
        for name in names:
            self.notes[f"{owners}' attribute {name} left out"] += 1

    def describe(self, attributes: Mapping[str, Any]) -> None:
        """The graph's own attributes. Give them before its nodes and links, for their units."""
        units, others = split_units(attributes)
        self.units = self.units | units
        if names := [name for name, value in others.items() if value not in ([], {})]:
            self.notes[f"attributes of the graph left out: {', '.join(names)}"] += len(names)

    def spelt_once(self, what: str, name: str) -> str:
        """Where names are declared by using them, a slip of the hand would silently make one more."""
        likeness = what, " ".join(normalize("NFKC", name).casefold().rstrip(".").split())
        first, line = self._spellings.setdefault(likeness, (name, self.line))
        if first != name:
            raise InputError(f"is the {what} {name!r} the {first!r} of line {line}? Spell them alike, or more unlike")
        return name

    def add_demand(self, source: str, target: str, value: object) -> None:
        for end in (source, target):
            if end not in self.nodes:
                raise unknown("node", end, self.nodes)
        if (size := number(value, "demand")) < 0:
            raise InputError(f"the demand {size:g} is negative")
        self.demands.append((source, target, float(Decimal(str(size)) * self.units.get("demand", 1))))

    def add_node(self, key: object, attributes: Mapping[str, Any], implied: Mapping[str, Any] | None = None) -> None:
        """Add a node. `implied` are attributes that the reader made, and the user would not miss."""
        if str(key) in self.nodes:
            raise InputError(f"node {key} appears twice")
        node = self.nodes[str(key)] = ImportedNode(str(key), dict(implied or {}))
        self.extend_node(node, attributes)
        for name in ("label", "name"):
            if name in node.attributes:
                node.label = str(node.attributes[name])
                node.unread.pop(name, None)
                break
        node.unread.pop("id", None)

    def extend_node(self, node: ImportedNode, attributes: Mapping[str, Any]) -> None:
        given = {str(name): value for name, value in attributes.items() if value not in (None, "")}
        node.attributes |= {name.lower(): value for name, value in given.items()}
        node.unread |= {name.lower(): name for name in given}
        node.position = position(node.attributes, self.units.get("place"))
        node.place = node.position.place if node.position and node.position.in_degrees else None

    def add_edge(self, first: object, second: object, attributes: Mapping[str, Any]) -> Edge:
        ends = str(first), str(second)
        for end in ends:
            if end not in self.nodes:
                raise unknown("node", end, self.nodes)
        values, length = read_link(attributes, self.units, self.notes)
        edge = Edge(ends, values, length=length)
        if ends[0] == ends[1]:
            self.notes["self-loops left out"] += 1
        else:
            self.edges.append(edge)
        return edge

    def link_values(self, attributes: Mapping[str, Any]) -> dict[str, float]:
        values, length = read_link(attributes, self.units, self.notes)
        self.leave_out("links", [length.name] if length else [])
        return values

    def pair_directions(self, two_way: Iterable[Edge] = ()) -> None:
        """In a directed file, two opposite arcs are one link. Those in `two_way` are links already."""
        waiting: dict[tuple[str, str], list[Edge]] = {}
        links, whole = [], set(map(id, two_way))
        for arc in self.edges:
            if id(arc) in whole:
                links.append(arc)
            elif opposite := waiting.get(arc.ends[::-1]):
                link = opposite.pop(0)
                link.reverse = {name: value for name, value in arc.values.items() if link.values.get(name) != value}
                link.reverse_length = None if "delay" in arc.values else arc.length
                for name in sorted(link.values.keys() - arc.values.keys()):
                    self.notes[f"arcs without {name} given that of the opposite arc"] += 1
            else:
                waiting.setdefault(arc.ends, []).append(arc)
                links.append(arc)
        self.edges = links
        self.notes["one-way arcs made two-way"] += sum(map(len, waiting.values()))
