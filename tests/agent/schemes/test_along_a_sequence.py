import random
from dataclasses import replace
from fractions import Fraction
from socket import inet_aton

import pytest

from interqos.agent.schemes import SCHEMES
from interqos.agent.schemes.hid_mcp.precomputed_paths import PrecomputedPaths
from interqos.agent.settings import Settings
from interqos.pcep.messages import MessageType
from interqos.simulation import Simulator
from interqos.topos import load_scenario
from support.networks import BruteForce, network_of, random_document, random_fields, request_of

QUIET = Settings(explain_refusals=False)


def trials(scheme, networks):
    """Each request's score under the scheme, beside the best for its sequence. Reservations pile up."""
    for seed in range(networks):
        rng = random.Random(seed)
        document = random_document(rng, rng.randint(1, 4), switches=4)
        document["domains"]["D0"]["hosts"]["near"] = rng.choice(document["domains"]["D0"]["switches"])
        network, judge, sequence = network_of(document), BruteForce(document), list(document["domains"])
        simulator = Simulator(network, QUIET)
        for _ in range(4):
            fields = random_fields(rng, "near", f"h{sequence[-1]}")
            best = judge.best(fields, sequence)
            result = simulator.reserve(request_of(network, fields, scheme=scheme, via=sequence))
            yield judge.accept(fields, result) if result.found else None, best


def assert_equals_brute_force(scheme, networks):
    scores, bests = zip(*trials(scheme, networks))
    assert scores == bests
    assert 0.2 < bests.count(None) / len(bests) < 0.8


def test_id_mcp_equals_brute_force(either_kernel):
    assert_equals_brute_force("id-mcp", 300)


def test_exact_equals_brute_force():
    assert_equals_brute_force("exact", 40)


def test_both_kernels_send_the_same_bytes(compiled, monkeypatch):
    scenario = load_scenario("waxman,domains=3,switches=30,hosts=4,requests=80")

    def exchange():
        sent = []
        simulator = Simulator(scenario.network, tap=lambda *message: sent.append(message))
        results = simulator.route_all(replace(each, scheme="id-mcp") for each in scenario.requests)
        assert any(each.found for each in results)
        searches = [search for agent in simulator.agents.values() for search in agent._searches.by_tag.values()]
        return sent, [each.path for each in results], [search.solver.largest_front for search in searches]

    with_the_kernel = exchange()
    monkeypatch.setenv("INTERQOS_KERNEL", "python")
    assert exchange() == with_the_kernel


@pytest.mark.slow
def test_unlimited_crankback_finds_a_path_exactly_when_there_is_one():
    assert all((score is None) == (best is None) for score, best in trials("hid-crankback,k=inf,l=inf", 200))


@pytest.mark.parametrize(
    "scheme", ["brpc", "per-domain", "hid-local", "hid-crankback,k=1,l=1", "hid-local,threshold=9"]
)
@pytest.mark.slow
def test_heuristics_may_miss_but_never_break_a_bound(scheme):
    pairs = [(score, best) for score, best in trials(scheme, 100) if best is not None]
    assert all(score is None or score >= best for score, best in pairs)
    assert sum(score is not None for score, _ in pairs) > 0.8 * len(pairs)
    assert any(score != best for score, best in pairs)


def test_the_judge_notices_a_broken_bound():
    document = random_document(random.Random(3), 2)
    network, fields = network_of(document), {"from": "hD0", "to": "hD1"}
    with pytest.raises(AssertionError):
        BruteForce(document).accept({**fields, "hops": 0}, Simulator(network).reserve(request_of(network, fields)))


@pytest.mark.parametrize(
    "scheme", ["per-domain", "brpc", "id-mcp", "hid-local", "hid-crankback", "flood", "pruned", "exact"]
)
def test_three_ways_across(scheme):
    scenario = load_scenario("three-ways-across")
    results = Simulator(scenario.network).route_all([replace(each, scheme=scheme) for each in scenario.requests])
    expected = {
        "loose": ("a1 a2 b1 b2 b4 c1", 5, 32, 0.5),
        "quick": ("a1 a2 b1 b3 b4 c1", 13, 16, 1.3),
        "steady": ("a1 a2 b1 b5 b6 b4 c1", 21, 22, 0.8),
    }
    for missed in {"brpc": ["quick", "steady"], "hid-local": ["steady"]}.get(scheme, []):
        del expected[missed]
    assert expected == {
        each.request.name: (" ".join(each.path), *map(each.metrics.get, ("cost", "delay", "jitter")))
        for each in results
        if each.found
    }
    assert [each.crankbacks for each in results[:3]] == [0, 0, scheme == "hid-crankback"]


@pytest.mark.parametrize("scheme", SCHEMES)
def test_no_interior_switch_is_named_between_domains(scheme):
    scenario, sent = load_scenario("two-level,domains=4,switches=8"), []
    network = scenario.network
    simulator = Simulator(network, tap=lambda *message: sent.append(message[3]))
    bounds = {"bandwidth": 10**6}
    requests = [replace(each, scheme=scheme, bounds=bounds) for each in scenario.requests]
    assert all(result.found for result in simulator.route_all(requests))
    borders = {switch.name for known in network.slices.values() for switch in known.far_ends}
    traffic = b"".join(sent)
    named = {
        name for name, at in network.switches.items() if inet_aton(at.address) in traffic or name.encode() in traffic
    }
    assert named and named <= borders < set(network.switches)


def test_a_vspt_longer_than_one_message():
    links = [
        {"ends": [f"b{stage}", f"b{stage + 1}"], metric: 2**stage, other: 0}
        for stage in range(11)
        for metric, other in (("cost", "delay"), ("delay", "cost"))
    ]
    domains = {
        "A": {"switches": ["a"], "hosts": {"h1": "a"}},
        "B": {"switches": [f"b{stage}" for stage in range(12)], "hosts": {"h2": "b11"}},
    }
    network, kinds = network_of({"domains": domains, "links": [*links, {"ends": ["a", "b0"], "delay": 1}]}), []
    simulator = Simulator(network, tap=lambda *message: kinds.append(message[3][1]))
    result = simulator.reserve(request_of(network, {"from": "h1", "to": "h2", "delay": 2001, "scheme": "id-mcp"}))
    assert (result.metrics["cost"], result.metrics["delay"]) == (2047 - 2000 + 1, 2001)
    assert kinds.count(MessageType.REPLY) > 1


def test_per_domain_cranks_back_to_another_exit():
    domains = {
        "A": {"switches": ["a"], "hosts": {"h1": "a"}},
        "B": {"switches": ["b1", "b2"], "hosts": {"h2": "b2"}},
    }
    links = [{"ends": ["a", "b1"]}, {"ends": ["a", "b2"], "cost": 5}, {"ends": ["b1", "b2"], "delay": 50}]
    network, fields = network_of({"domains": domains, "links": links}), {"from": "h1", "to": "h2", "delay": 10}
    result = Simulator(network).reserve(request_of(network, fields, scheme="per-domain"))
    assert (result.path, result.crankbacks) == (["a", "b2"], 1)
    assert not Simulator(network).reserve(request_of(network, fields, scheme="per-domain,exits=1")).found


def test_segments_refresh_past_the_threshold_and_on_the_period():
    network = load_scenario("three-ways-across").network
    simulator, fields = Simulator(network), {"from": "h1", "to": "h2", "scheme": "hid-local"}
    simulator.reserve(request_of(network, fields, bandwidth=3))
    table = simulator.agents["B"]._domain.view.table(PrecomputedPaths, 30, 0.2)
    assert table.refreshes == 1
    simulator.reserve(request_of(network, fields, bandwidth=3))
    assert table.refreshes == 2
    simulator.run_until(simulator.now + 31)
    assert table.refreshes == 3


def test_all_paths_are_the_pareto_front_by_brute_force():
    sizes = []
    for seed in range(25):
        document = random_document(random.Random(seed), 3, switches=4)
        network, judge, sequence = network_of(document), BruteForce(document), ["D0", "D1", "D2"]
        fields, front = {"from": "hD0", "to": "hD2", "delay": 60, "one_way": True}, []
        # The cheapest path, then the cheapest that is quicker than that, and so on.
        while (
            cost := judge.best(fields | {"delay": front[-1][1] - Fraction(1, 20) if front else 60}, sequence)
        ) is not None:
            front.append((cost, judge.best(fields | {"cost": cost, "minimize": "delay"}, sequence)))
        for scheme in ("id-mcp", "pid-mcp", "kid-mcp,k=1000"):
            results = Simulator(network).all_paths(request_of(network, fields, scheme=scheme, via=sequence))
            found = [(each.metrics["cost"], Fraction(str(each.metrics["delay"]))) for each in results if each.found]
            assert found == front
        sizes.append(len(front))
    assert max(sizes) > 3


def test_a_small_k_keeps_few_paths_and_the_mean_ratio_can_choose():
    network = load_scenario("lattice,domains=2,switches=16").network
    request, simulator = request_of(network, {"from": "h1", "to": "h2", "delay": 90, "cost": 900}), Simulator(network)
    every = simulator.all_paths(request)
    assert len(simulator.all_paths(replace(request, scheme="kid-mcp,k=1"))) == 1 < len(every)
    chosen = simulator.reserve(replace(request, scheme="id-mcp,order=mean"))
    assert chosen.path == min(every, key=lambda each: each.metrics["delay"] / 90 + each.metrics["cost"] / 900).path
