"""A network laid out as one picture."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from .placing import MARGIN, Place, distances_to_links, place

MOST_NODES = 1000

_LONGEST_LABEL, _TOO_NEAR = 16, 13


class Picture(NamedTuple):
    size: tuple[float, float]
    places: dict[str, Place]
    bends: list[float]  # how far each link's middle is pulled to its left


def picture_of(groups: Mapping[str, str], links: Sequence[tuple[str, str]], known: Mapping[str, Place]) -> Picture:
    """A map's layout. `groups` has each node's group. Coordinates count if a third of the nodes have them."""
    number = {name: index for index, name in enumerate(groups)}
    group_number = {name: index for index, name in enumerate(dict.fromkeys(groups.values()))}
    edges = np.array([(number[one], number[other]) for one, other in links], int).reshape(-1, 2)
    anchors = {number[name]: known[name] for name in groups if name in known}
    members = [group_number[group] for group in groups.values()]
    points = place(members, edges.tolist(), anchors if 3 * len(anchors) >= len(groups) else {}).round(1)
    # A link bends if it would pass through another node, or lie on a parallel one.
    is_blocked = distances_to_links(points, edges)[1].min(axis=0) < _TOO_NEAR
    bends, seen = [], Counter[frozenset[int]]()
    for edge, blocked in zip(edges.tolist(), is_blocked.tolist()):
        earlier = seen[frozenset(edge)]
        seen[frozenset(edge)] += 1
        bends.append((50 * blocked + 56 * -(-earlier // 2) * (-1) ** earlier) * (1 if edge[0] < edge[1] else -1))
    width, height = (points.max(axis=0) + MARGIN).tolist()
    return Picture((width, height), {name: (x, y) for name, (x, y) in zip(groups, points.tolist())}, bends)


def shortened(name: str) -> str:
    return name if len(name) <= _LONGEST_LABEL else f"{name[: _LONGEST_LABEL - 5]}…{name[-4:]}"
