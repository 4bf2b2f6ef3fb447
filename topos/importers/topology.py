"""What every importer reads into."""

import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from unicodedata import normalize

from ...model.errors import InputError, unknown
from ...model.metrics import BANDWIDTH, COST, DELAY, JITTER, LOSS
from ...model.policy import Relation

LINK_METRICS = {"bw": BANDWIDTH, "delay": DELAY, "jitter": JITTER, "loss": LOSS, "cost": COST}
SYNONYMS = {"bandwidth": "bw", "capacity": "bw", "speed": "bw", "rate": "bw", "latency": "delay", "weight": "cost"}

_PLACES = (("longitude", "latitude"), ("lon", "lat"), ("lng", "lat"))
COORDINATES = {"x", "y", *(name for names in _PLACES for name in names)}


@dataclass
class Node:
    label: str
    attributes: dict[str, Any]  # by lower-case name
    place: tuple[float, float] | None = None  # longitude and latitude


@dataclass
class Edge:
    ends: tuple[str, str]
    values: dict[str, float]  # in a scenario's units
    reverse: dict[str, float] = field(default_factory=dict)


@dataclass
class Topology:
    """`notes` counts each assumption and each thing left out. A reader keeps `line` up to date, for errors."""

    path: Path
    line: int = 0
    nodes: dict[str, Node] = field(default_factory=dict)
    edges: list[Edge] = field(default_factory=list)
    hosts: dict[str, dict[str, Any]] = field(default_factory=dict)
    notes: Counter[str] = field(default_factory=Counter)
    demands: list[tuple[str, str, float]] = field(default_factory=list)  # two nodes, and the traffic between them
    relationships: dict[int, dict[int, Relation]] = field(default_factory=dict)  # of a file that has only ASes
    _spellings: dict[tuple[str, str], tuple[str, int]] = field(default_factory=dict, repr=False)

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
        self.demands.append((source, target, size))

    def add_node(self, key: object, attributes: Mapping[str, Any]) -> None:
        if str(key) in self.nodes:
            raise InputError(f"node {key} appears twice")
        known = {str(name).lower(): value for name, value in attributes.items()}
        node = self.nodes[str(key)] = Node(str(known.get("label", known.get("name", key))), known)
        for names in _PLACES:
            if all(known.get(name) not in (None, "") for name in names):
                node.place = number(known[names[0]], names[0]), number(known[names[1]], names[1])

    def add_edge(self, first: object, second: object, attributes: Mapping[str, Any]) -> None:
        ends = str(first), str(second)
        for end in ends:
            if end not in self.nodes:
                raise unknown("node", end, self.nodes)
        values = self.link_values(attributes)
        if ends[0] == ends[1]:
            self.notes["self-loops left out"] += 1
        else:
            self.edges.append(Edge(ends, values))

    def link_values(self, attributes: Mapping[str, Any]) -> dict[str, float]:
        values = {}
        for name, written in attributes.items():
            key = SYNONYMS.get(name.lower(), name.lower())
            if key == "linkspeedraw":
                key, written = "bw", f"{round(number(written, name))} bit/s"
            if written in (None, ""):
                continue
            if key in LINK_METRICS:
                # Files carry more digits than a nanosecond or a bit has room for.
                tidy = round(written, 6) if isinstance(written, float) else written
                values[key] = LINK_METRICS[key].number(LINK_METRICS[key].parse(tidy))
            elif key not in ("id", "key") and not key.startswith("linkspeed"):
                self.notes[f"links' attribute {name} left out"] += 1
        if values.get("bw") == 0:
            del values["bw"]
        return values

    def pair_directions(self) -> None:
        """In a directed file, two opposite arcs are one link."""
        waiting: dict[tuple[str, str], list[Edge]] = {}
        links = []
        for arc in self.edges:
            if opposite := waiting.get(arc.ends[::-1]):
                link = opposite.pop(0)
                link.reverse = {name: value for name, value in arc.values.items() if link.values.get(name) != value}
            else:
                waiting.setdefault(arc.ends, []).append(arc)
                links.append(arc)
        self.edges = links
        self.notes["one-way arcs made two-way"] += sum(map(len, waiting.values()))


def number(written: object, what: str) -> float:
    try:
        value = float(str(written).replace("\N{MINUS SIGN}", "-"))
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise InputError(f"{what}: {str(written)[:100]!r} is not a finite number")
    return value
