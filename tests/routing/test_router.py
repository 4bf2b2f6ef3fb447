import json
import random

import networkx as nx
import numpy as np
import pytest

from interqos.routing import Router, constrained_path, pareto_paths
from support.tools import public_data

NAMES = ("cost", "delay", "risk")

pytestmark = pytest.mark.usefixtures("either_kernel")


def random_graph(rng, kind):
    graph, nodes = kind(), ["s", "t", 3, (4, 5), frozenset([6]), 7.5]
    graph.add_nodes_from(nodes)
    for _ in range(13):
        graph.add_edge(*rng.choices(nodes, k=2), bw=rng.randint(1, 9), **{name: rng.randint(0, 6) for name in NAMES})
    return graph


def feasible_vectors(graph, bounds, floor):
    for edges in nx.all_simple_edge_paths(graph, "s", "t"):
        totals = {name: sum(graph.edges[edge][name] for edge in edges) for name in NAMES}
        if all(totals[name] <= bounds[name] for name in bounds) and all(graph.edges[e]["bw"] >= floor for e in edges):
            yield tuple(totals.values())


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph, nx.MultiGraph, nx.MultiDiGraph])
def test_equals_brute_force(kind):
    rng, found = random.Random(1), 0
    for _ in range(150):
        graph, bounds, floor = random_graph(rng, kind), {"delay": rng.randint(2, 12), "risk": 9}, rng.randint(0, 3)
        vectors, limits = set(feasible_vectors(graph, bounds, floor)), {"bounds": bounds, "at_least": {"bw": floor}}
        front = {v for v in vectors if not any(u != v and all(map(int.__le__, u, v)) for u in vectors)}
        paths = pareto_paths(graph, "s", "t", NAMES, **limits)
        assert [tuple(path.metrics.values()) for path in paths] == sorted(front)
        if not vectors:
            with pytest.raises(nx.NetworkXNoPath):
                constrained_path(graph, "s", "t", **limits)
            continue
        found += 1
        best = constrained_path(graph, "s", "t", **limits)
        assert best.metrics["cost"] == sum(graph.edges[edge]["cost"] for edge in best.edges) == min(vectors)[0]
        tight = constrained_path(graph, "s", "t", minimize="tightness", **limits).metrics
        least = min(max(delay / bounds["delay"], risk / 9) for _, delay, risk in vectors)
        assert max(tight["delay"] / bounds["delay"], tight["risk"] / 9) == least
    assert 30 < found < 150


def test_finds_every_or_library_optimum():
    folder = public_data("rcsp")
    optima = json.loads((folder / "optima.json").read_text())
    assert optima["rcsp14.txt"] is None
    for name, optimum in optima.items():
        nodes, _, kinds, *numbers = map(int, (folder / name).read_text().split())
        bounds = {f"r{index}": limit for index, limit in enumerate(numbers[kinds : 2 * kinds])}
        rows, graph = numbers[(2 + nodes) * kinds :], nx.DiGraph()
        for tail, head, cost, *amounts in np.reshape(rows, (-1, 3 + kinds)).tolist():
            graph.add_edge(tail, head, cost=cost, **dict(zip(bounds, amounts)))
        try:
            cost = constrained_path(graph, 1, nodes, bounds=bounds).metrics["cost"]
        except nx.NetworkXNoPath:
            cost = None
        assert cost == optimum, name


def test_floats_on_the_bound_zero_cycles_and_an_empty_path():
    graph = nx.DiGraph()
    nx.add_cycle(graph, "sxy", cost=0, delay=0.0)
    graph.add_edge("y", "a", cost=np.int64(1), delay=0.1)
    graph.add_edge("a", "t", cost=1, delay=0.2)
    router = Router(graph, ["cost", "delay"])
    assert router.constrained_path("s", "t", bounds={"delay": 0.3}).nodes == list("sxyat")
    assert router.constrained_path("s", "s").nodes == ["s"]
    with pytest.raises(nx.NodeNotFound):
        router.constrained_path("s", "nowhere")
    with pytest.raises(ValueError, match="did you mean 'delay'"):
        router.constrained_path("s", "t", bounds={"dealy": 1})


@pytest.mark.parametrize("attributes", [{}, {"cost": -1}, {"cost": float("nan")}, {"cost": "5"}])
def test_a_bad_weight_names_its_edge(attributes):
    with pytest.raises(ValueError, match=r"edge \('s', 't'\).*'cost'"):
        constrained_path(nx.Graph([("s", "t", attributes)]), "s", "t")
