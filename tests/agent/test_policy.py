import random
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise

import pytest

from interqos.agent.schemes import SCHEMES, scheme_named
from interqos.agent.schemes.exact.scheme import Exact
from interqos.agent.settings import Settings
from interqos.model.errors import InputError
from interqos.simulation import Simulator
from interqos.simulation.faults import FaultySimulator
from interqos.topos import load_scenario, scenario_from
from support.networks import BruteForce, network_of, random_document, random_fields, request_of, with_relationships
from support.tools import interqos

VALLEY = load_scenario("valley")
OVER, _, SHORT_CUT = VALLEY.requests
HONOURING = [name for name in SCHEMES if scheme_named(name).HONOURS_POLICY]


def related(seed):
    """A hierarchy, a network with plain borders too, or one whose providers may form a cycle."""
    rng = random.Random(seed)
    document = random_document(rng, rng.randint(3, 6), extra_borders=rng.randint(3, 6), closed_share=0.1)
    return rng, with_relationships(rng, document, share=(1, 1, 0.6, 1)[seed % 4], cycles=seed % 4 == 3)


def trials(scheme, seeds, **settings):
    for seed in seeds:
        rng, document = related(seed)
        network, judge = network_of(document), BruteForce(document)
        simulator = Simulator(network, Settings(**{"explain_refusals": False} | settings))
        for _ in range(8):
            fields = random_fields(rng, *rng.sample(list(network.hosts), 2), most_bounds=3)
            unruled = BruteForce(
                {
                    **document,
                    "domains": {
                        name: {**each, "providers": [], "peers": [], "transit": True}
                        for name, each in document["domains"].items()
                    },
                }
            )
            unruled.reserved = judge.reserved.copy()
            best, result = judge.best(fields), simulator.reserve(request_of(network, fields, scheme=scheme))
            yield result, judge.accept(fields, result) if result.found else None, best, partial(unruled.best, fields)


@pytest.mark.parametrize("seeds", [range(120), pytest.param(range(120, 3000), marks=pytest.mark.soak)])
@pytest.mark.slow
def test_exact_is_the_best_of_all_valley_free_paths(seeds):
    results, scores, bests, _ = zip(*trials("exact", seeds))
    assert scores == bests
    assert all(result.outcome.optimal for result in results if result.found)
    assert 0.3 < sum(result.found for result in results) / len(results) < 0.9


@pytest.mark.parametrize("scheme", HONOURING)
def test_every_other_path_is_valley_free(scheme):
    assert sum(result.found for result, *_ in trials(scheme, range(12))) > 20


@pytest.mark.slow
def test_a_refusal_blames_policy_only_when_that_is_the_cause():
    blamed = 0
    for result, _, _, unruled in trials("exact", range(40), explain_refusals=True):
        if not result.found and result.network.federation.policy:
            assert ("policy forbids every path that" in result.outcome.reason) <= (unruled() is not None)
            assert ("policy" in result.outcome.reason) >= (unruled() is not None), result.outcome.reason
            blamed += "policy" in result.outcome.reason
    assert blamed > 10


def test_the_refusal_says_what_policy_leaves():
    simulator = Simulator(VALLEY.network)
    assert simulator.reserve(SHORT_CUT).outcome.reason == (
        "policy forbids every path that meets the bounds; "
        "delay ≤ 10 ms cannot be met: the least on offer on valley-free paths is 20 ms"
    )
    assert "policy" not in simulator.reserve(replace(SHORT_CUT, bounds={"delay": 10**6})).outcome.reason
    assert "policy of domain Shop" in simulator.reserve(replace(OVER, via=("Left", "Shop", "Right"))).outcome.reason


@pytest.mark.parametrize("scheme", sorted(SCHEMES.keys() - set(HONOURING)))
def test_a_scheme_that_cannot_keep_the_rule_refuses(scheme):
    with pytest.raises(InputError, match=r"cannot keep paths valley-free.*exact can"):
        Simulator(VALLEY.network).reserve(replace(OVER, scheme=scheme, bounds={"bandwidth": 1}))


def test_commands_refuse_or_leave_out_such_a_scheme():
    done = interqos("route", "valley", "--scheme", "pcsp")
    assert (done.returncode, done.stdout) == (2, "") and "exact can" in done.stderr
    assert "cannot take every request: staircase" in interqos("compare", "valley").stdout


@dataclass(frozen=True)
class Lawless(Exact):
    async def find(self, search, via):
        search.demand, search.heeds_policy = replace(search.demand, inquiry=True), False
        return await super().find(search, via)


@pytest.mark.parametrize("middle", [[], ["M"]], ids=["at once", "after a border with no relationship"])
def test_a_domain_refuses_to_hold_a_valley_whatever_the_scheme_says(monkeypatch, middle):
    monkeypatch.setitem(SCHEMES, "lawless", Lawless)
    chain = ["A", "B", *middle, "C"]
    domains = {name: {"switches": [name.lower()], "hosts": {f"h{name}": name.lower()}} for name in chain}
    domains["B"]["providers"], domains[chain[-2]]["peers"] = ["A"], ["C"]
    links = [{"ends": [one.lower(), other.lower()]} for one, other in pairwise(chain)]
    network = network_of({"domains": domains, "links": links})
    simulator = Simulator(network)
    result = simulator.reserve(request_of(network, {"from": "hA", "to": "hC", "bandwidth": 1, "scheme": "lawless"}))
    assert f"policy of domain {chain[-2]} forbids" in result.outcome.reason
    assert not any(agent._domain.ledger.allocations for agent in simulator.agents.values())


def test_a_domain_is_told_only_its_own_relationships():
    known = VALLEY.network.slices["Left"]
    assert {each.name: each.relation for each in known.neighbours} == {"Big": "provider", "Shop": "customer"}
    assert "Right" not in repr(known)


@pytest.mark.slow
def test_cached_closures_follow_links_that_get_better_and_worse():
    for seed in range(0, 120, 4):
        rng, document = related(seed)
        network = network_of(document)
        simulator = Simulator(network, Settings(explain_refusals=False))
        for _ in range(12):
            fields = {"from": "hD0", "to": rng.choice(list(network.hosts)[1:]), "delay": 30}
            result = simulator.reserve(request_of(network, fields))
            assert result.metrics.get("cost") == BruteForce(document).best(fields)
            link, cost = rng.randrange(len(document["links"])), rng.choice([0, 0, 30])
            document["links"][link]["cost"] = document["links"][link].get("reverse", {})["cost"] = cost
            simulator.revalue_link(link, {"cost": cost * 10**6})


def test_a_small_hierarchy_routes_round_a_dead_provider():
    simulator = FaultySimulator(VALLEY.network)
    request = request_of(VALLEY.network, {"from": "h3", "to": "h2"})
    assert simulator.reserve(request).path == ["shop", "right"]
    simulator.crash("Big")
    simulator.run_until(simulator.now + 1)
    assert simulator.reserve(request).path == ["shop", "right"]


def test_relationships_can_be_added_to_a_running_network():
    simulator = Simulator(replace(VALLEY.network, relations={}))
    assert simulator.reserve(OVER).domains == ["Left", "Shop", "Right"]
    with simulator.editing() as edit:
        edit.set_relations("Shop", providers=["Left", "Right"])
    assert simulator.reserve(OVER).domains == ["Left", "Big", "Right"]


@pytest.mark.parametrize(
    ("a", "b", "cause"),
    [
        ({"providers": ["B"]}, {"providers": ["A"]}, "A cannot be both a customer and a provider of B"),
        ({"providers": ["B"], "peers": ["B"]}, {}, "B cannot be both a provider and a peer of A"),
        ({"peers": ["A"]}, {}, "cannot be its own peer"),
        ({"peers": ["b"]}, {}, "did you mean 'B'"),
        ({"peers": ["C"]}, {}, "no link joins domains A and C"),
        ({"peers": "B"}, {}, "must be a list"),
    ],
)
def test_relationships_that_make_no_sense(a, b, cause):
    domains = {"A": {"switches": ["a"], **a}, "B": {"switches": ["b"], **b}, "C": {"switches": ["c"]}}
    with pytest.raises(InputError, match=cause):
        scenario_from({"domains": domains, "links": [{"ends": ["a", "b"]}]})
