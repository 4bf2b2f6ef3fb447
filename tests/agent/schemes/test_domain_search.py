import random
from dataclasses import replace

import pytest

from interqos.agent.schemes import SCHEMES
from interqos.agent.settings import Settings
from interqos.simulation import Simulator
from interqos.topos import load_scenario
from support.networks import BruteForce, network_of, random_document, random_fields, request_of


def trials(scheme, networks):
    for seed in range(networks):
        rng = random.Random(seed)
        document = random_document(rng, rng.randint(3, 5), extra_borders=rng.randint(2, 4), closed_share=0.15)
        network, judge = network_of(document), BruteForce(document)
        simulator = Simulator(network, Settings(explain_refusals=False))
        for _ in range(10):
            fields = random_fields(rng, *rng.sample(list(network.hosts), 2), most_bounds=3)
            best, result = judge.best(fields), simulator.reserve(request_of(network, fields, scheme=scheme))
            yield result, judge.accept(fields, result) if result.found else None, best


@pytest.mark.slow
def test_exact_equals_a_central_solver():
    results, scores, bests = zip(*trials("exact", 150))
    assert scores == bests
    found = [result for result in results if result.found]
    assert 0.3 < len(found) / len(results) < 0.9
    assert all(result.outcome.optimal for result in found)
    assert sum(len(set(result.domains)) < len(result.domains) for result in found) > 20


def test_exact_is_the_same_on_the_kernel_and_on_its_twin(compiled, monkeypatch):
    def answers():
        return [result.to_json() for result, _, _ in trials("exact", 10)]

    on_the_kernel = answers()
    monkeypatch.setenv("INTERQOS_KERNEL", "python")
    assert answers() == on_the_kernel


@pytest.mark.parametrize("scheme", ["flood", "pruned"])
def test_floods_give_only_real_paths(scheme):
    pairs = [(score, best) for _, score, best in trials(scheme, 30) if best is not None]
    assert all(score is None or score >= best for score, best in pairs)
    assert sum(score == best for score, best in pairs) > 0.6 * len(pairs)


def test_out_and_back():
    scenario = load_scenario("out-and-back")
    thin, wide = Simulator(scenario.network).route_all(scenario.requests)
    assert (thin.path, wide.path, wide.domains) == (["a1", "a2", "b1"], ["a1", "x1", "a2", "b1"], list("AXAB"))
    assert (wide.outcome.scheme, wide.metrics["cost"], wide.metrics["delay"]) == ("exact", 3, 10)


def test_exact_and_pruned_send_fewer_messages_than_flood():
    totals = dict.fromkeys(["flood", "pruned", "exact"], 0)
    for seed in range(3):
        scenario = load_scenario("two-level,domains=9,switches=4,requests=10", seed=seed)
        for scheme in totals:
            requests = [replace(request, scheme=scheme) for request in scenario.requests]
            totals[scheme] += sum(result.messages for result in Simulator(scenario.network).route_all(requests))
    assert totals["exact"] < totals["pruned"] < totals["flood"]


def test_with_loose_bounds_exact_contacts_only_its_path():
    scenario = load_scenario("two-level,domains=30,switches=5,requests=30")
    requests = [replace(request, bounds={"delay": 10**10}) for request in scenario.requests]
    for result in Simulator(scenario.network).route_all(requests):
        assert {name for name, part in result.parts.items() if part.messages} == set(result.domains)


def four_domains(**transit):
    links = [("a", "b", 20), ("b", "c", 20), ("a", "c", 30), ("c", "d", 10)]
    return network_of(
        {
            "domains": {
                name.upper(): {"switches": [name], "hosts": {f"h{name}": name}, "transit": transit.get(name, True)}
                for name in "abcd"
            },
            "links": [{"ends": [first, second], "delay": delay} for first, second, delay in links],
        }
    )


def test_the_papers_example_drops_the_copy_of_cost_40():
    network = four_domains()
    simulator = Simulator(network, Settings(trace=True))
    result = simulator.reserve(request_of(network, {"from": "ha", "to": "hd", "scheme": "pruned,alpha=0"}))
    said = [remark.text for remark in simulator.remarks[result.outcome.id] if remark.domain == "C"]
    assert "drops the copy of cost 40, having recorded cost 30" in said
    assert result.domains == ["A", "C", "D"] and said.count("passes the request to D") == 1


@pytest.mark.parametrize("scheme", SCHEMES)
def test_a_domain_without_transit_carries_only_its_own(scheme):
    network = four_domains(c=False)
    simulator = Simulator(network)
    found = {
        pair: simulator.reserve(request_of(network, {"from": pair[0], "to": pair[1], "scheme": scheme, "bw": 1})).found
        for pair in [("ha", "hd"), ("ha", "hc"), ("hc", "hd")]
    }
    assert list(found.values()) == [False, True, True]


@pytest.mark.parametrize("scheme", ["exact,labels=3", "flood,copies=1"])
def test_a_search_that_stops_at_a_limit_says_so(scheme):
    scenario = load_scenario("two-level,domains=8,requests=10")
    results = Simulator(scenario.network).route_all([replace(each, scheme=scheme) for each in scenario.requests])
    limited = [result.outcome for result in results if result.outcome.caveat]
    assert limited and all("not proven optimal" in each.caveat and not each.optimal for each in limited)
