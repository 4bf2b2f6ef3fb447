"""The walker can fail: each kind of damage to a sound switch is noticed."""

import pytest

from interqos.controller.openflow.rules import rule
from interqos.topos import load_scenario
from support.fake_tables import IN_PORT, IPV4, SwitchError
from support.switched import Switched

DEMO = load_scenario("demo").network


@pytest.fixture
def world():
    world = Switched(DEMO)
    world.video = world.book("h1", "h2", bandwidth=5, delay=20)
    world.assert_reserved(world.send("h1", "h2"), world.video)
    return world


@pytest.mark.parametrize(
    ("switch", "verb", "complaint"),
    [
        ("b3", "output", "path"),
        ("c2", "eth_dst", "address"),
        ("a1", "ip_dscp", "marks"),
        ("b4", "queue", "queues"),
        ("b1", "meter", "meters"),
    ],
)
def test_a_missing_step(world, switch, verb, complaint):
    table = world.tables.switches[switch]
    for entry in list(table.rules.values()):
        table.put(entry._replace(steps=tuple(step for step in entry.steps if step[0] != verb)))
    with pytest.raises(AssertionError, match=f"^{complaint}"):
        world.assert_reserved(world.send("h1", "h2"), world.video)


def test_a_deleted_meter_takes_its_rule_along(world):
    switch = world.tables.switches["a1"]
    switch.delete(switch.meters[1001])
    with pytest.raises(AssertionError, match=r"^cookies"):
        world.assert_reserved(world.send("h1", "h2"), world.video)


def test_a_packet_goes_back_only_by_name_and_a_loop_is_noticed(world):
    (link,), switches = DEMO.links_between("a1", "a2"), world.tables.switches
    switches["a2"].put(rule(0, 65_535, {}, ("output", link.ports[1])))
    assert world.send("h1", "h2").path == ["a1", "a2"]
    for name, port in zip(link.ends, link.ports):
        switches[name].put(rule(0, 65_536, {"in_port": port}, ("output", IN_PORT)))
    with pytest.raises(SwitchError, match="a loop"):
        world.send("h1", "h2")


def test_what_a_switch_would_refuse_or_leave_undefined(world):
    switch = world.tables.switches["a1"]
    with pytest.raises(SwitchError, match="no group 5"):
        switch.put(rule(0, 1, {}, ("group", 5)))
    switch.put(rule(0, 65_001, {"eth_type": IPV4}))
    with pytest.raises(SwitchError, match="overlap"):
        world.send("h1", "h2")
