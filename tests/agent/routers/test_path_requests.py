import math
import struct
from dataclasses import replace
from socket import inet_aton

import pytest

from interqos.agent.agent import Agent
from interqos.agent.runtime import events
from interqos.agent.settings import Settings
from interqos.pcep import objects as o
from interqos.pcep.messages import Decoder, Message
from interqos.pcep.wire import AsHop, Ipv4Hop, PathKey, Tlv, UnknownHop
from interqos.topos import load_scenario
from support.captures import write
from support.tools import tshark

NETWORK = load_scenario("three-ways-across").network
AT = {name: switch.address for name, switch in NETWORK.switches.items()}
NAMED = {16000 + switch.dpid: name for name, switch in NETWORK.switches.items()}
SEGMENT_ROUTING = (Tlv(28, b"\0\0\0\1"),)
ENDS, P = o.EndPoints(AT["b1"], AT["b4"], mandatory=True), {"mandatory": True}


def ask(*wishes, flags=0, request_id=7, tlvs=SEGMENT_ROUTING, ends=(ENDS,), before=(), depth=None, agent=None):
    """The agent's actions, and the objects of its answer."""
    agent = agent or Agent(NETWORK.slices["B"])
    agent.handle(events.Connected(events.RouterId("192.0.2.99")), 0)
    capability = bytes.fromhex("00000001 01000000 001a0004 0000") + bytes([depth is None, depth or 0])
    opening = Message(1, (o.Open(0x20, 30, 120, 1, (Tlv(34, capability),)),)).encode() + bytes.fromhex("20020004")
    agent.handle(events.Received(events.RouterId("192.0.2.99"), opening), 0)
    asking = Message(3, (*before, o.RequestParameters(flags, request_id, tlvs, **P), *ends, *wishes))
    actions = agent.handle(events.Received(events.RouterId("192.0.2.99"), asking.encode()), 0)
    return actions, next(Decoder().feed(next(each.data for each in actions if isinstance(each, events.Send)))).objects


def labels(route):
    return [int.from_bytes(hop.body[2:], "big") >> 12 for hop in route.hops]


def exclude(*hops):
    return o.UnknownObject(17, 1, bytes(4) + b"".join(hop.encode() for hop in hops), **P)


def attributes(exclude_any=0, include_any=0, flags=0):
    return o.UnknownObject(9, 1, struct.pack("!III2xBx", exclude_any, include_any, 0, flags), **P)


B1_TO_B2 = UnknownHop(4, struct.pack("!2x4sI", inet_aton(AT["b1"]), NETWORK.links_between("b1", "b2")[0].ports[0]))


@pytest.mark.parametrize(
    ("wishes", "path"),
    [
        ([], "b2 b4"),
        ([o.MetricValue(1, 12, 4000)], "b3 b4"),
        ([o.MetricValue(1, 12, 10_000), o.MetricValue(1, 13, 500)], "b5 b6 b4"),
        ([o.MetricValue(0, 12, 0)], "b3 b4"),
        ([o.MetricValue(1, 12, math.inf, **P)], "b2 b4"),
        ([exclude(Ipv4Hop(AT["b2"]))], "b3 b4"),
        ([exclude(B1_TO_B2, Ipv4Hop(AT["b3"]))], "b5 b6 b4"),
        ([exclude(Ipv4Hop(AT["b2"], loose=True))], "b3 b4"),
        ([exclude(Ipv4Hop(AT["b4"], loose=True), AsHop(64999))], "b2 b4"),
        ([o.IncludeRoute((Ipv4Hop(AT["b6"], loose=True),), **P)], "b2 b4 b6 b4"),
        ([o.IncludeRoute((Ipv4Hop(AT["b5"]), Ipv4Hop(AT["b6"])), **P)], "b5 b6 b4"),
        ([attributes(exclude_any=1), o.UnknownObject(99, 1, bytes(4)), o.ObjectiveFunction(1, **P)], "b2 b4"),
    ],
)
def test_a_router_gets_one_label_for_each_switch(wishes, path):
    parameters, route = ask(*wishes)[1]
    assert (parameters.request_id, parameters.tlvs) == (7, SEGMENT_ROUTING)
    assert " ".join(map(NAMED.get, labels(route))) == path


@pytest.mark.parametrize(
    ("wishes", "options", "unmet"),
    [
        ([o.MetricValue(1, 12, 3999), o.Bandwidth(1000)], {}, [0]),
        ([o.Bandwidth(21e6 / 8)], {}, [0]),
        ([attributes(include_any=4)], {}, [0]),
        ([exclude(AsHop(NETWORK.domains["B"].asn))], {}, []),
        ([o.IncludeRoute((Ipv4Hop(AT["b6"]),), **P)], {}, []),
        ([o.MetricValue(1, 12, 10_000), o.MetricValue(1, 13, 500)], {"depth": 2}, [0, 1]),
    ],
)
def test_no_path_names_the_unmet_constraints_and_is_logged(wishes, options, unmet):
    actions, (_, no_path, *named) = ask(*wishes, **options)
    assert (no_path, named) == (o.NoPath(0, 0x8000 if unmet else 0), [wishes[index] for index in unmet])
    assert any(isinstance(action, events.Note) and "no path" in action.text for action in actions)


def test_no_path_says_which_end_is_unknown():
    assert ask(ends=[o.EndPoints("192.0.2.1", AT["b4"])])[1][1].tlvs == (Tlv(1, b"\0\0\0\4"),)


@pytest.mark.parametrize(
    ("wishes", "options", "error"),
    [
        ([o.UnknownObject(99, 1, bytes(4), **P)], {}, (3, 1)),
        ([o.UnknownObject(6, 9, bytes(8), **P)], {}, (3, 2)),
        ([], {"before": [o.UnknownObject(11, 1, struct.pack("!II", 1, 7), **P)]}, (4, 1)),
        ([o.UnknownObject(14, 1, bytes(8), **P)], {}, (4, 1)),
        ([], {"ends": [o.UnknownObject(4, 2, bytes(32), **P)]}, (4, 2)),
        ([o.MetricValue(1, 77, 1, **P)], {}, (4, 4)),
        ([o.ObjectiveFunction(2, **P)], {}, (4, 4)),
        ([attributes(flags=1)], {}, (4, 4)),
        ([exclude(PathKey(1, "192.0.2.1"))], {}, (4, 4)),
        ([o.Bandwidth(1000)], {"flags": 0x8}, (6, 2)),
        ([], {"ends": []}, (6, 3)),
        ([], {"request_id": 0}, (8, 0)),
        ([o.MetricValue(1, 11, 9)], {"depth": 4}, (10, 9)),
        ([o.MetricValue(1, 12, math.nan)], {}, (10, 11)),
        ([], {"tlvs": ()}, (21, 1)),
    ],
)
def test_what_is_not_honoured_gets_its_error_before_the_rp(wishes, options, error):
    actions, (first, second) = ask(*wishes, **options)
    assert (first, type(second)) == (o.Error(*error), o.RequestParameters)
    assert any(isinstance(action, events.HangUp) for action in actions) == (error[0] == 21)


def test_values_and_the_objective_are_returned_on_request_and_tshark_reads_them(tmp_path):
    actions, (_, _, objective, *values) = ask(o.MetricValue(3, 12, 5000), o.MetricValue(2, 2, 0), flags=0x80)
    assert (objective.function, values) == (1, [o.MetricValue(0, 12, 4000), o.MetricValue(0, 2, 10)])
    capture = write(tmp_path / "x.pcap", [(0, "192.0.2.1", "192.0.2.2", actions[-1].data)])
    assert tshark(capture, "pcep.obj.of") and not tshark(capture, "_ws.malformed")


def test_a_two_way_request_needs_the_way_back_too():
    def narrowed():
        agent = Agent(NETWORK.slices["B"])
        agent.handle(events.LinkRevalued(NETWORK.links_between("b1", "b2")[0].id, 1, {"peak": 1000}), 0)
        return agent

    first_hops = [labels(ask(o.Bandwidth(10**6), flags=flags, agent=narrowed())[1][1])[0] for flags in (0, 0x10)]
    assert [NAMED[label] for label in first_hops] == ["b2", "b3"]


def test_labels_stay_in_their_range_whatever_the_datapath_ids():
    known = NETWORK.slices["B"]
    known = replace(known, switches=tuple(replace(each, dpid=each.dpid << 40) for each in known.switches))
    given = labels(ask(agent=Agent(known, Settings(labels=(5000, 5099))))[1][1])
    assert len(set(given)) == 2 and all(5000 <= label <= 5099 for label in given)
