"""The classes of `_kernel.cpp` in Python, for where it was not built, or where its floats would round a sum."""

from collections.abc import Container, Iterator, Sequence
from functools import cached_property, partial
from math import inf
from operator import add, itemgetter, truediv
from typing import Any

from . import labels
from .labels import STEPS_A_LABEL, Adjacency, Label, Vector

Seed = tuple[int, Vector]  # a node, and the weights that a path from it starts with
Found = tuple[int, int, Vector, list[int]]  # which seed, the end reached, the weights, and the arcs from the end back

LARGEST_EXACT = 2**51  # a float holds the sum of four such: a seed, a path, its look-ahead and what is beyond
LARGEST_LIMIT = 1e308  # finite, so that nodes that cannot reach an end are pruned

_SCIPY_FROM_ARCS = 400  # on smaller graphs its call costs more than it saves


def fits_floats(column: Sequence[float]) -> bool:
    """Whether floats add these weights up as Python would."""
    total = sum(column)
    return isinstance(total, float) or total < LARGEST_EXACT


class Graph:
    """Arcs with `width` additive weights each."""

    def __init__(self, adjacency: Adjacency, width: int) -> None:
        self.adjacency, self.width = adjacency, width
        self._reversed: list[list[tuple[int, Vector, int]]] = [[] for _ in adjacency]
        for tail, arcs in enumerate(adjacency):
            for head, weights, arc in arcs:
                self._reversed[head].append((tail, weights, arc))

    def distances_to(self, ends: Sequence[int], index: int, beyond: Sequence[Vector] = ()) -> list[Any]:
        matrix, is_integral = (None, False) if beyond else self._matrices[index]
        if matrix is None:
            more = {end: weights[index] for end, weights in zip(ends, beyond)}
            return labels.shortest_tree(self._reversed, ends, index, start=more).distance
        from scipy.sparse.csgraph import dijkstra

        distances: list[float] = dijkstra(matrix, indices=ends, min_only=True).tolist()
        return [int(each) if each < inf else inf for each in distances] if is_integral else distances

    @cached_property
    def _matrices(self) -> list[tuple[Any, bool]]:
        """For each weight the reversed graph, where scipy is worth it and exact, and whether it holds integers."""
        arcs = [arc for arcs in self._reversed for arc in arcs]
        if len(arcs) < _SCIPY_FROM_ARCS:
            return [(None, False)] * self.width
        import numpy as np
        from scipy.sparse import csr_matrix

        # Built from its raw arrays, a matrix keeps zero weights and parallel arcs as they are.
        layout = np.array([tail for tail, _, _ in arcs]), np.cumsum([0, *map(len, self._reversed)])
        shape = (len(self._reversed),) * 2
        return [
            (
                csr_matrix((np.array(column, float), *layout), shape) if fits_floats(column) else None,
                type(sum(column)) is int,
            )
            for column in zip(*(weights for _, weights, _ in arcs))
        ]


class Goal:
    """Where searches end, and the least weights from each node to there and then `beyond` each end: their look-ahead.

    Unless they are to be `whole`, the kernel grows these trees only as far as searches need them.
    """

    def __init__(self, graph: Graph, ends: Sequence[int], whole: bool, beyond: Sequence[Vector] = ()) -> None:
        self.graph, self.ends, self._beyond = graph, ends, beyond

    @cached_property
    def trees(self) -> list[list[Any]]:
        return [self.graph.distances_to(self.ends, index, self._beyond) for index in range(self.graph.width)]


class LabelSearch:
    """Every path from the seeds to the goal that is within `limits` and not beaten at its end, best first.

    first_only: stop at a path, until that is taken.
    prune: the goal has one end, so drop the labels that cannot beat those found there.
    divisors: if there are any, the best path is the one whose largest ratio of weight to divisor is least.
    rules: arguments of `labels.search` that the compiled kernel lacks.

    It ends early after `most_labels`, or at a label that scores above `ceiling`; that score is then `cut_off`.
    """

    def __init__(
        self,
        goal: Goal,
        seeds: Sequence[Seed],
        limits: Vector,
        blocked: Container[int],
        first_only: bool,
        prune: bool,
        divisors: Vector,
        **rules: Any,
    ) -> None:
        self.steps = self.largest_front = self.settled = 0
        self.ceiling = self.cut_off = self.most_labels = inf
        self._ends, self._first_only = set(goal.ends), first_only
        self._found: list[Label] = []
        self._fronts: dict[int, list[Vector]] = {}
        self._rules = {
            "ahead": lambda node: tuple([tree[node] for tree in goal.trees]),
            "score": (lambda weights: max(map(truediv, weights, divisors))) if divisors else itemgetter(0),
            **rules,
        }
        self._start = partial(
            labels.search,
            goal.graph.adjacency,
            [Label(node, weights, number) for number, (node, weights) in enumerate(seeds)],
            tuple(LARGEST_LIMIT if limit == inf else limit for limit in limits),
            blocked=blocked,
            target=goal.ends[0] if prune else None,
        )
        self._labels: Iterator[Label] | None = None

    def follow(self, earlier: "LabelSearch") -> None:
        """Before the first step: respect the labels of an earlier search of this graph, and add to them."""
        self._fronts = earlier._fronts

    def advance(self, until_steps: int) -> bool:
        """Search until `steps` has passed this number. True if the search stopped before that."""
        self._labels = self._labels or self._start(fronts=self._fronts, **self._rules)
        ahead, score = self._rules["ahead"], self._rules["score"]
        while self.steps <= until_steps:
            if (self._first_only and self._found) or (label := next(self._labels, None)) is None:
                return True
            front = len(self._fronts[label.node])
            self.largest_front = max(self.largest_front, front)
            self.steps += front + STEPS_A_LABEL
            self.settled += 1
            if self.ceiling < inf:
                scored = score(tuple(map(add, label.weights, ahead(label.node))) if ahead else label.weights)
                self.cut_off = scored if scored > self.ceiling else inf
            if self.cut_off < inf or self.settled > self.most_labels:
                self._labels = iter(())
            elif label.node in self._ends:
                self._found.append(label)
        return False

    def paths(self) -> list[Found]:
        unwound = ((label, *label.unwind()) for label in self._found)
        return [(seed.arc, label.node, label.weights, arcs) for label, seed, arcs in unwound]

    def take(self) -> list[Found]:
        taken, self._found = self.paths(), []
        return taken
