"""Where packets go, and how they are treated, in tables that real agents have filled."""

import random
import subprocess
import sys
from dataclasses import replace

import pytest

from interqos.agent.runtime.events import Flow, Hop
from interqos.controller.openflow import domain_rules
from interqos.controller.openflow.rules import Pipeline, rule
from interqos.model.network import FLOOD_MAC, PROBE_ETHER_TYPE, flow_cookie, port_label
from interqos.pcep.extensions import Demand, Tag
from interqos.topos import load_scenario
from support.fake_tables import ARP
from support.networks import network_of, random_document, request_of
from support.switched import EF, Switched, assert_best_effort

DEMO = load_scenario("demo").network


def owner(walk, **results):
    """The name of the reservation whose rules took the packet all the way."""
    names = {flow_cookie(result.outcome.path_id): name for name, result in results.items()}
    (name,) = {names.get(cookie) for cookie in walk.cookies}
    return name


def test_the_rules_are_made_without_ryu():
    code = (
        "import sys, interqos.controller.openflow.domain_rules; print({'ryu', 'os_ken', 'eventlet'} & {*sys.modules})"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"


@pytest.mark.parametrize("open_vswitch", [True, False])
def test_reserved_packets_follow_the_path_both_ways_and_others_lose_their_mark(open_vswitch):
    world = Switched(DEMO, open_vswitch=open_vswitch)
    video = world.book("h1", "h2", bandwidth=5, delay=20)
    assert " ".join(video.path) == "a1 a2 b1 b3 b4 c1 c2"
    world.assert_reserved(world.send("h1", "h2"), video)
    world.assert_reserved(world.send("h2", "h1"), video, reply=True)
    for source, destination in [("h1", "h4"), ("h3", "h2"), ("h2", "h3"), ("h1", "h3")]:
        assert_best_effort(world.send(source, destination, ip_dscp=EF), destination)
    assert_best_effort(world.send("h3", "h2", ipv4_src=DEMO.hosts["h1"].address, ip_dscp=EF), "h2")
    assert world.send("h3", "h2", ip_dscp=10).packet["ip_dscp"] == 10


def test_a_path_that_comes_back_to_its_domain():
    world = Switched(load_scenario("out-and-back").network)
    wide = world.book("h1", "h2", bandwidth=5, delay=10)
    assert wide.domains == ["A", "X", "A", "B"]
    world.assert_reserved(world.send("h1", "h2"), wide)
    world.assert_reserved(world.send("h2", "h1"), wide, reply=True)


@pytest.mark.parametrize("seed", range(10))
def test_many_reservations_in_a_random_network_come_and_go(seed):
    rng = random.Random(seed)
    world = Switched(network := network_of(random_document(rng, 4, switches=2, extra_borders=3)))
    idle, live = world.snapshot(), {}
    for port in range(1, 31):
        source, destination = rng.sample(sorted(network.hosts), 2)
        fields = {"from": source, "to": destination, "bandwidth": rng.randint(1, 9) / 10, "protocol": "tcp"}
        if (result := world.route(request_of(network, fields, port=port))).found:
            live[port] = result
        if len(live) > 5:
            world.release(live.pop(rng.choice(sorted(live))))
    assert len(live) == 5 and not any(any(world.difference(switch)) for switch in network.switches)
    for port, result in live.items():
        ends = result.request.source, result.request.destination
        world.assert_reserved(world.send(*ends, "tcp", (999, port)), result)
        world.assert_reserved(world.send(*ends[::-1], "tcp", (port, 999)), result, reply=True)
        world.release(result)
    assert world.snapshot() == idle


def test_each_direction_has_its_own_meter_and_a_border_allows_twice_the_burst():
    world = Switched(DEMO)
    world.book("h1", "h2", bandwidth=1)
    there, back = world.send("h1", "h2").meters, world.send("h2", "h1").meters
    assert [meter for _, meter in there] == [(1001, 1046, 560), (1001, 1046, 1120), (1001, 1046, 1120)]
    assert [meter for _, meter in back] == [(1002, 1046, 560), (1002, 1046, 1120), (1002, 1046, 1120)]


def test_what_has_no_bandwidth_keeps_to_the_path_as_best_effort():
    world = Switched(DEMO)
    one_way, unbooked = world.book("h1", "h2", bandwidth=1, one_way=True), world.book("h3", "h2", delay=25)
    world.assert_reserved(world.send("h1", "h2"), one_way)
    for source, destination, path in [("h2", "h1", one_way.path[::-1]), ("h3", "h2", unbooked.path)]:
        assert_best_effort(walk := world.send(source, destination, ip_dscp=EF), destination)
        assert walk.path == path


def test_a_queue_can_be_named_in_the_source_address_or_not_at_all():
    for queues, source in (("source-mac", "02:04:00:00:00:{:02x}"), ("none", DEMO.hosts["h1"].mac)):
        world = Switched(DEMO, queues)
        world.book("h1", "h2", bandwidth=1)
        (last,), walk = [flow for flow in world.flows if flow.ends_here], world.send("h1", "h2")
        assert (walk.packet["eth_src"], {*walk.queues}) == (source.format(world.queues[last]), {0})


def test_the_narrower_match_wins():
    world = Switched(DEMO)
    results = {
        "port": world.book("h1", "h2", bandwidth=1, protocol="udp", port=7000, delay=20),
        "opposite": world.book("h2", "h1", bandwidth=1, protocol="udp", port=8000),
        "udp": world.book("h1", "h2", bandwidth=1, protocol="udp", delay=25, jitter=1),
        "pair": world.book("h1", "h2", bandwidth=1),
    }
    for ends, protocol, ports, expected in [
        (("h1", "h2"), "udp", (1, 7000), "port"),
        (("h2", "h1"), "udp", (7000, 1), "port"),
        (("h1", "h2"), "udp", (7000, 1), "udp"),
        (("h1", "h2"), "tcp", (1, 7000), "pair"),
        (("h1", "h2"), "udp", (8000, 1), "opposite"),
        (("h1", "h2"), "udp", (8000, 7000), "port"),
        (("h2", "h1"), "udp", (7000, 8000), "opposite"),
    ]:
        assert owner(world.send(*ends, protocol, ports), **results) == expected


def test_a_fragment_stays_with_its_port_only_if_its_host_labels_it():
    world = Switched(DEMO)
    first, second = (world.book("h1", "h2", bandwidth=1, protocol="udp", port=port) for port in (7000, 7001))
    world.assert_reserved(world.send("h1", "h2", "udp", eth_dst=port_label(7000, reply=False)), first)
    world.assert_reserved(world.send("h2", "h1", "udp", eth_dst=port_label(7001, reply=True)), second, reply=True)
    assert_best_effort(world.send("h1", "h2", "udp"), "h2")
    assert_best_effort(world.send("h1", "h2", "udp", eth_dst=port_label(7002, reply=False)), "h2")


def test_a_new_path_takes_over_without_losing_a_packet_and_the_old_one_leaves_nothing():
    world, walks = Switched(DEMO), []
    idle, old = world.snapshot(), world.book("h1", "h2", bandwidth=2, delay=20)
    world.after_each_message = lambda: walks.extend([world.send("h1", "h2"), world.send("h2", "h1")])
    world.modify(old, delay=None, bandwidth=3)
    world.wait(10)
    new = replace(world.current(old)[0], request=request_of(DEMO, {"from": "h1", "to": "h2", "bandwidth": 3}))
    assert new.path != old.path and len(walks) > 50
    assert [walk.end for walk in walks] == ["h2", "h1"] * (len(walks) // 2)
    world.assert_reserved(world.send("h1", "h2"), new)
    world.assert_reserved(world.send("h2", "h1"), new, reply=True)
    assert not any(any(world.difference(switch)) for switch in DEMO.switches)
    world.release(new)
    assert world.snapshot() == idle


def test_a_new_path_that_is_withdrawn_gives_the_old_one_its_rules_back():
    world, ends = Switched(DEMO), []
    old = world.book("h1", "h2", bandwidth=2)
    before, (flow,) = world.snapshot(), [flow for flow in world.flows if flow.segment == 0]
    new, rules = replace(flow, tag=Tag(flow.tag.origin, 99), rate=10**6), world.rules["A"]
    for switch, change in rules.install(new, 77).items():
        world.tables.switches[switch].apply(change)
    assert world.send("h1", "h2").queues[0] == 77
    for switch, change in rules.remove(new).items():
        world.tables.switches[switch].apply(change, lambda: ends.append(world.send("h1", "h2").marks))
    world.assert_reserved(world.send("h1", "h2"), old)
    assert world.snapshot() == before and ends == [[EF] * len(old.path)] * len(ends)


def test_the_work_for_a_flow_is_the_same_among_ten_thousand():
    def calls_among(others):
        rules, calls = domain_rules.DomainRules(DEMO.slices["A"], Pipeline()), []
        demand, hops = Demand("10.1.0.1", "10.3.0.1", "", "", (), protocol=17), (Hop("a1", 1, 2),)
        *earlier, flow = (Flow(Tag(1, n), 0, replace(demand, port=n), 10**6, hops, True) for n in range(1, others + 2))
        for each in earlier:
            rules.install(each, 0)
        tracer = sys.gettrace()
        sys.settrace(lambda *event: calls.append(1) or sys.gettrace())  # every call and every line
        try:
            rules.install(flow, 0), rules.remove(flow)
        finally:
            sys.settrace(tracer)
        return len(calls)

    assert calls_among(10_000) == calls_among(1) > 100


def test_probes_go_to_the_controller_and_the_labs_flood_nowhere():
    world = Switched(DEMO)
    world.book("h1", "h2", bandwidth=1)
    assert world.send("h1", "h2", eth_type=PROBE_ETHER_TYPE).end == "controller"
    assert world.send("h1", "h2", eth_dst=FLOOD_MAC).end == "dropped"


def test_best_effort_goes_by_the_next_hop_and_else_by_the_destination():
    world = Switched(DEMO)
    assert_best_effort(world.send("h1", "h2", ipv4_dst="203.0.113.1"), "h2")
    assert_best_effort(world.send("h1", "h2", eth_dst="02:01:00:00:00:01"), "h2")


def test_open_vswitch_answers_arp_and_other_switches_ask_the_controller():
    host = DEMO.hosts["h1"]
    asking = {"eth_type": ARP, "eth_dst": "ff:ff:ff:ff:ff:ff", "arp_op": 1, "arp_sha": host.mac}
    asking |= {"arp_spa": host.address, "arp_tha": "00:00:00:00:00:00", "arp_tpa": "10.3.0.1"}
    tables, mac = Switched(DEMO).tables, "02:05:0a:03:00:01"
    walk = tables.walk("h1", asking)
    answer = {"eth_src": mac, "arp_sha": mac, "arp_spa": "10.3.0.1", "arp_op": 2}
    answer |= {"eth_dst": host.mac, "arp_tha": host.mac, "arp_tpa": host.address}
    assert walk.end == "h1" and answer.items() <= walk.packet.items()
    assert tables.walk("h1", asking | {"arp_tpa": host.address}).end == "controller"
    assert Switched(DEMO, open_vswitch=False).tables.walk("h1", asking).end == "controller"


@pytest.mark.parametrize("open_vswitch", [True, False])
def test_a_users_rule_sees_all_but_reserved_packets(open_vswitch):
    world = Switched(DEMO, open_vswitch=open_vswitch)
    video = world.book("h1", "h2", bandwidth=1)
    world.tables.switches["a1"].put(rule(0, 64_999, {"eth_type": 0x0800}, cookie=0))
    world.assert_reserved(world.send("h1", "h2"), video)
    assert world.send("h1", "h4").end == "dropped"
    assert world.send("h1", "h4", ip_dscp=EF).end == ("dropped" if open_vswitch else "h4")
