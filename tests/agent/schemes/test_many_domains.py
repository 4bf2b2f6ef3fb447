import random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from interqos.agent.schemes.exact import lower_bounds
from interqos.agent.schemes.exact.rows import Rows
from interqos.agent.settings import Settings
from interqos.model.errors import InputError
from interqos.model.metrics import UNLIMITED
from interqos.simulation import Simulator, simulator
from interqos.topos import load_scenario
from interqos.topos.generators import Internet, TwoLevel
from support.central import Central
from support.networks import BruteForce, network_of, random_document, random_fields, request_of


def assert_exact(document, world, requests):
    central, rng, found = Central(document), random.Random(0), 0
    for _ in range(requests):
        ends, delay, rate = rng.sample(list(world.network.hosts), 2), rng.randint(10, 50), rng.choice([1, 1, 30])
        fields = {"from": ends[0], "to": ends[1], "delay": delay, "bandwidth": rate}
        result = world.reserve(request_of(world.network, fields))
        assert result.metrics.get("cost") == central.least_cost(*ends, delay, rate)
        assert result.outcome.optimal == result.found
        world.release(result)
        found += result.found
    assert requests / 4 < found < requests


@pytest.mark.parametrize("domains", [1500, pytest.param(20_000, marks=pytest.mark.soak)])
@pytest.mark.slow
def test_a_large_hierarchy_is_exact_and_speaks_only_when_asked(domains):
    document, pairs = Internet(domains=domains, requests=0).generate(random.Random(1)), set()
    network = network_of(document)
    world = Simulator(network, tap=lambda _, *sent: pairs.add(sent[:2]))
    assert network.federation.large and not pairs
    assert_exact(document, world, 40)
    refused = world.reserve(request_of(network, {"from": "h700", "to": "h900", "bandwidth": 101})).outcome
    assert refused.reason == "bandwidth ≥ 101 Mbit/s cannot be met within policy"
    neighbours = {tuple(network.domains[name].address for name in pair) for pair in network.control_delays}
    assert pairs < neighbours and len(pairs) < len(neighbours) / 2 and not world.advertisements


@pytest.mark.slow
def test_a_large_hierarchy_opens_its_other_sessions_for_a_scheme_that_needs_them(monkeypatch):
    monkeypatch.setattr("interqos.model.policy.LARGE_FROM", 10)
    scenario = load_scenario("internet,domains=40")
    world, request = Simulator(scenario.network), scenario.requests[0]
    best = world.reserve(request)
    fields = {"from": request.source, "to": request.destination}
    assert best.found and world.reserve(request_of(world.network, fields, scheme="id-mcp")).found
    assert world.reserve(request_of(world.network, fields, protect=True)).outcome.id
    monkeypatch.setattr(simulator, "MOST_WITH_FULL_TABLES", 30)
    with pytest.raises(InputError, match="there is only exact"):
        world.reserve(request_of(world.network, fields, scheme="brpc"))


@pytest.mark.slow
def test_tables_stop_growing_and_stay_exact(monkeypatch):
    monkeypatch.setattr(lower_bounds, "MOST_ROWS", 13)
    document = TwoLevel(domains=60, switches=3, requests=0).generate(random.Random(2))
    world = Simulator(network_of(document), Settings(explain_refusals=False))
    assert_exact(document, world, 40)
    tables = [agent._domain.view.running(lower_bounds.LookAhead) for agent in world.agents.values()]
    assert all(table.folded and len(table._rows) == 13 for table in tables)


@pytest.mark.slow
def test_folded_rows_are_true_for_every_metric(monkeypatch):
    monkeypatch.setattr(lower_bounds, "MOST_ROWS", 3)
    for seed in range(30):
        rng = random.Random(seed)
        document = random_document(rng, 6, extra_borders=3)
        network, judge = network_of(document), BruteForce(document)
        world = Simulator(network, Settings(explain_refusals=False))
        for _ in range(8):
            fields = random_fields(rng, *rng.sample(list(network.hosts), 2), most_bounds=2)
            best, result = judge.best(fields), world.reserve(request_of(network, fields))
            assert (judge.accept(fields, result) if result.found else None) == best


def test_a_domains_hosts_share_their_rows():
    def advertised(hosts):
        scenario = load_scenario(f"two-level,domains=20,switches=4,hosts={hosts}")
        (world := Simulator(scenario.network)).prepare(scenario.requests[0])
        return world.advertisement_bytes

    assert advertised(50) < 1.2 * advertised(1)


@given(st.dictionaries(st.integers(0, 2**32 - 1), st.tuples(*[st.integers(0, UNLIMITED)] * 3), min_size=1))
@settings(derandomize=True, max_examples=50)
def test_rows_survive_the_wire(table):
    keys, values = Rows.least([Rows.read(record, 3) for record in Rows.of(table, 3).records(0)], 3)
    assert dict(zip(keys.tolist(), map(tuple, values.tolist()))) == table
