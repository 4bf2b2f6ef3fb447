"""`Switches` and the encoder against datapaths in memory. test_switches.py runs these in a process of their own."""

from interqos.controller.ryu_imports import ofp, parser

# isort: split
import struct
from dataclasses import replace
from types import SimpleNamespace

from interqos.agent.runtime.events import Flow, Hop, Installed, LinkChanged
from interqos.agent.tables.best_effort import RouteKey
from interqos.controller.openflow.domain_rules import DomainRules
from interqos.controller.openflow.encoding import decode, encode
from interqos.controller.openflow.rules import GroupEntry, MeterEntry, Pipeline, rule
from interqos.controller.openflow.switches import Switches
from interqos.pcep.extensions import Demand, HoldAs, Tag
from interqos.topos import load_scenario

TED, PIPELINE = load_scenario("demo").network.slices["A"], Pipeline("set-queue", 1001, labels=(16000, 23999))
DEMAND = Demand("10.1.0.1", "10.3.0.1", "", "", (), protocol=17, port=7000)
FLOW = Flow(Tag(65001, 1), 0, DEMAND, 10**6, (Hop("a1", 3, 1), Hop("a2", 1, 3)), False, 17000, HoldAs.WORKING)
ROUTES = {RouteKey("a1", "10.3.0.0", 16): 1, RouteKey("a1", "10.1.0.1", 32): 3}


class Datapath:
    """Keeps what it is sent, and lists it when it is asked."""

    ofproto, ofproto_parser = ofp, parser

    def __init__(self, dpid, entries=(), has_meters=True):
        self.id, self.xid, self.closed, self.has_meters = dpid, 0, False, has_meters
        self.ports = {port: SimpleNamespace(state=0, config=0) for port in (1, 2, 3)}
        self.sent, self.entries = [], list(entries)

    def set_xid(self, message):
        self.xid += 1
        message.set_xid(self.xid)
        return self.xid

    def send_msg(self, message):
        message.serialize()
        self.sent.append(message)

    def close(self):
        self.closed = True

    def answer(self, switches):
        """Answers all that it was sent, and gives the changes among it."""
        changes, listed = [], {"Flow": "match", "MeterConfig": "bands", "GroupDesc": "buckets"}
        while self.sent:
            message = self.sent.pop(0)
            kind = type(message).__name__.removeprefix("OFP").removesuffix("StatsRequest")
            if kind == "BarrierRequest":
                switches.barrier_answered(self, message.xid)
            elif kind == "Desc":
                switches.listed(self, SimpleNamespace(mfr_desc=b"Nicira, Inc."), False)
            elif kind == "MeterConfig" and not self.has_meters:
                switches.failed(self, message.xid, "no meters")
            elif kind in listed:
                body = [each for each in self.entries if hasattr(each, listed[kind])]
                switches.listed(self, body[:1], True)
                switches.listed(self, body[1:], False)
            else:
                changes.append(message)
        return changes


def start(*datapaths, flows=()):
    posted = []
    switches = Switches(TED, posted.append, PIPELINE)
    for flow in flows:
        switches.install(0, flow)
    posted.clear()
    for datapath in datapaths:
        switches.connected(datapath)
        datapath.entries += datapath.answer(switches)
    return switches, posted


def through_bytes(entry):
    message = encode(datapath := Datapath(1), entry)
    datapath.set_xid(message)
    message.serialize()
    data = bytes(message.buf)
    if isinstance(entry, MeterEntry):  # a listed meter or group is its message, with a length for the command
        return parser.OFPMeterConfigStats.parser(struct.pack("!H", len(data) - 8) + data[10:], 0)
    if isinstance(entry, GroupEntry):
        return parser.OFPGroupDescStats.parser(struct.pack("!H", len(data) - 8) + data[10:], 0)
    return parser.OFPFlowMod.parser(datapath, ofp.OFP_VERSION, message.msg_type, len(data), 1, data)


def test_every_entry_comes_back_from_its_bytes():
    rules = DomainRules(TED, PIPELINE)
    rules.install(FLOW, 5), rules.set_routes(ROUTES)
    entries = [entry for switch in ("a1", "a2") for entry in rules.wanted(switch, open_vswitch=True)]
    verbs = {verb for entry in entries for verb, _ in getattr(entry, "steps", ())}
    assert verbs >= {"meter", "goto", "output", "group", "queue", "pop_mpls", "resubmit", "move", "ip_dscp"}
    assert [decode(through_bytes(entry)) for entry in entries] == entries


def test_what_we_never_write_is_not_taken_for_ours():
    out, written = rule(0, 1, {}, ("output", 1)), [parser.OFPInstructionActions(ofp.OFPIT_WRITE_ACTIONS, [])]
    for entry, change in [
        (out, {"idle_timeout": 5}),
        (out, {"hard_timeout": 5}),
        (rule(0, 1, {}), {"instructions": written}),
        (MeterEntry(1, 5, 5), {"flags": ofp.OFPMF_PKTPS}),
        (GroupEntry(1, ((1, ()),)), {"type": ofp.OFPGT_ALL}),
    ]:
        vars(listed := through_bytes(entry)).update(change)
        assert decode(listed) != entry


def test_a_job_is_done_when_every_switch_has_confirmed():
    switches, posted = start(first := Datapath(1), second := Datapath(2))
    switches.install(7, FLOW)
    first.answer(switches)
    assert not posted and switches.busy
    second.answer(switches)
    assert posted == [Installed(7)] and not switches.busy


def test_a_job_fails_once():
    switches, posted = start(first := Datapath(1), second := Datapath(2))
    switches.install(1, FLOW)
    switches.failed(first, first.sent[0].xid, "a full table")
    first.answer(switches), second.answer(switches)
    switches.remove(2, FLOW)
    switches.disconnected(second)
    switches.install(3, FLOW)
    first.answer(switches)
    errors = "a switch answered with a full table", "a switch disconnected", "a switch is not connected"
    assert posted == [Installed(job, error) for job, error in enumerate(errors, 1)]


def test_a_meter_or_a_group_is_added_then_modified_then_deleted():
    switches, _ = start(first := Datapath(1), Datapath(2))
    switches.install(1, FLOW), switches.install(2, FLOW), switches.remove(3, FLOW), switches.install(4, FLOW)
    sent = first.answer(switches)
    for kind in (parser.OFPMeterMod, parser.OFPGroupMod):
        assert [message.command for message in sent if isinstance(message, kind)] == [0, 1, 2, 0]


def test_a_restarted_controller_sends_nothing_to_a_sound_switch():
    start(first := Datapath(1), flows=[FLOW])
    held = len(first.entries)
    switches, _ = start(first, flows=[FLOW])
    assert len(first.entries) == held > 10 and list(switches.connections) == ["a1"]


def test_a_listing_that_a_change_has_overtaken_is_not_used():
    switches, _ = start(first := Datapath(1), Datapath(2))
    first.entries.clear()
    switches.connections["a1"].start_listing()
    switches.set_routes(ROUTES)
    assert len(first.answer(switches)) == 2 * len(ROUTES)
    switches.connections["a1"].start_listing()
    assert len(first.answer(switches)) > 10


def test_a_switch_without_meters_is_served_and_a_stranger_is_not():
    switches, _ = start(Datapath(1, has_meters=False), stranger := Datapath(99))
    assert list(switches.connections) == ["a1"] and stranger.closed and not stranger.entries


def test_a_link_is_up_when_both_its_ends_are():
    switches, posted = start(first := Datapath(1), second := Datapath(2))
    (link,) = [link for link in TED.links if link.ends == ("a1", "a2")]
    for up in (False, True):
        switches.port_changed(first, link.ports[0], up)
        assert posted == [LinkChanged(link.id, False)]
        switches.port_changed(second, link.ports[1], up)
    assert posted[1:] == [LinkChanged(link.id, True)]


def test_a_new_agent_keeps_the_flows_that_it_installs_and_hears_of_no_old_job():
    switches, posted = start(first := Datapath(1), second := Datapath(2))
    other = replace(FLOW, tag=Tag(65001, 2), demand=replace(DEMAND, port=1), label=0)
    switches.install(1, FLOW), switches.install(2, other)
    with switches.changing_to(TED):
        switches.install(1, FLOW)
    deleted = [each for each in first.answer(switches) if each.command == ofp.OFPFC_DELETE_STRICT]
    second.answer(switches)
    assert {each.cookie for each in deleted} == {65001 << 32 | 2} and posted == [Installed(1)]
    assert list(switches.queues.numbers) == [FLOW]


def test_a_released_program_sends_its_own_messages():
    switches, posted = start(first := Datapath(1))
    connection = switches.connections["a1"]
    connection.change([connection.rules.route("10.9.0.0", 16, 2), *connection.rules.reserve(FLOW, 0, 1)], 4)
    route, *reserved = map(decode, first.answer(switches))
    assert (route.steps, len(reserved), posted) == ((("output", 2),), 9, [Installed(4)])
