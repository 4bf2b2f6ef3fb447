"""Labelled packets, with the labels that an agent has given to a router."""

from interqos.topos import load_scenario
from support.networks import network_of
from support.outsiders import Router, bandwidth, hop, labels_of, metric, unit
from support.switched import EF, Switched, assert_best_effort

DEMO = load_scenario("demo").network
LINE = network_of(
    {
        "domains": {"A": {"switches": ["s1", "s2", "s3"], "hosts": {"r1": "s1", "r2": "s1", "far": "s2"}}},
        "links": [{"ends": ["s1", "s2"]}, {"ends": ["s2", "s3"]}],
    }
)
AT = {name: node.address for network in (DEMO, LINE) for name, node in (network.switches | network.hosts).items()}
LABELS = 16000, 23999


def start(network, host, flags=5):
    world = Switched(network, routers=(AT[host],), labels=LABELS)
    router = Router(world, flags=flags)
    if flags is not None:
        router.end_synchronisation()
    return world, router


def test_a_stack_of_three_goes_there_and_back():
    world, router = start(LINE, "r1", flags=None)
    labels = labels_of(router.request(AT["far"], unit(10, hop(AT["s3"], loose=True)))[0])
    walk = world.send("r1", "far", labels=labels, ip_dscp=EF)
    assert (len(labels), walk.end, walk.path, walk.packet["ip_dscp"]) == (3, "far", ["s1", "s2", "s3", "s2"], 0)


def test_a_path_to_a_switch_goes_on_as_best_effort_and_is_for_its_router_alone():
    world, router = start(LINE, "r2")
    labels = labels_of(router.request(AT["s2"], bandwidth(1))[0])
    walk = world.send("r2", "far", labels=labels)
    assert (walk.end, walk.marks, len(walk.meters)) == ("far", [EF, 0], 1)
    assert world.send("r1", "far", labels=labels).end == "dropped"


def test_a_path_from_a_switch_is_entered_by_any_port():
    world, router = start(LINE, "r2")
    labels = labels_of(router.request(AT["far"], source=AT["s1"])[0])
    assert [world.send(host, "far", labels=labels).end for host in ("r1", "r2")] == ["far", "far"]


def test_a_tunnel_carries_any_addresses_across_domains_and_only_what_is_labelled():
    world, router = start(DEMO, "h1")
    idle, wanted = world.snapshot(), (bandwidth(6), metric(12, 25_000))
    labels = router.policy(1, "video", AT["h2"], *wanted)
    walk = world.send("h1", "h2", labels=labels, ipv4_src="192.0.2.1", ipv4_dst="203.0.113.1")
    assert (walk.end, " ".join(walk.path), {*walk.marks}) == ("h2", "a1 a2 b1 b3 b4 c1 c2", {EF})
    assert [switch for switch, _ in walk.meters] == ["a1", "b1", "c1"] and all(walk.queues)
    assert (walk.packet["labels"], walk.packet["eth_dst"]) == ([], DEMO.hosts["h2"].mac)
    assert_best_effort(world.send("h1", "h2"), "h2")
    assert_best_effort(world.send("h2", "h1"), "h1")
    router.report(1, "video", AT["h2"], labels, flags=0xD)
    world.wait(100)
    assert world.snapshot() == idle and world.send("h1", "h2", labels=labels).end == "dropped"


def test_labels_from_another_domain_are_dropped():
    world, _ = start(DEMO, "h1")
    (border,), to_b3 = DEMO.links_between("a2", "b1"), 16000 + DEMO.switches["b3"].dpid
    packet = {"eth_type": 0x8847, "eth_src": 0, "eth_dst": 0, "labels": [to_b3]}
    rules = (world.tables.switches["b1"].look_up(0, packet | {"in_port": port}) for port in (border.ports[1], 99))
    assert [bool(rule.steps) for rule in rules] == [False, True]
