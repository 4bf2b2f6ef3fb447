"""The services that paths offer in two bottleneck metrics, S and W: exactly, as a staircase of points."""

from collections.abc import Callable, Container, Iterable

from ..model.metrics import UNLIMITED
from .domain_graph import DomainGraph
from .labels import Label, search

Point = tuple[float, float]
Staircase = tuple[Point, ...]  # its representative points, by rising S and so by falling W


def representative(points: Iterable[Point]) -> Staircase:
    """The points that no other equals or beats in both metrics.

    >>> representative([(4, 4), (9, 7), (6, 10)])
    ((6, 10), (9, 7))
    """
    kept: list[Point] = []
    for point in sorted(points, reverse=True):
        if not kept or point[1] > kept[-1][1]:
            kept.append(point)
    return tuple(reversed(kept))


def join_points(first: Point, second: Point) -> Point:
    return min(first[0], second[0]), min(first[1], second[1])


def join_staircases(first: Staircase, second: Staircase) -> Staircase:
    """What a path of the first kind, followed by one of the second, can offer."""
    return representative(join_points(one, other) for one in first for other in second)


def serves(staircase: Staircase, wanted: Point) -> bool:
    return any(s >= wanted[0] and w >= wanted[1] for s, w in staircase)


def staircases_from(
    graph: DomainGraph, start: int, point_of: Callable[[int], tuple[int, int]], blocked: Container[int]
) -> dict[int, Staircase]:
    """The staircase from one node to every node that it can reach. `point_of` gives an arc's (S, W)."""
    adjacency = graph.weighted(lambda arc: tuple(UNLIMITED - value for value in point_of(arc)))
    found: dict[int, list[Point]] = {}
    for label in search(adjacency, [Label(start, (0, 0))], (UNLIMITED,) * 2, blocked=blocked, combine=max):
        found.setdefault(label.node, []).append((UNLIMITED - label.weights[0], UNLIMITED - label.weights[1]))
    return {node: representative(points) for node, points in found.items()}
