"""Constrained shortest paths on any networkx graph."""

from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from math import inf, isfinite
from numbers import Integral, Real
from typing import Any

import networkx as nx

from .errors import unknown
from .labels import Adjacency, Label, Vector, search, shortest_tree
from .request import TIGHTNESS

Bounds = Mapping[str, float]

_FLOAT_SLACK = 1e-12  # so that 0.1 + 0.2 meets 0.3
_SCIPY_FROM_ARCS = 400  # on smaller graphs its call costs more than it saves
_CACHED_TREES = 256


@dataclass(frozen=True)
class Path:
    """`edges` are (u, v) or, in a multigraph, (u, v, key). `metrics` holds the sum of each attribute."""

    nodes: list[Hashable]
    edges: list[tuple[Hashable, ...]]
    metrics: dict[str, float]


class Router:
    """A snapshot of a graph, prepared once for many queries.

    `metrics` names the edge attributes that queries may bound or minimise. Look-ahead trees are kept for
    recent targets, so that further queries to one cost little.

    >>> G = nx.Graph()
    >>> G.add_edge("s", "t", cost=1, delay=50)
    >>> nx.add_path(G, "sat", cost=2, delay=10)
    >>> Router(G, ["cost", "delay"]).constrained_path("s", "t", bounds={"delay": 40}, minimize="cost").nodes
    ['s', 'a', 't']
    """

    def __init__(self, graph: Any, metrics: Iterable[str]) -> None:
        self._nodes = list(graph)
        self._number = {node: number for number, node in enumerate(self._nodes)}
        edges = list(graph.edges(keys=True, data=True) if graph.is_multigraph() else graph.edges(data=True))
        if not graph.is_directed():
            edges += [(v, u, *rest) for u, v, *rest in edges]
        self._edges = [tuple(edge[:-1]) for edge in edges]
        self._attributes = [dict(edge[-1]) for edge in edges]
        self._tails = [self._number[edge[0]] for edge in edges]
        self._heads = [self._number[edge[1]] for edge in edges]
        self._columns = {name: self._read_column(name) for name in metrics}
        self._inexact = {name for name, column in self._columns.items() if float in set(map(type, column))}
        self._adjacency = lru_cache(maxsize=16)(self._build_adjacency)
        self._matrix = lru_cache(maxsize=None)(self._build_matrix)
        self._distances = lru_cache(maxsize=_CACHED_TREES)(self._distances_to)
        self._too_narrow = lru_cache(maxsize=16)(self._arcs_below)

    def constrained_path(
        self,
        source: Hashable,
        target: Hashable,
        *,
        bounds: Bounds | None = None,
        minimize: str = "cost",
        at_least: Bounds | None = None,
    ) -> Path:
        """The best path whose sums are within `bounds` and whose every edge has `at_least` some values.

        `minimize` is an attribute, or "tightness": the largest ratio of a sum to its bound.

        Raises networkx.NodeNotFound, networkx.NetworkXNoPath, or ValueError for a bad attribute or bound.
        """
        bounds = bounds or {}
        by_tightness = minimize == TIGHTNESS and minimize not in self._columns
        if by_tightness and not bounds:
            raise ValueError("tightness needs at least one bound")
        names = tuple(dict.fromkeys(bounds if by_tightness else [minimize, *bounds]))

        def tightness(weights: Vector) -> float:
            return float(max(weight / (bounds[name] or 1) for name, weight in zip(names, weights)))

        for path in self._paths(source, target, names, bounds, at_least, tightness if by_tightness else None):
            return path
        raise nx.NetworkXNoPath(f"no path from {source!r} to {target!r} meets the bounds")

    def pareto_paths(
        self,
        source: Hashable,
        target: Hashable,
        metrics: Iterable[str] | None = None,
        *,
        bounds: Bounds | None = None,
        at_least: Bounds | None = None,
    ) -> list[Path]:
        """One path for each non-dominated vector of `metrics` and the bounded sums, sorted by the first.

        The list is empty if no path is feasible.
        """
        names = tuple(dict.fromkeys([*(self._columns if metrics is None else metrics), *(bounds or {})]))
        if not names:
            raise ValueError("name at least one metric")
        return list(self._paths(source, target, names, bounds or {}, at_least, None))

    def forget_look_ahead(self) -> None:
        """Free the trees that are kept for recent targets."""
        self._distances.cache_clear()

    def _paths(
        self,
        source: Hashable,
        target: Hashable,
        names: tuple[str, ...],
        bounds: Bounds,
        at_least: Bounds | None,
        score: Callable[[Vector], float] | None,
    ) -> Iterator[Path]:
        for node in (source, target):
            if node not in self._number:
                raise nx.NodeNotFound(f"node {node!r} is not in the graph")
        for name in names:
            if name not in self._columns:
                raise unknown("metric", name, self._columns)
        for name, bound in [*bounds.items(), *(at_least or {}).items()]:
            if not isinstance(bound, Real) or not float(bound) >= 0:
                raise ValueError(f"the bound on {name!r} must be a number, 0 or more, not {bound!r}")
        start, goal = self._number[source], self._number[target]
        limits = tuple(self._limit(name, bounds.get(name, inf)) for name in names)
        trees = [self._distances(goal, name) for name in names]
        if trees[0][start] == inf:
            return
        labels = search(
            self._adjacency(names),
            [Label(start, (0,) * len(names))],
            limits,
            ahead=lambda node: tuple([tree[node] for tree in trees]),
            blocked=self._too_narrow(tuple(sorted((at_least or {}).items()))),
            score=score,
            target=goal,
        )
        for label in labels:
            if label.node == goal:
                yield self._path(source, label.unwind()[1][::-1])

    def _limit(self, name: str, bound: float) -> float:
        if bound == inf:
            return 1e308  # finite, so that nodes that cannot reach the target are pruned
        return bound * (1 + _FLOAT_SLACK) if name in self._inexact else bound

    def _path(self, source: Hashable, arcs: list[int]) -> Path:
        return Path(
            nodes=[source, *(self._nodes[self._heads[arc]] for arc in arcs)],
            edges=[self._edges[arc] for arc in arcs],
            metrics={name: sum(column[arc] for arc in arcs) for name, column in self._columns.items()},
        )

    def _read_column(self, name: str, allow_infinite: bool = False) -> list[float]:
        column: list[float] = []
        for edge, attributes in zip(self._edges, self._attributes):
            if name not in attributes:
                raise ValueError(f"edge {edge!r} has no attribute {name!r}; it has {list(attributes)}")
            value = attributes[name]
            if type(value) not in (int, float) and isinstance(value, Real):
                value = int(value) if isinstance(value, Integral) else float(value)
            if type(value) not in (int, float) or not (value >= 0 and (allow_infinite or isfinite(value))):
                raise ValueError(f"edge {edge!r}: {name!r} must be a finite number, 0 or more, not {value!r}")
            column.append(value)
        return column

    def _arcs_below(self, floors: tuple[tuple[str, float], ...]) -> frozenset[int]:
        return frozenset(
            arc
            for name, floor in floors
            for arc, value in enumerate(self._read_column(name, allow_infinite=True))
            if value < floor
        )

    def _build_adjacency(self, names: tuple[str, ...], backwards: bool = False) -> Adjacency:
        adjacency: list[list[tuple[int, Vector, int]]] = [[] for _ in self._nodes]
        starts, ends = (self._heads, self._tails) if backwards else (self._tails, self._heads)
        for arc, weights in enumerate(zip(*(self._columns[name] for name in names))):
            adjacency[starts[arc]].append((ends[arc], weights, arc))
        return adjacency

    def _build_matrix(self, name: str) -> Any:
        """The reversed graph for scipy, or None where its floats would round the sums of integers."""
        import numpy as np
        from scipy.sparse import csr_matrix

        column = self._columns[name]
        if name not in self._inexact and sum(column) >= 2**52:
            return None
        # Built from its raw arrays, the matrix keeps zero weights and parallel arcs as they are.
        order = np.argsort(self._heads, kind="stable")
        row_starts = np.searchsorted(np.array(self._heads)[order], np.arange(len(self._nodes) + 1))
        arrays = np.array(column, float)[order], np.array(self._tails)[order], row_starts
        return csr_matrix(arrays, shape=(len(self._nodes),) * 2)

    def _distances_to(self, goal: int, name: str) -> Sequence[float]:
        matrix = self._matrix(name) if len(self._edges) >= _SCIPY_FROM_ARCS else None
        if matrix is None:
            return shortest_tree(self._adjacency((name,), True), [goal]).distance
        from scipy.sparse.csgraph import dijkstra

        distances: list[float] = dijkstra(matrix, indices=goal).tolist()
        return distances


def constrained_path(
    graph: Any,
    source: Hashable,
    target: Hashable,
    *,
    bounds: Bounds | None = None,
    minimize: str = "cost",
    at_least: Bounds | None = None,
) -> Path:
    """`Router.constrained_path` for a single query."""
    router = Router(graph, [*([] if minimize == TIGHTNESS else [minimize]), *(bounds or {})])
    return router.constrained_path(source, target, bounds=bounds, minimize=minimize, at_least=at_least)


def pareto_paths(
    graph: Any,
    source: Hashable,
    target: Hashable,
    metrics: Iterable[str],
    *,
    bounds: Bounds | None = None,
    at_least: Bounds | None = None,
) -> list[Path]:
    """`Router.pareto_paths` for a single query."""
    router = Router(graph, [*metrics, *(bounds or {})])
    return router.pareto_paths(source, target, bounds=bounds, at_least=at_least)
