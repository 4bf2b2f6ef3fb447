import random
from collections import Counter

import networkx as nx
import pytest

from interqos.agent.schemes.pcsp.link_state import LinkEstimate
from interqos.agent.schemes.pcsp.selection import Needs, Option, initial_tickets, select, share_tickets
from interqos.agent.schemes.pcsp.tables import Paths, Summary
from interqos.agent.settings import Settings
from interqos.model.errors import InputError
from interqos.model.metrics import UNLIMITED
from interqos.simulation import Simulator
from interqos.topos import load_scenario
from support.networks import BruteForce, network_of, random_document, request_of

QUIET = Settings(explain_refusals=False)


def path(delay, cost, off=0, bandwidth=100):
    return Summary(cost, 1, delay, delay - off, delay + off, bandwidth, bandwidth, bandwidth)


def neighbour(arc, delay, cost, lc, bq, widest=None, maybe_quickest=None):
    return Option(arc, cost, delay, 1, Paths(lc, bq, widest or bq, maybe_quickest or bq, widest or bq, lc))


TABLE_1 = [
    neighbour(1, 80 + 40, 60 + 20, lc=path(40, 20), bq=path(30, 50)),
    neighbour(2, 80 + 10, 60 + 40, lc=path(70, 25), bq=path(10, 30)),
    neighbour(3, 80 + 20, 60 + 20, lc=path(80, 10), bq=path(20, 50)),
]


def test_table_1():
    choice = select(TABLE_1, Needs(delay=170), 120)
    assert (choice.least_cost, choice.find.arc, [option.arc for option in choice.probes]) == (100, 1, [3])


def test_no_find_is_sent_unless_one_was_chosen():
    assert select(TABLE_1[1:], Needs(delay=170), 120).find is None


def test_a_bq_path_equal_to_the_lc_path_does_not_cancel_the_find():
    assert select([neighbour(1, 0, 0, lc=path(5, 5), bq=path(5, 5))], Needs(delay=9), UNLIMITED).find.arc == 1


def test_the_loose_test_does_not_rest_on_the_bq_paths_variation():
    option = neighbour(1, 0, 0, lc=path(10, 1), bq=path(10, 1), maybe_quickest=path(13, 1, off=6))
    assert select([option], Needs(delay=9), UNLIMITED).probes == [option]


def test_with_both_bounds_one_path_must_meet_both_strictly():
    option = neighbour(1, 0, 0, lc=path(50, 1, 0, 1), bq=path(5, 2, 0, 1), widest=path(50, 3, 0, 100))
    assert select([option], Needs(delay=9, bandwidth=10), UNLIMITED)[:3] == (UNLIMITED, None, [option])


def test_a_ticket_is_set_aside_for_the_path_that_set_c_min():
    needs = Needs(delay=170)
    assert share_tickets(select(TABLE_1, needs, 120), needs, 1, 1, 60, 80) == {1: (0, 1), 3: (1, 0)}
    backed_by_bq = select(TABLE_1[2:], needs, 200)
    assert backed_by_bq.least_cost == 130 and share_tickets(backed_by_bq, needs, 1, 0, 60, 80) == {3: (1, 0)}


def test_initial_tickets():
    paths = Paths(*[path(100, 1, off=20)] * 6)
    tickets = [initial_tickets(paths, Needs(delay=bound)) for bound in (80, 120, 150, 180, 999)]
    assert tickets == [(4, 6), (1, 6), (1, 4), (1, 2), (1, 2)]


def test_variation_follows_equations_5_and_6_and_gamma_adapts():
    by_threshold = LinkEstimate(1000, threshold=0.1)
    by_threshold.observe(1100)
    assert by_threshold.spread(0) == (1000, 900, 1100)
    by_threshold.observe(2000)
    assert (by_threshold.advertised, by_threshold.variation) == (2000, 1.5 * 200)
    periodic = LinkEstimate(1000)
    periodic.tick(1400)
    assert periodic.variation == 1.5 * (0.25 * 2 * 400)
    for _ in range(5):
        periodic.tick(1400)
    assert periodic.variation == pytest.approx(1.5 * 0.9 * 200 * 0.75**5)


def flattened(document):
    switches = [switch for domain in document["domains"].values() for switch in domain["switches"]]
    hosts = {host: at for domain in document["domains"].values() for host, at in domain["hosts"].items()}
    return {**document, "domains": {"All": {"switches": switches, "hosts": hosts}}}


def trials(scheme, networks=24, keep=True):
    for seed in range(networks):
        rng = random.Random(seed)
        document = random_document(rng, 5, extra_borders=4)
        document = flattened(document) if seed % 2 else document
        network, judge = network_of(document), BruteForce(document)
        simulator = Simulator(network, QUIET)
        for _ in range(6):
            source, destination = rng.sample(list(network.hosts), 2)
            bounds = rng.sample([("delay", rng.randint(3, 20)), ("bandwidth", rng.randint(2, 10))], rng.randint(1, 2))
            fields = {"from": source, "to": destination, **dict(bounds)}
            best, result = judge.best(fields), simulator.reserve(request_of(network, fields, scheme=scheme))
            yield result, judge.accept(fields, result) if result.found else None, best
            if not keep:
                simulator.release(result)
                judge.reserved.clear()


@pytest.mark.parametrize(
    "state", ["imprecision=0", "imprecision=0.2", "imprecision=0.5", "imprecision=0.1,threshold=0.3"]
)
def test_pcsp_equals_a_central_solver_with_fewer_messages_than_flooding(state):
    messages = Counter()
    for scheme in ("pcsp", "fb"):
        results, scores, bests = zip(*trials(f"{scheme},{state}"))
        assert scores == bests and 0.1 < bests.count(None) / len(bests) < 0.6
        assert not any(result.counters["late_probes"] for result in results)
        messages[scheme] = sum(result.messages for result in results)
    assert messages["pcsp"] < messages["fb"]


@pytest.mark.slow
def test_source_routing_loses_requests_as_imprecision_grows():
    lost = [
        sum(score is None and best is not None for _, score, best in trials(f"sr,imprecision={x}"))
        for x in (0, 0.2, 0.5)
    ]
    assert 0 == lost[0] < lost[1] < lost[2]


@pytest.mark.parametrize("scheme", ["pcsp-th", "tbp-h"])
def test_tickets_and_the_hop_limit_bound_the_probes(scheme):
    pairs = []
    for result, score, best in trials(f"{scheme},imprecision=0.5"):
        graph = nx.Graph(link.ends for link in result.network.links)
        if not nx.has_path(graph, result.request.source, result.request.destination):
            continue
        limit = nx.shortest_path_length(graph, result.request.source, result.request.destination) - 2 + 2
        assert result.counters["probes"] <= result.counters["tickets"] * limit <= 10 * limit
        assert not result.found or result.metrics["hops"] <= limit
        pairs.append((score is not None, best is not None))
    assert pairs.count((True, True)) > 4 * pairs.count((False, True))


def two_ways(**slow):
    domains = {name.upper(): {"switches": [name], "hosts": {f"h{name}": name}} for name in "abc"}
    links = [{"ends": ["a", "c"], "cost": 9, "delay": 1}, {"ends": ["a", "b"], **slow}, {"ends": ["b", "c"], "bw": 10}]
    return network_of({"domains": domains, "links": links})


def test_a_short_timer_cuts_off_the_best_probe_and_counts_it_late():
    network = two_ways(delay=30)
    outcomes = [
        Simulator(network).reserve(request_of(network, {"from": "ha", "to": "hc", "delay": 30, "scheme": scheme}))
        for scheme in ("fb,k=0.1", "fb")
    ]
    assert [(each.metrics["cost"], each.counters["late_probes"]) for each in outcomes] == [(9, 1), (2, 0)]


def test_probes_do_not_circle_on_free_links_and_the_source_gives_up_when_all_die():
    domains = {name.upper(): {"switches": [name], "hosts": {f"h{name}": name}} for name in "abcz"}
    network = network_of(
        {"domains": domains, "links": [{"ends": list(pair), "cost": 0} for pair in ("ab", "bc", "ca")]}
    )
    result = Simulator(network).reserve(request_of(network, {"from": "ha", "to": "hz", "scheme": "fb"}))
    assert (result.found, result.messages, result.outcome.setup_ms) == (False, 4, 3000)


def test_a_set_message_checks_real_values_when_the_table_is_stale():
    network = two_ways(delay=1)
    simulator, fields = (
        Simulator(network),
        {"from": "ha", "to": "hc", "bandwidth": 8, "scheme": "pcsp,period=100,drift=0"},
    )
    assert simulator.reserve(request_of(network, {**fields, "from": "hb"})).path == ["b", "c"]
    stale = simulator.reserve(request_of(network, fields))
    assert not stale.found and "missed a path" in stale.outcome.reason
    simulator.run_until(101)
    assert simulator.reserve(request_of(network, fields)).path == ["a", "c"]


def test_a_failed_ack_is_undone_both_ways():
    network = load_scenario("three-ways-across").network
    simulator, answers = Simulator(network, QUIET), []
    there = request_of(network, {"from": "h1", "to": "h2", "bandwidth": 15, "scheme": "pcsp"})
    simulator.prepare(there)
    for request in (there, request_of(network, {"from": "h2", "to": "h1", "bandwidth": 15, "scheme": "pcsp"})):
        simulator.submit(request, answers.append)
    simulator.settle()
    assert any("while the ack was on its way" in answer.reason for answer in answers)
    assert all(
        allocation.confirmed for agent in simulator.agents.values() for allocation in agent._domain.ledger.allocations
    )


@pytest.mark.parametrize("scheme", ["pcsp", "sr", "staircase"])
@pytest.mark.parametrize("extra", [{"jitter": 1}, {"minimize": "delay"}, {"via": "B"}])
def test_what_a_scheme_cannot_honour_names_one_that_can(scheme, extra):
    network = load_scenario("three-ways-across").network
    with pytest.raises(InputError, match="exact"):
        Simulator(network).reserve(request_of(network, {"from": "h1", "to": "h2", "scheme": scheme, **extra}))


@pytest.mark.parametrize("scheme", ["exact", "id-mcp", "hid-local", "pcsp"])
def test_every_scheme_follows_a_links_new_delay(scheme):
    network = load_scenario("three-ways-across").network
    simulator, request = (
        Simulator(network),
        request_of(network, {"from": "h1", "to": "h2", "delay": 22, "scheme": scheme}),
    )
    assert "b3" in simulator.reserve(request).path
    simulator.revalue_link(4, {"delay": 50 * 10**6})
    assert "b5" in simulator.reserve(request).path
    simulator.revalue_link(2, {"delay": 0})
    assert "b2" in simulator.reserve(request).path


@pytest.mark.parametrize("scheme", ["tbp", "tbp-h"])
def test_a_green_ticket_that_comes_later_still_wins(scheme):
    links = [
        ("s", "fast", 1, 100),
        ("fast", "m", 1, 100),
        ("s", "cheap", 10, 1),
        ("cheap", "m", 10, 1),
        ("m", "t", 1, 1),
    ]
    network = network_of(
        {
            "domains": {"A": {"switches": ["s", "fast", "cheap", "m", "t"], "hosts": {"h1": "s", "h2": "t"}}},
            "links": [{"ends": [a, b], "delay": delay, "cost": cost} for a, b, delay, cost in links],
        }
    )
    request = request_of(network, {"from": "h1", "to": "h2", "delay": 500, "scheme": scheme})
    assert Simulator(network).reserve(request).metrics["cost"] == 3
