"""Label search: every non-dominated path under any number of bounds, best first. The kernel's twin in Python."""

from collections.abc import Callable, Container, Iterable, Iterator, Mapping, Sequence
from heapq import heapify, heappop, heappush
from itertools import count
from math import inf
from operator import add, le
from typing import Any, NamedTuple, TypeVar

# The agents' weights are exact integers; the library also takes floats.
Vector = tuple[Any, ...]
Adjacency = Sequence[Sequence[tuple[int, Vector, int]]]  # node -> (next node, weights, arc)
Combine = Callable[[Any, Any], Any]
T = TypeVar("T")

STEPS_A_LABEL = 20  # what a label costs, beside one step for each label that its node already has


class Label(NamedTuple):
    """A path to `node`. A seed has no parent, and its `arc` is the caller's number for it."""

    node: int
    weights: Vector
    arc: int = 0
    parent: "Label | None" = None

    def unwind(self) -> tuple["Label", list[int]]:
        """The seed that this label grew from, and the arcs from here back to it."""
        label, arcs = self, []
        while label.parent is not None:
            arcs.append(label.arc)
            label = label.parent
        return label, arcs


def search(
    adjacency: Adjacency,
    seeds: Iterable[Label],
    limits: Vector,
    *,
    ahead: Callable[[int], Vector] | None = None,
    blocked: Container[int] = (),
    score: Callable[[Vector], Any] | None = None,
    keep: float = inf,
    combine: Combine = add,
    fronts: dict[int, list[Vector]] | None = None,
    target: int | None = None,
) -> Iterator[Label]:
    """Yield each label that is within `limits` and that no earlier one at its node equals or beats.

    Labels come in order of `score`, then of their weights, both taken with the look-ahead added. So the first
    one at a target is the best, and a caller that wants no more just stops. Of paths with equal weights the one
    with the fewest arcs wins, and then the one with the lowest last arc, whatever the look-ahead.

    ahead: for a node, a lower bound on the weights still to come, such as shortest distances to the target.
    blocked: arcs to leave out.
    keep: the most labels a node may have. Below infinity this is the TAMCRA heuristic.
    fronts: each node's labels from earlier calls, which this call respects and extends.
    target: the only node whose labels matter. Any label that cannot beat those found there is dropped.
    """
    settled = {} if fronts is None else fronts
    order = count()

    def beaten(node: int, weights: Vector) -> bool:
        front = settled.get(node)
        return front is not None and (len(front) >= keep or _is_beaten(weights, front))

    def entry(node: int, weights: Vector, arc: int, parent: Label | None, hops: int = 0) -> tuple[Any, ...] | None:
        estimate = tuple(map(combine, weights, ahead(node))) if ahead else weights
        if not all(map(le, estimate, limits)):
            return None
        return score(estimate) if score else estimate[0], estimate, weights, hops, arc, next(order), node, parent

    heap = [found for seed in seeds if (found := entry(*seed))]
    heapify(heap)
    while heap:
        _, estimate, weights, hops, arc, _, node, parent = heappop(heap)
        if beaten(node, weights) or (target is not None and beaten(target, estimate)):
            continue
        settled.setdefault(node, []).append(weights)
        label = Label(node, weights, arc, parent)
        yield label
        for successor, step, arc in adjacency[node]:
            if arc not in blocked:
                extended = tuple(map(combine, weights, step))
                if not beaten(successor, extended) and (found := entry(successor, extended, arc, label, hops + 1)):
                    heappush(heap, found)


class Tree(NamedTuple):
    """Shortest distances from some roots (infinite where there is no path), and the arc into each node."""

    distance: list[Any]
    arc: list[int | None]


def shortest_tree(
    adjacency: Adjacency,
    roots: Iterable[int],
    index: int = 0,
    blocked: Container[int] = (),
    start: Mapping[int, int] = {},
) -> Tree:
    """Dijkstra's algorithm on the weight at `index`. A root's distance is 0 unless `start` has it."""
    distance: list[Any] = [inf] * len(adjacency)
    arc_into: list[int | None] = [None] * len(adjacency)
    heap = sorted((start.get(root, 0), root) for root in roots)
    for so_far, root in heap:
        distance[root] = so_far
    while heap:
        so_far, node = heappop(heap)
        if so_far > distance[node]:
            continue
        for successor, weights, arc in adjacency[node]:
            further = so_far + weights[index]
            if further < distance[successor] and arc not in blocked:
                distance[successor], arc_into[successor] = further, arc
                heappush(heap, (further, successor))
    return Tree(distance, arc_into)


def non_dominated(items: Iterable[T], weights_of: Callable[[T], Vector]) -> list[T]:
    """The items that no other beats, in lexicographic order. Of equal ones the first stays."""
    kept: list[T] = []
    front: list[Vector] = []
    for item in sorted(items, key=weights_of):
        weights = weights_of(item)
        if not _is_beaten(weights, front):
            kept.append(item)
            front.append(weights)
    return kept


def _is_beaten(weights: Vector, front: list[Vector]) -> bool:
    # Newest first: in lexicographic order it has the least last weight, and is likeliest to win.
    for other in reversed(front):  # noqa: SIM110  (any() with a generator is slower)
        if all(map(le, other, weights)):
            return True
    return False
