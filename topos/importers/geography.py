"""Whether a file's coordinates are degrees. One node cannot tell: a part of any plane looks like the globe."""

import math

from .places import Position, drawn, is_on_globe, kilometres
from .topology import ImportedNode, Topology

FIBRE_KM_PER_MS = 200


def settle_places(topology: Topology) -> None:
    """Leaves a `place` on the nodes only if all their coordinates can be degrees."""
    positions = {key: node.position for key, node in topology.nodes.items() if node.position}
    if reason := _why_not_degrees(topology, positions):
        topology.notes[f"nodes' coordinates not taken as degrees, since {reason}"] += len(positions)
        _drop_false_lengths(topology, positions)
        for node in topology.nodes.values():
            node.place = None
    else:
        pairs = sum(each.names == ("pos",) for each in positions.values())
        topology.notes["nodes' attribute pos taken as longitude and latitude"] += pairs


def map_places(nodes: dict[str, ImportedNode]) -> dict[str, list[float]]:
    """Degrees if there are any, since one map cannot have both them and the points of a drawing."""
    places = {name: node.place for name, node in nodes.items() if node.place} or {
        name: place
        for name, node in nodes.items()
        if (place := node.position.place if node.position else drawn(node.attributes))
    }
    return {name: [round(each, 4) for each in place] for name, place in places.items()}


def _why_not_degrees(topology: Topology, positions: dict[str, Position]) -> str | None:
    for key, each in positions.items():
        if not each.in_degrees:
            return "their unit is a length"
        if not is_on_globe(each.place):
            return f"{topology.nodes[key].label[:100]} is at {each.place[0]:g}, {each.place[1]:g}"
    if positions and all(each.names == ("pos",) and max(map(abs, each.place)) <= 1 for each in positions.values()):
        return "all lie between -1 and 1, as in a layout by networkx"
    return None


def _drop_false_lengths(topology: Topology, positions: dict[str, Position]) -> None:
    """TopoHub measures SNDlib's networks on the globe, even those whose coordinates are pixels."""
    measured = [edge for edge in topology.edges if edge.length and set(edge.ends) <= positions.keys()]
    for edge in measured:
        on_globe = kilometres(*(positions[end].place for end in edge.ends))
        if not (edge.length and math.isclose(edge.length.km, on_globe or 0, rel_tol=0.002)):
            return
    for edge in measured:
        edge.length = edge.reverse_length = None
    topology.notes["lengths left out that were worked out as if those coordinates were degrees"] += len(measured)
