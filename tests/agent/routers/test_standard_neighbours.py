"""PCEs that have none of our extensions."""

import random
import struct
from socket import inet_aton

import pytest

from interqos.agent.runtime import events
from interqos.topos import load_scenario
from support.captures import write
from support.networks import BruteForce, network_of, random_document, request_of
from support.outsiders import Mixed, Speaker, as_hop, bandwidth, ends, exclude, first, hop, message, metric, unit
from support.tools import tshark

DEMO = load_scenario("demo").network
AT = {name: node.address for name, node in (DEMO.switches | DEMO.hosts).items()}
NAMED = {address: name for name, address in AT.items()}


def stand_in(world, name, beside, kind=Speaker):
    world.crash(name)
    world.wait()
    domain = world.network.domains[name]
    return kind(world, beside, domain.asn, domain.address)


def ask(pce, *objects, flags=0x40):
    return pce.say(message(3, unit(2, struct.pack("!II", flags, 1)), *objects))[0]


def tree(reply):
    """Each path's hops, and its values by type of metric."""
    paths = []
    for each in reply.objects:
        if each.name == "ERO":
            paths.append((each.hops, {}))
        elif each.name == "Metric" and paths:
            paths[-1][1][each.metric_type] = each.value
    return paths


def words(hops):
    return " ".join("key" if hasattr(each, "key") else "~" * each.loose + NAMED[each.address] for each in hops)


def expand(pce, key):
    return ask(pce, unit(16, bytes(key)), flags=0x100)


def test_it_gets_a_tree_across_two_domains_and_hears_nothing_experimental(tmp_path):
    world = Mixed(DEMO)
    pce = stand_in(world, "A", "B")
    paths = tree(ask(pce, ends(AT["h1"], AT["h2"]), bandwidth(5), metric(2, flags=2), metric(12, 15_000, flags=3)))
    assert [(words(hops), values) for hops, values in paths] == [
        ("b6 key h2".replace("key h2", "c3 key h2"), {2: 5, 12: 14_000}),
        ("b1 key b4 c1 key h2", {2: 12, 12: 7000}),
    ]
    world.wait(100)
    assert {each.type for each in pce.heard} == {1, 4} and world.agents["B"]._domain.peers.is_standard(pce.peer)
    assert not tshark(write(tmp_path / "x.pcap", world.sent), "_ws.malformed") and not world.flows


def test_the_best_of_each_border_is_the_best_by_brute_force():
    rng, compared = random.Random(5), 0
    for _ in range(25):
        document = random_document(rng, 3)
        network, brute, delay = network_of(document), BruteForce(document), rng.randint(5, 25)
        pce = stand_in(Mixed(network), "D0", "D1")
        sequence = unit(10, b"".join(as_hop(domain.asn) for domain in network.domains.values()))
        asking = ends("192.0.2.1", network.hosts["hD2"].address), bandwidth(5), metric(12, delay * 1000), sequence
        offered = tree(ask(pce, *asking))
        for border in (each for each in network.slices["D0"].far_ends):
            brute.switch_of["there"] = border.name
            best = brute.best(
                {"from": "there", "to": "hD2", "bandwidth": 5, "delay": delay, "one_way": True}, ["D1", "D2"]
            )
            assert (
                min((values[2] for hops, values in offered if hops[0].address == border.address), default=None) == best
            )
            compared += best is not None
    assert compared > 10


@pytest.mark.parametrize(("reveal_to", "expected"), [((), "b1 ~b4"), ((65001,), "b1 b3 b4")])
def test_a_key_expands_for_ten_minutes_and_shows_the_interior_only_if_that_is_allowed(reveal_to, expected):
    world = Mixed(DEMO, reveal_to=reveal_to)
    pce = stand_in(world, "A", "B")
    asking = ends(AT["h1"], AT["h2"]), exclude(hop(AT["b2"]), hop(AT["c3"])), metric(12, 8000)
    ((hops, _),), ((again, _),) = tree(ask(pce, *asking)), tree(ask(pce, *asking))
    assert words(tree(expand(pce, hops[1]))[0][0]) == expected and again[1].key == hops[1].key
    assert int(first(expand(pce, hops[4]), "NoPath").tlvs[0].reasons) == 0x10  # that one is C's
    world.wait(600)
    assert first(expand(pce, hops[1]), "NoPath")


@pytest.mark.parametrize(
    ("objects", "answer"),
    [
        ([ends(AT["h1"], "203.0.113.1")], 0x2),
        ([ends(AT["h1"], AT["b3"])], 0x2),
        ([ends(AT["h1"], AT["h2"]), unit(10, as_hop(65002) + as_hop(64999))], 0x8),
        ([ends(AT["h1"], AT["h2"]), unit(99, bytes(4))], (3, 1)),
        ([ends(AT["h1"], AT["h2"]), unit(21, struct.pack("!H2x", 2))], (4, 4)),
        ([], (6, 3)),
    ],
)
def test_what_cannot_be_done_is_said_in_the_rfcs_words(objects, answer):
    last = ask(stand_in(Mixed(DEMO), "A", "B"), *objects).objects[-1]
    assert answer == ((last.error_type, last.error_value) if last.name == "Error" else int(last.tlvs[0].reasons))


class StandardC(Speaker):
    """From c1 it offers a cheap, slow path, and from c3 a dear, quick one."""

    def react(self, packet):
        if packet.type == 3:
            paths = [
                unit(7, hop(AT[entry]) + struct.pack("!BBH4s", 64, 8, 7, inet_aton(self.address)) + hop("203.0.113.9"))
                + metric(2, cost, flags=0)
                + metric(12, delay, flags=0)
                for entry, cost, delay in (("c1", 1, 50_000), ("c3", 100, 1000))
            ]
            self.say(message(4, unit(2, struct.pack("!II", 0x40, first(packet, "RP").request_id)), *paths), wait=False)


def reserve(world, **keys):
    request = request_of(DEMO, {"from": "h1", "to": "h2", "bandwidth": 2, **keys})
    return world.command("A", events.Submit, type(request)(**vars(request) | {"destination": "203.0.113.9"}))[0]


@pytest.mark.parametrize(
    "keys", [{}, *({"scheme": each, "via": "A,B,C"} for each in ("id-mcp", "brpc", "hid-crankback"))]
)
def test_we_ask_it_and_book_up_to_its_border(keys, tmp_path):
    world = Mixed(DEMO)
    pce = stand_in(world, "C", "B", StandardC)
    cheap, quick = reserve(world, **keys), reserve(world, delay=40, protocol="udp", avoid="c1", **keys)
    assert (cheap.values["cost"], cheap.values["delay"], quick.values["delay"]) == (6_000_000, 81_000_000, 34_000_000)
    assert "not booked" in cheap.caveat and not cheap.optimal
    assert {each.type for each in pce.heard} == {1, 3} and first(pce.heard[-1], "XRO").hops[0].address == AT["c1"]
    assert all(tlv.type < 65504 for each in pce.heard[1:] for tlv in first(each, "RP").tlvs)
    assert not tshark(write(tmp_path / "x.pcap", world.sent), "_ws.malformed")
    flows = set(world.flows)
    world.crash("B")
    world.restart("B")
    pce.connect()
    assert world.flows == flows
    for each in (cheap, quick):
        world.command("A", events.Cancel, each.id)
    assert not world.flows


@pytest.mark.parametrize(("keys", "words"), [({"peak": 1}, "no word for peak"), ({"avoid": "c2"}, "give an address")])
def test_what_it_cannot_be_asked_is_refused_with_the_reason(keys, words):
    world = Mixed(DEMO)
    stand_in(world, "C", "B", StandardC)
    outcome = reserve(world, scheme="id-mcp", via="A,B,C", **keys)
    assert not outcome.found and words in outcome.reason
