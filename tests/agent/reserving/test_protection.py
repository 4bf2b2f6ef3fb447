import random
from collections import Counter
from itertools import combinations

import pytest

from interqos.agent.settings import Settings
from interqos.simulation import Simulator
from interqos.simulation.faults import FaultySimulator
from interqos.topos import load_scenario
from support.invariants import assert_empty, assert_not_oversubscribed
from support.networks import BruteForce, is_valley_free, network_of, random_document, request_of, with_relationships

DEMO = load_scenario("demo").network
TRAP = {
    "domains": {
        "A": {"switches": ["s", "a"], "hosts": {"h1": "s"}},
        "B": {"switches": ["b", "t"], "hosts": {"h2": "t"}},
    },
    "links": [{"ends": list(ends), "cost": 1 if ends in "sabt" else 5} for ends in ("sa", "ab", "bt", "sb", "at")],
}


def protect(simulator, **fields):
    return simulator.reserve(request_of(simulator.network, {"from": "h1", "to": "h2", "protect": True, **fields}))


def links_of(result):
    return {link.id for link, _ in result.steps[1:-1]}


class Pairs(BruteForce):
    def __init__(self, document, fields):
        super().__init__(document)
        self.fields, self.risks = fields, {}
        self.ends = self.switch_of[fields["from"]], self.switch_of[fields["to"]]

    def paths(self):
        stack = [([self.ends[0]], [])]
        while stack:
            nodes, arcs = stack.pop()
            if not is_valley_free(self.domains, self.crossed(nodes)):
                continue
            if self.feasible(self.fields, arcs) and nodes[-1] == self.ends[1]:
                yield arcs
            elif self.feasible(self.fields, arcs):
                onward = [(arc, head) for arc, (tail, head, _) in self.arcs.items() if tail == nodes[-1]]
                stack += [([*nodes, head], [*arcs, arc]) for arc, head in onward if head not in nodes]

    def uses(self, arcs):
        switches = {self.arcs[arc][1] for arc in arcs} - set(self.ends)
        domains = {self.domain_of[each] for each in switches} - {self.domain_of[each] for each in self.ends}
        more = {"links": set(), "switches": switches, "domains": domains}[self.fields["disjoint"]]
        return more.union(*({link, *self.risks.get(link, ())} for link, _ in arcs))

    def least_total(self):
        paths = [(self.score(self.fields, arcs), self.uses(arcs)) for arcs in self.paths()]
        return min((a + b for (a, one), (b, other) in combinations(paths, 2) if not one & other), default=None)


def test_both_paths_are_valley_free_and_the_best_such_pair():
    found = 0
    for seed in range(80):
        rng = random.Random(seed)
        document = with_relationships(rng, random_document(rng, 4, extra_borders=6), share=rng.choice([0.7, 1]))
        pairs = Pairs(document, {"from": "hD0", "to": "hD3", "disjoint": "links"})
        result = protect(Simulator(network_of(document), Settings(explain_refusals=False)), **pairs.fields)
        paths = [result, result.backup] if result.found else []
        assert all(is_valley_free(document["domains"], each.domains) for each in paths)
        costs = [values["cost"] for each in paths for values in each.link_values()]
        assert (sum(costs) / 10**6 if paths else None) == pairs.least_total()
        found += result.found
    assert found > 30


@pytest.mark.parametrize("disjoint", ["links", "switches", "domains"])
@pytest.mark.parametrize("seeds", [range(50), pytest.param(range(50, 1500), marks=pytest.mark.soak)])
def test_the_pair_is_the_one_that_brute_force_finds(disjoint, seeds):
    seen = Counter()
    for seed in seeds:
        rng = random.Random(seed)
        document = random_document(rng, 4, extra_borders=4)
        fields = {"from": "hD0", "to": "hD3", "bandwidth": rng.choice([1, 5]), "delay": rng.randint(15, 45)}
        pairs = Pairs(document, fields | {"disjoint": disjoint})
        for number, link in enumerate(document["links"]):
            if rng.random() < 0.15:
                pairs.risks[number] = link["risks"] = [rng.choice(["duct", "bridge"])]
        simulator = Simulator(network_of(document))
        result, least = (
            simulator.reserve(request_of(simulator.network, pairs.fields, protect=True)),
            pairs.least_total(),
        )
        assert result.found == (least is not None), seed
        seen[result.found, result.outcome.optimal] += 1
        if result.found:
            both = [[(link.id, way) for link, way in each.steps[1:-1]] for each in (result, result.backup)]
            assert all(pairs.feasible(fields, each) for each in both) and not set.intersection(*map(pairs.uses, both))
            total = sum(pairs.score(fields, each) for each in both)
            assert total == least or (not result.outcome.optimal and "limit" in result.outcome.caveat), seed
            simulator.release(result)
        simulator.run_until(simulator.now + 100)
        assert_empty(simulator)
    assert seen[True, True] > len(seeds) / 5 and seen[False, False] > len(seeds) / 20, seen


def test_the_best_path_is_passed_over_if_it_leaves_no_backup():
    result = protect(Simulator(network_of(TRAP)))
    assert {"".join(result.path), "".join(result.backup.path)} == {"sat", "sbt"} and result.outcome.optimal


def test_a_search_that_stops_early_names_its_limit():
    result = protect(Simulator(network_of(TRAP), Settings(pair_searches=2)))
    assert not result.found and "limit of 2 searches" in result.outcome.reason


def test_a_refusal_says_that_no_pair_exists():
    result = protect(Simulator(DEMO), disjoint="domains")
    assert result.outcome.reason == "there is no domain-disjoint backup for any path within the bounds"


def test_a_backup_is_booked_installed_and_takes_over():
    simulator = Simulator(DEMO)
    safe = protect(simulator, bandwidth=6)
    assert not links_of(safe) & links_of(safe.backup) and len(simulator.flows) == 6
    assert not simulator.reserve(request_of(DEMO, {"from": "h1", "to": "h2", "bandwidth": 6, "priority": "high"})).found
    simulator.set_link(safe.steps[2][0].id, up=False)
    current, state = simulator.current(safe)
    assert (state, current.outcome.path_id) == ("installed", safe.outcome.backup_id)
    simulator.set_link(safe.steps[2][0].id, up=True)
    simulator.run_until(simulator.now + 60)
    current, _ = simulator.current(safe)
    assert not links_of(current) & links_of(current.backup) and len(simulator.flows) == 6


def test_a_cut_while_every_controller_is_down_is_tidied_up_afterwards():
    simulator = FaultySimulator(DEMO)
    safe = protect(simulator, bandwidth=2)
    for name in "ABC":
        simulator.crash(name)
    simulator.flip_link(cut := safe.steps[3][0].id, up=False)
    for name in "ABC":
        simulator.restart(name)
    simulator.run_until(simulator.now + 60)
    current, state = simulator.current(safe)
    assert state == "installed" and cut not in links_of(current)
    assert_not_oversubscribed(simulator)
    simulator.release(current)
    simulator.run_until(simulator.now + 100)
    assert_empty(simulator)
