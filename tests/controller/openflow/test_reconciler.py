"""What the reconciler does about a switch that differs from what it should be."""

import pytest

from interqos.controller.openflow.domain_rules import DomainRules
from interqos.controller.openflow.reconciler import intruders
from interqos.controller.openflow.rules import GroupEntry, MeterEntry, rule
from interqos.model.network import PROBE_ETHER_TYPE
from interqos.topos import load_scenario
from support.fake_tables import IPV4, FakeSwitch
from support.switched import Switched, assert_best_effort

DEMO = load_scenario("demo").network
USERS = [
    MeterEntry(1000, 5, 5),
    GroupEntry(7, ()),
    rule(0, 100, {"eth_type": IPV4, "ip_proto": 47}, ("meter", 1000), ("group", 7), cookie=0),
    rule(1, 500, {"eth_type": IPV4, "ip_proto": 47}, cookie=2**40),
    rule(0, 65_535, {"eth_type": 0x88CC}, cookie=5),
]


@pytest.fixture
def world():
    world = Switched(DEMO)
    world.video = world.book("h1", "h2", bandwidth=2, protect=True)
    world.wait()
    return world


def test_a_sound_switch_is_sent_nothing(world):
    assert not any(any(world.difference(switch)) for switch in DEMO.switches)


def test_each_entry_that_is_deleted_or_changed_is_put_back_and_nothing_else(world):
    switch, sound = world.tables.switches["a1"], world.snapshot()
    assert switch.meters and switch.groups
    for entry in switch.entries():
        spoilt = {"kbps": 1} if entry in switch.meters.values() else {entry._fields[-1 - hasattr(entry, "steps")]: ()}
        for damage, what in ((switch.delete, entry), (switch.put, entry._replace(**spoilt))):
            damage(what)
            lost, change = sound["a1"] - {*switch.entries()}, world.difference("a1")
            assert ({*change.put}, change.delete) == (lost, [])
            world.mend("a1")
            assert world.snapshot() == sound


def test_a_wiped_switch_gets_everything_back(world):
    sound, world.tables.switches["a1"] = world.snapshot(), FakeSwitch()
    assert world.send("h1", "h2").end == "dropped"
    world.mend("a1")
    world.assert_reserved(world.send("h1", "h2"), world.video)
    assert world.snapshot() == sound


def test_users_entries_stay_and_one_above_ours_is_named(world):
    switch = world.tables.switches["a1"]
    for entry in [*USERS, rule(0, 0, {}, ("output", 2), cookie=0)]:
        switch.put(entry)
    assert not any(world.difference("a1")) and intruders(switch.entries()) == {USERS[-1]}


def test_a_controller_that_knows_nothing_takes_our_flows_away_and_our_routes_only_later(world):
    switch, world.rules["A"] = world.tables.switches["a1"], DomainRules(DEMO.slices["A"], world.rules["A"].pipeline)
    for entry in USERS:
        switch.put(entry)
    world.mend("a1", keep_routes=True)
    assert ([*switch.meters], [*switch.groups]) == ([1000], [7])
    assert_best_effort(world.send("h1", "h4"), "h4")
    world.mend("a1")
    assert {*switch.entries()} == {*USERS, *world.rules["A"].wanted("a1", True)}
    assert world.send("h1", "h4").end == "dropped"


def test_traffic_goes_on_while_a_restarted_controller_numbers_its_meters_anew(world):
    other, walks = world.book("h3", "h4", bandwidth=1), []
    before = world.rules["A"]
    after = world.rules["A"] = DomainRules(DEMO.slices["A"], before.pipeline)
    for flow in reversed(before.flows):
        after.install(flow, world.queues[flow])
    world.after_each_message = lambda: walks.append((world.send("h1", "h2"), world.send("h3", "h4")))
    for switch in ("a1", "a2", "a3"):
        world.mend(switch, keep_routes=True)
    assert walks and all([walk.path for walk in pair] == [world.video.path, other.path] for pair in walks)
    world.assert_reserved(world.send("h1", "h2"), world.video)
    world.assert_reserved(world.send("h4", "h3"), other, reply=True)


def test_the_first_releases_rules_are_cleared_away(world):
    switch, sound = world.tables.switches["a1"], world.snapshot()
    route = rule(1, 24, {"eth_type": IPV4, "ipv4_dst": ("10.9.0.0", "255.255.255.0")}, cookie=12345)
    switch.put(route)
    assert not any(world.difference("a1"))
    switch.put(rule(0, 1, {"eth_type": PROBE_ETHER_TYPE}, cookie=0))
    assert not any(world.difference("a1", keep_routes=True))
    world.mend("a1")
    assert world.snapshot() == sound
