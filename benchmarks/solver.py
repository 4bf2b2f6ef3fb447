"""The library's solver beside cspy and networkx, on the same queries in one run. Each gets its best of three."""

import signal
from collections.abc import Callable, Iterator
from itertools import pairwise
from random import Random
from statistics import median
from time import perf_counter
from typing import Any

import networkx as nx
import numpy as np

from interqos.routing import Router

from .harness import Line, seconds

_QUERIES, _REPEATS, _PATIENCE_S = 9, 3, 2


def _waxman(nodes: int, rng: Random) -> Any:
    chance, graph = np.random.default_rng(rng.randrange(2**32)), nx.Graph()
    points = chance.random((nodes, 2))
    for new in range(1, nodes):
        weights = np.exp(-np.linalg.norm(points[:new] - points[new], axis=1) / 0.28)
        graph.add_edges_from((new, int(old)) for old in chance.choice(new, min(2, new), False, weights / weights.sum()))
    return graph


def _grid(side: int, _: Random) -> Any:
    return nx.convert_node_labels_to_integers(nx.grid_2d_graph(side, side))


FAMILIES = {
    "Waxman 150, k=2": (_waxman, 150, 2),
    "Waxman 1,000, k=2": (_waxman, 1000, 2),
    "Waxman 10,000, k=2": (_waxman, 10_000, 2),
    "grid 50×50, k=2": (_grid, 50, 2),
    "grid 50×50, k=3": (_grid, 50, 3),
}


def _query(graph: Any, names: list[str], rng: Random) -> tuple[int, int, dict[str, float]]:
    """Bounds that bite: each lies midway between its metric's least value and the cheapest path's."""
    router = Router(graph, names)
    while True:
        source, target = rng.sample(list(graph), 2)
        cheapest = router.constrained_path(source, target).metrics
        bounds = {
            name: (router.constrained_path(source, target, minimize=name).metrics[name] + cheapest[name]) // 2
            for name in names[1:]
        }
        if any(bounds[name] < cheapest[name] for name in bounds) and router.pareto_paths(
            source, target, ["cost"], bounds=bounds
        ):
            return source, target, bounds


def _cspy_seconds(graph: Any, source: int, target: int, bounds: dict[str, float], cost: float) -> float:
    """The other solver's time in the quicker of its two directions, without its constructor."""
    from cspy import BiDirectional

    names, directed = {source: "Source", target: "Sink"}, nx.DiGraph(n_res=len(bounds))
    for tail, head, values in graph.to_directed().edges(data=True):
        if head != source and tail != target:
            resources = np.array([float(values[name]) for name in bounds])
            directed.add_edge(names.get(tail, tail), names.get(head, head), weight=values["cost"], res_cost=resources)
    times = []
    for direction in ("both", "forward") * _REPEATS:
        search = BiDirectional(
            directed, list(map(float, bounds.values())), [0.0] * len(bounds), direction=direction, time_limit=10
        )
        times.append(seconds(search.run))
        if direction == "forward" and times[-1] < 10 and search.total_cost != cost:
            raise AssertionError(f"cspy found cost {search.total_cost}, and we found {cost}")
    return min(times)


def _filter_seconds(graph: Any, source: int, target: int, bounds: dict[str, float]) -> float | None:
    def give_up(*_: object) -> None:
        raise TimeoutError

    signal.signal(signal.SIGALRM, give_up)
    signal.setitimer(signal.ITIMER_REAL, _PATIENCE_S, 1)  # repeated, since one that lands in a finaliser is lost
    start = perf_counter()
    try:
        for path in nx.shortest_simple_paths(graph, source, target, "cost"):
            if all(sum(graph.edges[edge][name] for edge in pairwise(path)) <= bound for name, bound in bounds.items()):
                break
        return perf_counter() - start
    except TimeoutError:
        return None
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)


def _family(name: str, make: Callable[[int, Random], Any], size: int, metrics: int) -> Iterator[Line]:
    rng, names = Random(1), ["cost", "delay", "risk"][:metrics]
    graph = make(size, rng)
    for _, _, values in graph.edges(data=True):
        values.update({each: rng.randint(1, 100) for each in names})
    router, cold, warm, theirs, filtered = Router(graph, names), [], [], [], []
    for index in range(_QUERIES + 1):
        source, target, bounds = _query(graph, names, rng)

        def solve() -> float:
            return router.constrained_path(source, target, bounds=bounds).metrics["cost"]  # noqa: B023

        times = seconds(lambda: (router.forget_look_ahead(), solve()), _REPEATS), seconds(solve, _REPEATS)  # type: ignore[func-returns-value]
        if index:  # the first query builds the arrays
            cold.append(times[0])
            warm.append(times[1])
            theirs.append(_cspy_seconds(graph, source, target, bounds, solve()))
            if plain := _filter_seconds(graph, source, target, bounds):
                again = (_filter_seconds(graph, source, target, bounds) or plain for _ in range(_REPEATS - 1))
                filtered.append(min(plain, *again) / times[0])
    for what, ours, target_ratio in (("nothing cached", cold, 3), ("look-ahead cached", warm, 15)):
        ratio = median(theirs) / median(ours)
        measured = f"{ratio:.1f} times ({median(ours) * 1000:.3f} ms beside {median(theirs) * 1000:.2f})"
        yield Line(f"{name}: beside cspy, {what}", measured, f"{target_ratio} times", ratio >= target_ratio)
    if filtered:
        measured = f"{median(filtered):.0f} times, on the {len(filtered)} of {_QUERIES} that it finished"
        yield Line(f"{name}: beside k shortest paths", measured, "100 times", median(filtered) >= 100)


def run() -> Iterator[Line]:
    for name, family in FAMILIES.items():
        yield from _family(name, *family)
