"""Constrained shortest paths on any networkx graph."""

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass
from functools import lru_cache
from math import inf, isfinite
from numbers import Integral, Real
from typing import Any

import networkx as nx

from ..model.errors import unknown
from ..model.request import TIGHTNESS
from .kernel_fallback import LARGEST_LIMIT
from .labels import Vector
from .solver import Solver

Bounds = Mapping[str, float]

_FLOAT_SLACK = 1e-12  # so that 0.1 + 0.2 meets 0.3
_CACHED_SOLVERS = 16
_STEPS_A_TURN = 1_000_000  # Ctrl-C is noticed between turns


@dataclass(frozen=True)
class Path:
    """A path. `edges` are (u, v) or, in a multigraph, (u, v, key). `metrics` holds the sum of each attribute."""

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
        self._number = {node: number for number, node in enumerate(graph)}
        edges = list(graph.edges(keys=True, data=True) if graph.is_multigraph() else graph.edges(data=True))
        if not graph.is_directed():
            edges += [(v, u, *rest) for u, v, *rest in edges]
        self._edges = [tuple(edge[:-1]) for edge in edges]
        self._attributes = [dict(edge[-1]) for edge in edges]
        self._head_nodes = [edge[1] for edge in edges]
        self._columns = {name: self._read_column(name) for name in metrics}
        self._inexact = {name for name, column in self._columns.items() if float in set(map(type, column))}
        self._solvers: dict[tuple[str, ...], Solver] = {}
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
        names = tuple(bounds if by_tightness else {minimize: inf, **bounds})
        for path in self._paths(source, target, names, bounds, at_least, True, by_tightness):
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
        return self._paths(source, target, names, bounds or {}, at_least, False, False)

    def forget_look_ahead(self) -> None:
        """Free the trees that are kept for recent targets."""
        for solver in self._solvers.values():
            solver.forget_look_ahead()

    def _paths(
        self,
        source: Hashable,
        target: Hashable,
        names: tuple[str, ...],
        bounds: Bounds,
        at_least: Bounds | None,
        first_only: bool,
        by_tightness: bool,
    ) -> list[Path]:
        try:
            start, goal = self._number[source], self._number[target]
        except KeyError as missing:
            raise nx.NodeNotFound(f"node {missing.args[0]!r} is not in the graph") from None
        search = (self._solvers.get(names) or self._add_solver(names)).search(
            [(start, (0,) * len(names))],
            (goal,),
            tuple([self._limit(name, bounds[name]) if name in bounds else inf for name in names]),
            self._too_narrow(tuple(sorted((name, _checked(name, at_least[name])) for name in at_least)))
            if at_least
            else (),
            first_only=first_only,
            prune=True,
            divisors=tuple(bounds[name] or 1 for name in names) if by_tightness else (),
        )
        while not search.advance(search.steps + _STEPS_A_TURN):
            pass
        return [self._path(source, arcs[::-1]) for _, _, _, arcs in search.paths()]

    def _limit(self, name: str, bound: float) -> float:
        if _checked(name, bound) > LARGEST_LIMIT:
            return inf
        return bound * (1 + _FLOAT_SLACK) if name in self._inexact else bound

    def _path(self, source: Hashable, arcs: list[int]) -> Path:
        return Path(
            [source, *map(self._head_nodes.__getitem__, arcs)],
            [*map(self._edges.__getitem__, arcs)],
            {name: sum(map(column.__getitem__, arcs)) for name, column in self._columns.items()},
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

    def _add_solver(self, names: tuple[str, ...]) -> Solver:
        for name in names:
            if name not in self._columns:
                raise unknown("metric", name, self._columns)
        adjacency: list[list[tuple[int, Vector, int]]] = [[] for _ in self._number]
        for arc, (edge, weights) in enumerate(zip(self._edges, zip(*(self._columns[name] for name in names)))):
            adjacency[self._number[edge[0]]].append((self._number[edge[1]], weights, arc))
        solver = Solver(adjacency, len(names), whole_trees=False)
        self._solvers = dict([*self._solvers.items(), (names, solver)][-_CACHED_SOLVERS:])
        return solver


def _checked(name: str, bound: float) -> float:
    if not isinstance(bound, (int, float, Real)) or not bound >= 0:  # the test for Real alone is slow
        raise ValueError(f"the bound on {name!r} must be a number, 0 or more, not {bound!r}")
    return bound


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
