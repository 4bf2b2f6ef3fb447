import random
from dataclasses import replace

import pytest

from interqos.agent.settings import Settings
from interqos.simulation import Simulator
from interqos.topos import load_scenario
from support.networks import BruteForce, network_of, random_document, request_of

SCHEMES = ["staircase", "line-segment", "line-segment,mode=ahc"]


def trials(scheme):
    for seed in range(40):
        rng = random.Random(seed)
        document = random_document(rng, rng.randint(3, 5), extra_borders=3)
        network, judge = network_of(document), BruteForce(document)
        simulator = Simulator(network, Settings(explain_refusals=False))
        for _ in range(8):
            source, destination = rng.sample(list(network.hosts), 2)
            bounds = rng.sample([("security", rng.randint(1, 4)), ("bandwidth", rng.randint(1, 8))], rng.randint(1, 2))
            fields = {"from": source, "to": destination, "one_way": seed % 4 == 0, **dict(bounds)}
            feasible = judge.best(fields) is not None
            result = simulator.route(request_of(network, fields, scheme=f"{scheme},s=security"))
            if result.found:
                judge.accept(fields, result)
            yield result, feasible


def test_staircase_accepts_exactly_what_can_be_served():
    results = list(trials("staircase"))
    assert all(result.found == feasible for result, feasible in results)
    assert all(result.messages == 0 for result, feasible in results if not feasible)
    assert 0.2 < sum(feasible for _, feasible in results) / len(results) < 0.9


@pytest.mark.parametrize("scheme", SCHEMES[1:])
@pytest.mark.slow
def test_a_segment_that_promises_too_much_cranks_back(scheme):
    results = list(trials(scheme))
    assert any(result.crankbacks and not feasible for result, feasible in results)
    assert sum(result.found for result, _ in results) > 0.9 * sum(feasible for _, feasible in results)


@pytest.mark.parametrize("scheme", SCHEMES)
def test_out_and_back_without_its_delay_bound(scheme):
    scenario = load_scenario("out-and-back")
    wide = replace(scenario.requests[1], bounds={"bandwidth": 5 * 10**6}, scheme=scheme)
    assert Simulator(scenario.network).route(wide).domains == list("AXAB")


@pytest.mark.parametrize("scheme", SCHEMES)
def test_capacity_that_is_gone_is_forgotten_round_a_cycle(scheme):
    links = [("c", "d", 100), ("a", "d", 10), ("a", "b", 100), ("b", "c", 100), ("c", "a", 100)]
    domains = {name.upper(): {"switches": [name], "hosts": {f"h{name}": name}} for name in "abcd"}
    network = network_of({"domains": domains, "links": [{"ends": [a, b], "bw": bw} for a, b, bw in links]})
    simulator, request = Simulator(network), request_of(network, {"from": "hb", "to": "hd", "bw": 30, "scheme": scheme})

    def advertised():
        rows = [row for name in "ABC" for row in simulator.agents[name].tables()[0]["rows"]]
        return {tuple(row["segment"][0]) for row in rows if row["destination"] == network.hosts["hd"].address}

    result = simulator.route(request)
    assert advertised() == {(100, 70)}
    simulator.release(result)
    assert advertised() == {(100, 100)}
    simulator.set_link(0, up=False)
    assert advertised() == {(10, 10)}
    simulator.set_link(1, up=False)
    assert advertised() == set()
    simulator.set_link(0, up=True)
    assert simulator.route(request).found


def test_tc_keeps_quiet_about_a_small_change_and_nobody_advertises_unasked():
    network = load_scenario("three-ways-across").network
    epochs = {}
    for scheme in (*SCHEMES, "exact"):
        simulator = Simulator(network)
        simulator.route(request_of(network, {"from": "h1", "to": "h2", "bw": 0.1, "scheme": scheme}))
        epochs[scheme] = [table["epoch"] > 0 for table in simulator.agents["B"].tables()]
    assert list(epochs.values()) == [[True], [False], [True], []]
