"""Nodes as a drawing program saves them, where some are only boxes round others."""

from collections.abc import Collection, Iterator, Sequence
from typing import Any, NamedTuple

from ...model.errors import InputError
from .places import COORDINATES
from .topology import Topology

_OWN = {"id", "label", "name", "pos", "graphics", "labelgraphics", *COORDINATES}


class Drawn(NamedTuple):
    key: str
    attributes: dict[str, Any]
    shown: dict[str, Any]  # its label and position in the drawing
    group: str | None  # the key of the one that holds it
    is_group: bool
    line: int


def add_grouped(topology: Topology, nodes: Sequence[Drawn], linked: Collection[str]) -> None:
    """A group is no switch, unless a link ends at it. Its members get its attributes, and its label as `group`."""
    groups = {node.key: node for node in nodes if node.is_group}
    for node in nodes:
        topology.line = node.line
        if node.is_group and node.key not in linked:
            topology.notes["groups left out, and their members kept (see --domain-by group)"] += 1
            continue
        topology.notes["groups kept as a switch, since a link ends at them"] += node.is_group
        attributes, implied = dict(node.attributes), dict(node.shown)
        for group in _around(node, groups):
            attributes = {
                name: each for name, each in group.attributes.items() if name.lower() not in _OWN
            } | attributes
            named = group.shown | group.attributes
            implied["group"] = " ".join(str(named.get("label") or named.get("name") or group.key).split())
        topology.add_node(node.key, attributes, implied)


def _around(node: Drawn, groups: dict[str, Drawn]) -> Iterator[Drawn]:
    """The groups around a node, from the innermost outwards."""
    seen = {node.key}
    while node.group is not None and node.group in groups:
        if node.group in seen:
            raise InputError(f"group {node.group} lies inside itself")
        seen.add(node.group)
        yield (node := groups[node.group])
