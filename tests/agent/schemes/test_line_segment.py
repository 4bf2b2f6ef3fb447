import random
from dataclasses import replace

import pytest

from interqos.agent.settings import Settings
from interqos.pcap_analysis import PCEP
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
            result = simulator.reserve(request_of(network, fields, scheme=f"{scheme},s=security"))
            if result.found:
                judge.accept(fields, result)
            yield result, feasible


def test_staircase_accepts_exactly_what_can_be_served():
    assert all(result.found == feasible for result, feasible in trials("staircase"))
    results = list(trials("staircase,drift=0"))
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
    assert Simulator(scenario.network).reserve(wide).domains == list("AXAB")


@pytest.mark.parametrize("scheme", SCHEMES)
def test_capacity_that_is_gone_is_forgotten_round_a_cycle(scheme):
    links = [("c", "d", 100), ("a", "d", 10), ("a", "b", 100), ("b", "c", 100), ("c", "a", 100)]
    domains = {name.upper(): {"switches": [name], "hosts": {f"h{name}": name}} for name in "abcd"}
    network = network_of({"domains": domains, "links": [{"ends": [a, b], "bw": bw} for a, b, bw in links]})
    simulator, request = Simulator(network), request_of(network, {"from": "hb", "to": "hd", "bw": 30, "scheme": scheme})

    def advertised():
        rows = [row for name in "ABC" for row in simulator.agents[name].query.tables()[0]["rows"]]
        return {tuple(row["segment"][0]) for row in rows if row["destination"] == network.hosts["hd"].address}

    result = simulator.reserve(request)
    assert advertised() == {(100, 70)}
    simulator.release(result)
    assert advertised() == {(100, 100)}
    simulator.set_link(0, up=False)
    assert advertised() == {(10, 10)}
    simulator.set_link(1, up=False)
    assert advertised() == set()
    simulator.set_link(0, up=True)
    assert simulator.reserve(request).found


def test_a_reservation_renews_only_the_rows_that_it_has_moved_far_enough():
    network = load_scenario("demo").network

    def renewed(scheme, mbits):
        sent = []
        simulator = Simulator(network, tap=lambda *each: sent.append(PCEP(each[3])))
        request = request_of(network, {"from": "h1", "to": "h3", "bw": mbits, "scheme": scheme})
        simulator.prepare(request)
        rows, sent[:] = sum(tlv.name == "Row" for each in sent if each.type == 254 for tlv in each.objects[0].tlvs), []
        simulator.reserve(request)
        return rows, [tlv for each in sent for tlv in each.objects[0].tlvs if tlv.name in ("Row", "Epoch")]

    for scheme in (*SCHEMES, "pcsp"):
        assert renewed(scheme, 0.1)[1] == []
    rows, again = renewed("pcsp", 6)
    assert 0 < len(again) < rows / 2 and {tlv.name for tlv in again} == {"Row"}
    assert renewed("exact", 6) == (0, [])


def test_a_row_does_not_go_back_to_where_it_came_from_and_a_switchs_hosts_share_one():
    domains = {name.upper(): {"switches": [name], "hosts": {f"{name}{n}": name for n in (1, 2, 3)}} for name in "abc"}
    network, sent = network_of({"domains": domains, "links": [{"ends": ["a", "b"]}, {"ends": ["b", "c"]}]}), []
    simulator = Simulator(network, tap=lambda *each: sent.append((each[1], PCEP(each[3]))))
    assert simulator.reserve(request_of(network, {"from": "a2", "to": "c3", "bw": 1, "scheme": "staircase"})).found
    of_a = [message for sender, message in sent if sender == network.domains["A"].address and message.type == 254]
    rows = [tlv.destination for message in of_a for tlv in message.objects[0].tlvs if tlv.name == "Row"]
    assert rows == [network.hosts["a1"].address] and len(simulator.agents["A"].query.tables()[0]["rows"]) == 9


@pytest.mark.parametrize("scheme", ["staircase", "pcsp"])
def test_tables_that_have_followed_changes_equal_those_built_afresh(scheme):
    def rows(simulator):
        tables = {name: agent.query.tables()[0]["rows"] for name, agent in simulator.agents.items()}
        what = (
            (lambda row: row["points"])
            if scheme == "staircase"
            else (lambda row: (row["least_cost"]["cost"], row["widest"]["bandwidth"]))
        )
        return {(name, row["switch"], row["destination"]): what(row) for name in tables for row in tables[name]}

    for seed in range(15):
        rng = random.Random(seed)
        network = network_of(random_document(rng, 5, extra_borders=4))
        request = request_of(network, {"from": "hD0", "to": "hD1", "scheme": f"{scheme},drift=0"})
        followed, afresh = Simulator(network), Simulator(network)
        followed.prepare(request)
        for link in rng.choices(range(len(network.links)), k=8):
            up, peak = rng.random() < 0.6, rng.randint(1, 30) * 10**6
            for simulator in (followed, afresh):
                simulator.set_link(link, up=up)
                simulator.revalue_link(link, {"peak": peak})
        afresh.prepare(request)
        assert rows(followed) == rows(afresh)


@pytest.mark.parametrize("scheme", [*SCHEMES, "pcsp"])
def test_a_domain_without_transit_comes_back_through_itself(scheme):
    domains = {
        "A": {"switches": ["a1", "a2"], "hosts": {"h1": "a1"}, "transit": False},
        "X": {"switches": ["x"]},
        "B": {"switches": ["b"], "hosts": {"h2": "b"}},
    }
    network = network_of({"domains": domains, "links": [{"ends": each.split()} for each in ("a1 x", "x a2", "a2 b")]})
    request = request_of(network, {"from": "h1", "to": "h2", "bw": 1, "scheme": scheme})
    assert Simulator(network).reserve(request).domains == list("AXAB")


@pytest.mark.parametrize("scheme", [*SCHEMES, "pcsp"])
@pytest.mark.slow
def test_tables_settle_after_any_change(scheme):
    def count(*_):
        sent.append(1)
        assert len(sent) < 20_000

    for seed in range(30):
        rng, sent = random.Random(seed), []
        network = network_of(random_document(rng, 6, extra_borders=6))
        simulator = Simulator(network, tap=count)
        spec = scheme if scheme == "pcsp" else f"{scheme},s=security"
        simulator.prepare(request_of(network, {"from": "hD0", "to": "hD1", "scheme": spec}))
        for link in rng.choices(range(len(network.links)), k=6):
            simulator.set_link(link, up=rng.random() < 0.3)
