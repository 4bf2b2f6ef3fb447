import random
from collections import Counter

import pytest

from interqos.agent.schemes import SCHEMES
from interqos.agent.settings import Settings
from interqos.simulation import Simulator
from interqos.topos import load_scenario
from support.invariants import assert_empty, assert_not_oversubscribed
from support.networks import network_of, random_document, request_of

NETWORK = load_scenario("three-ways-across").network


def whole_link(priority, **more):
    return request_of(NETWORK, {"from": "h1", "to": "h2", "bandwidth": 20, "priority": priority, **more})


@pytest.mark.parametrize("scheme", SCHEMES)
def test_high_priority_takes_over_a_pre_reservation_but_never_a_confirmed_one(scheme):
    simulator = Simulator(NETWORK)
    held = simulator.reserve(whole_link("low", scheme=scheme), hold_only=True)
    assert held.found and not simulator.flows
    assert not simulator.reserve(whole_link("low", scheme=scheme)).found
    winner = simulator.reserve(whole_link("high", scheme=scheme))
    assert winner.found
    assert "high-priority request took over" in simulator.confirm(held).outcome.reason
    simulator.release(winner)
    assert simulator.reserve(whole_link("low", scheme=scheme)).found
    assert not simulator.reserve(whole_link("high", scheme=scheme)).found


def test_the_threshold_keeps_low_priority_from_starving():
    simulator, taken = Simulator(NETWORK), []
    for wait_s in (0, 0, 0, 0, 11):
        simulator.run_until(simulator.now + wait_s)
        both = simulator.reserve(whole_link("low"), hold_only=True), simulator.reserve(whole_link("high"))
        taken.append(both[1].found)
        for result in both:
            simulator.release(result)
    assert taken == [True, True, True, False, True]


def test_a_hold_expires_and_a_duration_ends():
    simulator = Simulator(NETWORK)
    held = simulator.reserve(whole_link("low"), hold_only=True)
    simulator.run_until(simulator.now + 61)
    assert "not confirmed within 60 s" in simulator.confirm(held).outcome.reason
    assert simulator.reserve(whole_link("low", duration=100)).found
    simulator.run_until(simulator.now + 99)
    assert len(simulator.flows) == 3
    simulator.run_until(simulator.now + 2)
    assert not simulator.flows and simulator.reserve(whole_link("low")).found


def test_the_oversubscription_check_can_fail():
    simulator = Simulator(NETWORK)
    simulator.reserve(whole_link("low"))
    next(iter(simulator.agents["B"]._domain.ledger.allocations)).rate += 1
    with pytest.raises(AssertionError):
        assert_not_oversubscribed(simulator)


class Watched(Simulator):
    def step(self):
        super().step()
        assert_not_oversubscribed(self)


@pytest.mark.slow
def test_overlapping_requests_take_overs_and_expiries():
    seen = Counter()
    for seed in range(12):
        rng = random.Random(seed)
        network = network_of(random_document(rng, 4, extra_borders=3))
        simulator, answers = Watched(network, Settings(hold_s=0.4, explain_refusals=seed % 2)), []
        requests = []
        for scheme in rng.choices(list(SCHEMES), k=40):
            source, destination = rng.sample(list(network.hosts), 2)
            fields = {"from": source, "to": destination, "bw": rng.randint(1, 6), "one_way": rng.random() < 0.2}
            lasts = {"duration": rng.choice([0.05, 0.3])} if rng.random() < 0.8 else {}
            requests.append(request_of(network, fields, scheme=scheme, priority=rng.choice(["low", "high"]), **lasts))
            simulator.prepare(requests[-1])
        for request in requests:
            simulator.run_until(simulator.now + rng.expovariate(50))
            hold_only = rng.random() < 0.3
            simulator.submit(
                request,
                lambda outcome, r=request, h=hold_only, to=answers: to.append((r, h, outcome)),
                hold_only=hold_only,
            )
        simulator.settle()
        simulator.run_until(simulator.now + 1)
        assert len(answers) == len(requests)
        for request, hold_only, outcome in answers:
            entry = simulator.agents[network.hosts[request.source].domain]._reservations.by_id.get(outcome.id)
            result = simulator.result(request, outcome)
            if outcome.found and not hold_only and not request.duration:
                link, way = result.steps[-1]
                assert entry.state == "installed" and link.ends[1 - way] == request.destination
                assert len(result.path) == outcome.values["hops"] + 1
                seen["kept"] += 1
            elif outcome.found and not hold_only:
                assert entry is None
            elif outcome.found:
                seen["taken over" if "took over" in entry.outcome.reason else "expired"] += 1
            simulator.release(result)
        assert not any(agent._domain.ledger.allocations for agent in simulator.agents.values())
        simulator.run_until(simulator.now + 61)
        assert_empty(simulator)
    assert min(seen[kind] for kind in ("kept", "taken over", "expired")) >= 5, seen


def test_blocked_arcs_are_exactly_those_that_cannot_be_used():
    rng, sizes = random.Random(1), set()
    simulator = Simulator(load_scenario("demo").network, Settings(explain_refusals=False))
    simulator.set_link(simulator.network.links_between("b1", "b3")[0].id, up=False)
    for _ in range(25):
        fields = {"bandwidth": rng.randint(1, 6), "one_way": rng.random() < 0.5, "peak": rng.choice([1, 15])}
        ends = dict(zip(("from", "to"), rng.sample(sorted(simulator.network.hosts), 2)))
        wanted = request_of(simulator.network, fields | ends, priority=rng.choice(["low", "high"]), scheme="id-mcp")
        simulator.reserve(wanted, hold_only=rng.random() < 0.5)
        for agent in simulator.agents.values():
            for search in agent._searches.by_tag.values():
                assert search.links.blocked() == {
                    arc for arc in range(len(search.graph.arcs)) if not search.links.can_use(arc)
                }
                sizes.add(len(search.links.blocked()))
    assert len(sizes) > 5
