"""From entries to Ryu's messages, and from a switch's listings back to entries."""

from collections.abc import Iterable
from typing import Any

from ..ryu_imports import ofp, parser
from .rules import CONTROLLER, Entry, FlowEntry, GroupEntry, MeterEntry, Step, rule

_METER_FLAGS = ofp.OFPMF_KBPS | ofp.OFPMF_BURST | ofp.OFPMF_STATS
_STEPS = {  # Ryu's class, and its name for the argument
    "meter": (parser.OFPInstructionMeter, "meter_id"),
    "goto": (parser.OFPInstructionGotoTable, "table_id"),
    "output": (parser.OFPActionOutput, "port"),
    "group": (parser.OFPActionGroup, "group_id"),
    "queue": (parser.OFPActionSetQueue, "queue_id"),
    "pop_mpls": (parser.OFPActionPopMpls, "ethertype"),
    "resubmit": (parser.NXActionResubmitTable, "table_id"),
}
_VERBS = {kind: (verb, argument) for verb, (kind, argument) in _STEPS.items()}


def encode(datapath: Any, entry: Entry, exists: bool = False) -> Any:
    """The message that puts an entry. OpenFlow overwrites a meter or a group only if it is told that one exists."""
    if isinstance(entry, MeterEntry):
        command = ofp.OFPMC_MODIFY if exists else ofp.OFPMC_ADD
        band = parser.OFPMeterBandDrop(entry.kbps, entry.burst_kbits)
        return parser.OFPMeterMod(datapath, command, _METER_FLAGS, entry.number, [band])
    if isinstance(entry, GroupEntry):
        command = ofp.OFPGC_MODIFY if exists else ofp.OFPGC_ADD
        buckets = [parser.OFPBucket(watch_port=port, actions=[*map(_encoded, steps)]) for port, steps in entry.buckets]
        return parser.OFPGroupMod(datapath, command, ofp.OFPGT_FF, entry.number, buckets)
    meter, goto = ([_encoded(step) for step in entry.steps if step[0] == verb] for verb in ("meter", "goto"))
    actions = [_encoded(step) for step in entry.steps if step[0] not in ("meter", "goto")]
    applied = [parser.OFPInstructionActions(ofp.OFPIT_APPLY_ACTIONS, actions)] if actions else []
    return _flow_mod(datapath, entry, instructions=[*meter, *applied, *goto])


def encode_deletion(datapath: Any, entry: Entry) -> Any:
    """The message that deletes an entry. It spares a rule of another cookie that has taken the entry's place."""
    if isinstance(entry, MeterEntry):
        return parser.OFPMeterMod(datapath, ofp.OFPMC_DELETE, meter_id=entry.number)
    if isinstance(entry, GroupEntry):
        return parser.OFPGroupMod(datapath, ofp.OFPGC_DELETE, group_id=entry.number)
    anywhere = {"out_port": ofp.OFPP_ANY, "out_group": ofp.OFPG_ANY}
    return _flow_mod(datapath, entry, command=ofp.OFPFC_DELETE_STRICT, cookie_mask=2**64 - 1, **anywhere)


def decode(listed: Any) -> Entry:
    """A listed meter, group or rule. If it has anything that `encode` never writes, it equals no entry of ours."""
    if hasattr(listed, "bands"):
        if (listed.flags, [band.type for band in listed.bands]) != (_METER_FLAGS, [ofp.OFPMBT_DROP]):
            return MeterEntry(listed.meter_id, 0, 0)
        return MeterEntry(listed.meter_id, listed.bands[0].rate, listed.bands[0].burst_size)
    if hasattr(listed, "buckets"):
        buckets = listed.buckets if listed.type == ofp.OFPGT_FF else ()
        return GroupEntry(listed.group_id, tuple((each.watch_port, (*_decoded(each.actions),)) for each in buckets))
    expiry = [("other", "timeout")] if listed.idle_timeout or listed.hard_timeout else []
    steps = *_decoded(listed.instructions), *expiry
    return rule(listed.table_id, listed.priority, dict(listed.match.items()), *steps, cookie=listed.cookie)


def _flow_mod(datapath: Any, entry: FlowEntry, **rest: Any) -> Any:
    match = parser.OFPMatch(**dict(entry.match))
    return parser.OFPFlowMod(datapath, entry.cookie, table_id=entry.table, priority=entry.priority, match=match, **rest)


def _encoded(step: Step) -> Any:
    verb, argument = step
    if step == ("output", CONTROLLER):
        return parser.OFPActionOutput(CONTROLLER, ofp.OFPCML_NO_BUFFER)
    if verb in _STEPS:
        return _STEPS[verb][0](**{_STEPS[verb][1]: argument})
    return parser.NXActionRegMove(*argument) if verb == "move" else parser.OFPActionSetField(**{verb: argument})


def _decoded(parts: Iterable[Any]) -> Iterable[Step]:
    for part in parts:
        if known := _VERBS.get(type(part)):
            yield known[0], getattr(part, known[1])
        elif isinstance(part, parser.OFPActionSetField):
            yield part.key, part.value
        elif isinstance(part, parser.NXActionRegMove):  # Open vSwitch lists these fields by its own names
            yield "move", (part.src_field.removesuffix("_nxm"), part.dst_field.removesuffix("_nxm"), part.n_bits)
        elif isinstance(part, parser.OFPInstructionActions) and part.type == ofp.OFPIT_APPLY_ACTIONS:
            yield from _decoded(part.actions)
        else:
            yield "other", type(part).__name__
