"""Routers' policies as reservations, in the demo's network. h1 is the router."""

import struct

import pytest

from interqos.agent.runtime import events
from interqos.agent.schemes import SCHEMES
from interqos.model.errors import InputError
from interqos.model.results import Outcome
from interqos.pcap_analysis.reading import read_capture
from interqos.pcap_analysis.rules.checker import check
from interqos.topos import load_scenario
from support.captures import write
from support.invariants import assert_empty, assert_not_oversubscribed
from support.networks import request_of
from support.outsiders import (
    SR_CAPABILITY,
    Mixed,
    Router,
    as_hop,
    bandwidth,
    exclude,
    first,
    hop,
    labels_of,
    message,
    metric,
    unit,
)
from support.tools import tshark

DEMO = load_scenario("demo").network
AT = {name: node.address for name, node in (DEMO.switches | DEMO.hosts).items()}
H2, VIDEO = AT["h2"], (bandwidth(6), metric(12, 25_000))
QUICK, BETWEEN = "a1 a2 b1 b3 b4 c1 c2", "a1 a2 b1 b5 b4 c1 c2"


def start(flags=5, **settings):
    world = Mixed(DEMO, routers=(AT["h1"],), **settings)
    router = Router(world, flags=flags)
    if flags is not None:
        router.end_synchronisation()
    return world, router


def listed(world):
    bookings = world.agents["A"]._routers.bookings
    return {policy.name: bookings.describe(policy)["state"] for policy in bookings}


def path(world, labels):
    """By the flows that are installed."""
    (entry,) = [flow for flow in world.flows if [flow.label] == labels]
    flows = sorted((flow for flow in world.flows if flow.tag == entry.tag), key=lambda flow: flow.segment)
    return " ".join(hop.switch for flow in flows for hop in flow.hops)


def link(*ends):
    return DEMO.links_between(*ends)[0].id


def assert_nothing_is_left(world):
    world.wait(100)
    assert_empty(world)
    assert not listed(world) and not any(key.startswith(("policy", "entry")) for key in world.disks["A"])


def test_a_policy_is_booked_across_domains_changed_and_released(tmp_path):
    world, router = start()
    labels = router.policy(1, "video", H2, *VIDEO)
    assert (path(world, labels), listed(world), {flow.rate for flow in world.flows}) == (
        QUICK,
        {"video": "installed"},
        {6_000_000},
    )
    assert not router.report(1, "video", H2, labels, *VIDEO)
    (update,) = router.report(1, "video", H2, labels, bandwidth(3))
    assert (update.type, labels_of(update), path(world, labels)) == (11, labels, "a1 a2 b1 b2 b4 c1 c2")
    router.report(1, "video", H2, labels, flags=0xD)
    assert_nothing_is_left(world)
    capture = write(tmp_path / "x.pcap", world.sent)
    assert tshark(capture, "pcep.msg == 11") and not tshark(capture, "_ws.malformed")
    assert check(read_capture(capture), DEMO) == []
    assert all(hop.name == "Segment" for each in router.heard[1:] for hop in first(each, "ERO").hops)


def test_a_report_that_leaves_the_constraints_out_changes_nothing():
    world, router = start()
    labels = labels_of(router.request(H2, *VIDEO)[0])
    assert not router.report(1, "video", H2, labels) and path(world, labels) == QUICK


@pytest.mark.parametrize("scheme", [name for name, kind in SCHEMES.items() if not kind.SIMULATOR_ONLY])
def test_any_scheme_serves_routers(scheme):
    world, router = start(router_scheme=scheme)
    for name in world.agents:
        world._handle(name, events.Prepare(scheme, one_way=True))
    world.wait(5)
    assert path(world, router.policy(1, "video", H2, bandwidth(3))).endswith("c2")


def test_a_second_policy_waits_until_the_first_has_gone():
    world, router = start()
    labels = router.policy(1, "video", H2, *VIDEO)
    assert router.request(H2, *VIDEO) == [] and listed(world) == {"video": "installed", "": "waiting"}
    assert_not_oversubscribed(world)
    (reply,) = router.report(1, "video", H2, labels, flags=0xD)
    assert (reply.type, path(world, labels_of(reply))) == (4, QUICK) and labels_of(reply) != labels


def test_a_request_that_has_waited_long_enough_gets_no_path_and_a_delegated_one_waits_on():
    world, router = start()
    other = world.reserve(request_of(DEMO, {"from": "h4", "to": "h2", "bandwidth": 10, "avoid": "c1"}))
    world.reserve(request_of(DEMO, {"from": "h4", "to": "h2", "bandwidth": 10, "protocol": "udp"}, one_way=True))
    router.request(H2, *VIDEO)
    world.wait(40)
    assert first(router.heard[-1], "NoPath") and listed(world) == {}
    assert not router.report(1, "video", H2, [], bandwidth(6)) and listed(world) == {"video": "waiting"}
    world.release(other)  # in another domain, which does not say so
    world.wait(6)
    assert router.heard[-1].type == 11 and path(world, labels_of(router.heard[-1])).endswith("c3 c2")


def test_a_cancelled_request_is_forgotten():
    world, router = start()
    router.request(H2, *VIDEO)
    router.say(message(5, unit(2, struct.pack("!II", 0, 1)), unit(12, bytes([0, 0, 1, 1]))))
    assert_nothing_is_left(world)


@pytest.mark.parametrize(
    ("destination", "constraints", "named", "reasons"),
    [
        (H2, [bandwidth(11), metric(12, 99_000)], ["Bandwidth"], 0),
        (H2, [bandwidth(1), metric(12, 1000)], ["Metric"], 0),
        (H2, [metric(11, 0)], ["Metric"], 0),
        ("203.0.113.1", [], [], 2),
        (AT["b3"], [], [], 2),
    ],
)
def test_what_can_never_be_met_gets_no_path_at_once(destination, constraints, named, reasons):
    world, router = start()
    _, no_path, *unmet = router.request(destination, *constraints)[0].objects
    assert ([each.name for each in unmet], sum(int(each.reasons) for each in no_path.tlvs)) == (named, reasons)
    assert "no path" in world.notes[-1]
    assert_nothing_is_left(world)


@pytest.mark.parametrize("fault", ["cut", "slowed"])
def test_a_cut_or_slowed_link_earns_an_update(fault):
    world, router = start()
    labels = router.policy(1, "video", H2, *VIDEO)
    for ends, expected in ((("b1", "b3"), labels), (("b1", "b5"), [])):
        world.set_link(link(*ends), up=False) if fault == "cut" else world.revalue_link(link(*ends), {"delay": 10**8})
        assert (router.heard[-1].type, labels_of(router.heard[-1])) == (11, expected)
        assert listed(world) == {"video": "installed" if expected else "broken"}
        assert not expected or path(world, labels) == BETWEEN
    world.set_link(link("b1", "b3"), up=True) if fault == "cut" else world.revalue_link(link("b1", "b3"), {"delay": 0})
    world.wait(11)
    assert [labels_of(each) for each in router.heard if each.type == 11] == [labels, [], labels]


def test_a_change_that_cannot_be_met_takes_the_path_away():
    world, router = start()
    labels = router.policy(1, "video", H2, *VIDEO)
    (update,) = router.report(1, "video", H2, labels, bandwidth(60))
    assert (labels_of(update), listed(world), world.flows) == ([], {"video": "waiting"}, set())


@pytest.mark.parametrize("who", ["controller", "router"])
def test_policies_are_matched_by_name_after_a_restart(who):
    world, router = start()
    kept, _ = router.policy(1, "video", H2, *VIDEO), router.policy(2, "gone", H2, bandwidth(1))
    before = {flow for flow in world.flows if flow.rate == 6_000_000}
    if who == "controller":
        world.crash("A")
        world.restart("A")
    router.connect()
    assert not router.report(7, "video", H2, kept, *VIDEO, flags=0xB) + router.end_synchronisation()
    assert (listed(world), world.flows) == ({"video": "installed"}, before)
    world.set_link(link("b1", "b3"), up=False)
    assert first(router.heard[-1], "LSP").plsp_id == 7


def test_a_label_from_lost_state_is_replaced():
    world, router = start()
    (update,) = router.report(1, "video", H2, [17_000], *VIDEO, flags=0xB)
    assert path(world, labels_of(update)) == QUICK


def test_a_router_that_stays_away_loses_its_policies():
    world, router = start()
    router.policy(1, "video", H2, *VIDEO)
    router.disconnect()
    world.wait(290)
    assert listed(world) == {"video": "installed"}
    assert_nothing_is_left(world)


def test_a_stateless_router_has_a_path_to_another_domain_while_its_session_lasts():
    world, router = start(flags=None)
    labels = labels_of(router.request(H2, *VIDEO)[0])
    assert first(router.request(H2, *VIDEO)[0], "NoPath")
    recorded = unit(8, struct.pack("!BBHI", 36, 8, 9, labels[0] << 12))
    assert labels_of(router.request(H2, bandwidth(7), metric(12, 25_000), recorded, flags=0x8)[0]) == labels
    world.wait(1000)
    assert {flow.rate for flow in world.flows} == {7_000_000}
    router.disconnect()
    world.wait(300)
    assert_nothing_is_left(world)


@pytest.mark.parametrize(
    ("source", "destination", "constraints", "expected"),
    [
        ("h1", "h2", [exclude(hop(AT["b2"]), hop(AT["b3"]))], "a1 a3 b6 c3 c2"),
        ("h1", "h2", [exclude(hop(AT["a2"], loose=True), hop(AT["b6"]))], "a1 a2 b1 b2 b4 c1 c2"),
        ("h1", "h2", [unit(10, as_hop(65002) + as_hop(65003)), metric(12, 0, flags=0)], QUICK),
        ("h1", "h3", [unit(10, hop(AT["a2"], loose=True))], "a1 a2 a3"),
        ("a1", "a3", [], "a1 a3"),
        ("a2", "c1", [], "a2 b1 b2 b4 c1"),
        ("h1", "a1", [], "a1"),
    ],
)
def test_exclusions_waypoints_and_switches_as_ends(source, destination, constraints, expected):
    world, router = start()
    labels = labels_of(router.request(AT[destination], *constraints, source=AT[source])[0])
    flows = set(world.flows)
    assert path(world, labels) == expected
    world.crash("A")
    world.restart("A")
    world.wait()
    assert world.flows == flows


def test_a_reserved_path_through_a_waypoint_takes_no_link_twice():
    network = load_scenario("three-ways-across").network
    at = {name: switch.address for name, switch in network.switches.items()}
    world = Mixed(network, routers=(at["b1"],))
    labels = labels_of(Router(world, "B").request(at["b4"], unit(10, hop(at["b6"], loose=True)))[0])
    assert path(world, labels) == "b1 b5 b6 b4"


def test_the_neighbours_never_hear_of_an_interior_switch_that_is_avoided():
    world, sent = Mixed(DEMO), []
    world._tap = lambda *each: sent.append(each[3])
    assert "c1" not in world.reserve(request_of(DEMO, {"from": "h3", "to": "h4", "avoid": "a1, c1"})).path
    assert b"\0\2c1" in b"".join(sent) and b"\0\2a1" not in b"".join(sent)


def test_what_cannot_be_followed_in_a_report_gets_its_error_once():
    world, router = start()
    unknown = unit(99, bytes(4))
    (error,) = router.report(1, "odd", H2, [], unknown)
    assert [(each.error_type, each.error_value) for each in error.objects[:2]] == [(20, 1), (3, 1)]
    assert not router.report(1, "odd", H2, [], unknown) + router.report(2, "static", H2, [99], flags=0x8)
    assert listed(world) == {"odd": "refused", "static": "not delegated"} and not world.flows
    for report, value in ((message(10), 8), (message(10, unit(32, struct.pack("!I", 3 << 12))), 9)):
        assert first(router.say(report)[0], "Error").error_value == value


@pytest.mark.parametrize(
    ("options", "error"),
    [
        ({"capability": SR_CAPABILITY[:-1] + b"\0"}, (10, 21)),
        ({"capability": bytes.fromhex("00220005 00000001 01000000")}, (10, 12)),
        ({"flags": None}, (19, 5)),
    ],
)
def test_a_session_that_breaks_the_rfcs_is_ended(options, error):
    router = Router(Mixed(DEMO, routers=(AT["h1"],)), **options)
    router.end_synchronisation()
    said = first(router.heard[1], "Error")
    assert (said.error_type, said.error_value) == error and router.hung_up


def test_a_router_has_a_limit_of_policies():
    _, router = start(policies_per_router=2)
    heard = [router.report(number, f"p{number}", H2, [99], flags=0) for number in (1, 2, 3)]
    assert first(heard[2][0], "Notification").notice_type == 4 and "limit of 2" in router.hung_up


def test_the_operator_can_end_a_policy_but_not_change_it():
    world, router = start()
    router.policy(1, "video", H2, *VIDEO)
    assert isinstance(world.command("A", events.Modify, "65001-1", {"bandwidth": 1})[0], InputError)
    world.command("A", events.Cancel, "65001-1")
    world.wait(30)
    assert (labels_of(router.heard[-1]), listed(world), world.flows) == ([], {"video": "released"}, set())


def pushed(world):
    flow = world.reserve(request_of(DEMO, {"from": "h1", "to": "h2", "bandwidth": 6, "delay": 25}))
    return flow, world.command("A", events.Push, flow.outcome.id, AT["h1"], 0)[0]


def test_a_users_reservation_is_pushed_updated_pushed_again_and_withdrawn(tmp_path):
    world, router = start()
    flow, answer = pushed(world)
    labels = labels_of(router.heard[-1])
    assert (answer.found, router.heard[-1].type, path(world, labels)) == (True, 12, QUICK)
    assert "already" in str(world.command("A", events.Push, flow.outcome.id, AT["h1"], 0)[0])
    world.set_link(link("b1", "b3"), up=False)
    assert (router.heard[-1].type, path(world, labels)) == (11, BETWEEN)
    assert not tshark(write(tmp_path / "x.pcap", world.sent), "_ws.malformed")
    router.connect()
    assert labels_of(router.end_synchronisation()[0]) == labels
    world.release(flow)
    assert (first(router.heard[-1], "SRP").flags, first(router.heard[-1], "LSP").plsp_id) == (1, 90)
    assert_nothing_is_left(world)


@pytest.mark.parametrize(("flags", "words"), [(5, "24/1"), (1, "does not take paths")])
def test_a_push_that_is_refused_leaves_the_reservation_as_it_was(flags, words):
    world, router = start(flags)
    router.refuses = True
    flow, answer = pushed(world)
    assert isinstance(answer, Outcome) and not answer.found and words in answer.reason
    now, state = world.current(flow)
    assert (" ".join(now.path), state, listed(world)) == (QUICK, "installed", {})
    assert not any(each.label for each in world.flows)


def test_a_reservation_from_another_host_cannot_be_pushed():
    world, _ = start()
    flow = world.reserve(request_of(DEMO, {"from": "h3", "to": "h2"}))
    assert "cannot send into it" in str(world.command("A", events.Push, flow.outcome.id, AT["h1"], 0)[0])
