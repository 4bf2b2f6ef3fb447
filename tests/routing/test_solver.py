"""Graphs too large for brute force, where the kernel grows its look-ahead in stages and the fallback uses scipy."""

import random
import subprocess
import sys
from math import inf

import networkx as nx
import pytest

from interqos.routing import Router, constrained_path, kernel_fallback
from interqos.routing.solver import Solver, compiled_kernel

NAMES = ["cost", "delay", "risk"]
LINE = [[(1, (1, 2), 0)], []]


def weighted(graph, rng, weights=range(5)):
    graph = nx.convert_node_labels_to_integers(graph)
    for _, _, values in graph.edges(data=True):
        values.update({name: rng.choice(weights) for name in NAMES}, bw=rng.randint(1, 20))
    return graph


def least_cost(graph, source, target, most_delay):
    """Dijkstra's algorithm on (node, delay so far), which knows nothing of labels or look-ahead."""
    layered = nx.DiGraph()
    for tail, head, values in graph.to_directed().edges(data=True):
        for spent in range(most_delay - values["delay"] + 1):
            layered.add_edge((tail, spent), (head, spent + values["delay"]), weight=values["cost"])
    layered.add_node((source, 0))
    reached = nx.single_source_dijkstra_path_length(layered, (source, 0))
    return min((cost for (node, _), cost in reached.items() if node == target), default=None)


@pytest.mark.parametrize("shape", [nx.grid_2d_graph(24, 24), nx.gnm_random_graph(900, 2400, seed=1, directed=True)])
def test_equals_dijkstra_on_the_layered_graph(shape, either_kernel):
    rng, costs = random.Random(1), []
    graph = weighted(shape, rng)
    router = Router(graph, NAMES)
    for _ in range(8):
        (source, target), most = rng.sample(list(graph), 2), rng.randint(6, 24)
        paths = router.pareto_paths(source, target, ["cost"], bounds={"delay": most})
        costs.append(paths[0].metrics["cost"] if paths else None)
        assert costs[-1] == least_cost(graph, source, target, most)
    assert 0 < costs.count(None) < 8


def test_ties_depend_neither_on_the_kernel_nor_on_what_is_cached(compiled, monkeypatch):
    rng = random.Random(2)
    graph = weighted(nx.grid_2d_graph(30, 30), rng, weights=(0, 1, 1, 2))
    queries = [
        (rng.randrange(900), rng.choice([0, 465]), {"delay": 45, "risk": 40}, minimize, {"bw": rng.randint(0, 3)})
        for minimize in ["cost", "tightness"] * 20
    ]

    def answers(router, forget=False):
        for source, target, bounds, minimize, floors in queries:
            if forget:
                router.forget_look_ahead()
            yield router.constrained_path(source, target, bounds=bounds, minimize=minimize, at_least=floors)

    cached, cold = list(answers(Router(graph, NAMES))), list(answers(Router(graph, NAMES), forget=True))
    monkeypatch.setenv("INTERQOS_KERNEL", "python")
    assert cached == cold == list(answers(Router(graph, NAMES)))


def test_a_search_survives_another_that_grows_its_trees(compiled):
    graph = weighted(nx.grid_2d_graph(40, 40), random.Random(3), weights=range(1, 99))
    adjacency = [
        [(head, (graph[tail][head]["cost"], graph[tail][head]["delay"]), head) for head in graph[tail]]
        for tail in graph
    ]

    def front(search):
        assert search.advance(10**9)
        return search.paths()

    def start(solver, source):
        return solver.search([(source, (0, 0))], (0,), (inf, inf), prune=True)

    solver = Solver(adjacency, 2, whole_trees=False)
    paused = start(solver, 820)
    assert not paused.advance(1000)
    assert front(start(solver, 1599))
    assert front(paused) == front(start(Solver(adjacency, 2, whole_trees=True), 820))


@pytest.mark.parametrize("nodes", [3, 500])
def test_integers_too_large_for_floats_stay_exact(nodes, either_kernel):
    graph = nx.MultiGraph()
    nx.add_path(graph, range(1, nodes), cost=1, delay=0)
    graph.add_edge(0, 1, cost=1, delay=2**60 + 1)
    graph.add_edge(0, 1, cost=2, delay=2**60)
    assert constrained_path(graph, 0, nodes - 1, bounds={"delay": 2**60}).metrics["cost"] == nodes


def test_a_seed_too_large_for_floats_stays_exact(either_kernel):
    search = Solver(LINE, 2, whole_trees=True).search([(0, (2**60, 0))], (1,), (2**62, 2**62))
    assert search.advance(1000) and search.paths() == [(0, 1, (2**60 + 1, 2), [0])]


def test_each_kernel_is_the_one_asked_for(either_kernel):
    search = Solver(LINE, 2, whole_trees=True).search([], (1,), (9, 9))
    assert type(search) is (compiled_kernel() or kernel_fallback).LabelSearch


@pytest.mark.parametrize(
    ("adjacency", "seed", "end", "limits"),
    [
        ([[(5, (1, 2), 0)]], (0, (0, 0)), 0, (9, 9)),
        ([[(0, (1,), 0)]], (0, (0, 0)), 0, (9, 9)),
        (LINE, (2, (0, 0)), 1, (9, 9)),
        (LINE, (0, (0,)), 1, (9, 9)),
        (LINE, (0, (0, 0)), 2, (9, 9)),
        (LINE, (0, (0, 0)), 1, (9,)),
    ],
)
def test_the_kernel_refuses_what_would_overrun_its_arrays(adjacency, seed, end, limits, compiled):
    with pytest.raises((ValueError, IndexError)):
        Solver(adjacency, 2, whole_trees=True).search([seed], (end,), limits)


ENDLESS = """
import signal
import networkx as nx
from interqos.routing import Router

graph = nx.MultiDiGraph()
for stage in range(40):
    graph.add_edge(stage, stage + 1, cost=2**stage, delay=0)
    graph.add_edge(stage, stage + 1, cost=0, delay=2**stage)
signal.signal(signal.SIGVTALRM, signal.default_int_handler)
try:
    signal.setitimer(signal.ITIMER_VIRTUAL, 0.1, 0.5)
    Router(graph, ["cost", "delay"]).pareto_paths(0, 40)
except KeyboardInterrupt:
    signal.setitimer(signal.ITIMER_VIRTUAL, 0)
    print("interrupted")
"""


def test_an_endless_search_can_be_interrupted(either_kernel):
    """Python drops an interrupt that lands in a finaliser, so it is repeated, in a process that can be ended."""
    assert subprocess.check_output([sys.executable, "-c", ENDLESS], text=True, timeout=60) == "interrupted\n"
