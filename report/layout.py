"""A network laid out as one picture."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from .placing import MARGIN, Place, distances_to_links, place

MOST_NODES = 1000

_LONGEST_LABEL, _PADDING, _TOO_NEAR = 16, 30, 13


@dataclass(frozen=True)
class Region:
    label: str
    x: float
    y: float
    width: float
    height: float


@dataclass(frozen=True)
class Layout:
    width: float
    height: float
    regions: dict[str, Region]  # the box round each domain
    places: dict[str, Place]
    labels: dict[str, str]
    curves: list[str]  # each link's SVG path
    bends: Sequence[float] = ()  # how far each link's middle is pulled to its left


def lay_out_graph(groups: Mapping[str, str], links: Sequence[tuple[str, str]], known: Mapping[str, Place]) -> Layout:
    """A map's layout. `groups` has each node's group. Coordinates count if a third of the nodes have them."""
    number = {name: index for index, name in enumerate(groups)}
    group_number = {name: index for index, name in enumerate(dict.fromkeys(groups.values()))}
    edges = np.array([(number[one], number[other]) for one, other in links], int).reshape(-1, 2)
    anchors = {number[name]: known[name] for name in groups if name in known}
    members = np.array([group_number[group] for group in groups.values()])
    points = place(members.tolist(), edges.tolist(), anchors if 3 * len(anchors) >= len(groups) else {}).round(1)
    regions = {}
    for name, index in group_number.items():
        own = points[members == index]
        regions[name] = Region(shortened(name), *(own.min(axis=0) - _PADDING), *(np.ptp(own, axis=0) + 2 * _PADDING))
    # A link bends if it would pass through another node, or lie on a parallel one.
    is_blocked = distances_to_links(points, edges)[1].min(axis=0) < _TOO_NEAR
    curves, bends, seen = [], [], Counter[frozenset[int]]()
    for edge, blocked in zip(edges.tolist(), is_blocked.tolist()):
        earlier, (start, end) = seen[frozenset(edge)], points[edge]
        seen[frozenset(edge)] += 1
        bends.append((50 * blocked + 56 * -(-earlier // 2) * (-1) ** earlier) * (1 if edge[0] < edge[1] else -1))
        middle = (start + end) / 2 + (end - start)[::-1] * (1, -1) / max(np.linalg.norm(end - start), 1) * bends[-1]
        curves.append("M{:.0f} {:.0f}Q{:.0f} {:.0f} {:.0f} {:.0f}".format(*start, *middle, *end))
    width, height = (points.max(axis=0) + MARGIN).tolist()
    places = {name: (x, y) for name, (x, y) in zip(groups, points.tolist())}
    return Layout(width, height, regions, places, {name: shortened(name) for name in groups}, curves, bends)


def shortened(name: str) -> str:
    return name if len(name) <= _LONGEST_LABEL else f"{name[: _LONGEST_LABEL - 5]}…{name[-4:]}"
