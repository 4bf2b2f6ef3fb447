"""The story of a session in standard PCEP: a router's with its PCE, or that of two PCEs."""

from collections.abc import Iterator
from dataclasses import dataclass
from socket import inet_ntoa
from typing import Any

from . import registry
from .layer import METRIC_TYPES
from .messages import CapturedMessage
from .reading import Capture
from .timeline import TimelineStep, step_of
from .vocabulary import Vocabulary

_ROUTINE = {"Open", "Keepalive", "Close"}
_STATES = ("down", "up", "active", "going down", "going up")
_DELEGATED, _SYNCHRONISING, _REMOVED, _CREATED = 0x1, 0x2, 0x4, 0x80
_UNITS = {12: " us", 13: " us", 14: "%"}
_NOTICES = {
    (1, 1): "the asker cancels",
    (1, 2): "the PCE cancels",
    (2, 1): "overloaded",
    (2, 2): "no longer overloaded",
}


@dataclass(frozen=True)
class CapturedSession:
    connection: int
    ends: tuple[str, str]


def standard_sessions(capture: Capture) -> list[CapturedSession]:
    """The connections that hold more than our own negotiations."""
    ends: dict[int, tuple[str, str]] = {}
    ours, standard = set(), set()
    for message in capture.headers():
        connection = message.stream.connection
        ends.setdefault(connection, (message.sender, message.receiver))
        if message.is_ours or any(tlv.kind == "Tag" for each in message.all("Open") for tlv in each.tlvs):
            ours.add(connection)
        elif message.kind not in _ROUTINE:
            standard.add(connection)
    return [CapturedSession(*each) for each in ends.items() if each[0] in standard or each[0] not in ours]


def session_timeline(capture: Capture, session: CapturedSession, words: Vocabulary) -> Iterator[TimelineStep]:
    """A session's messages in order, with only each side's first keepalive."""
    start, alive, names = None, set(), dict[int, str]()
    for message in capture.untagged(session.connection):
        start = message.time if start is None else start
        if not message.is_ours and not (message.kind == "Keepalive" and message.stream in alive):
            alive |= {message.stream} if message.kind == "Keepalive" else set()
            details = [_describe(unit, words) for unit in message.units] + ([message.fault] if message.fault else [])
            yield step_of(message, start, words, _summary(message, names), details)


def _summary(message: CapturedMessage, names: dict[int, str]) -> str:
    parts = [f"request {message.request_id}"] if message.request_id is not None else []
    removes = any(srp.flags & 1 for srp in message.all("SRP"))
    for lsp in message.all("LSP"):
        name = next((_text(tlv.value) for tlv in lsp.tlvs if tlv.kind == "SymbolicName"), names.get(lsp.plsp_id))
        names |= {lsp.plsp_id: name} if name and lsp.plsp_id else {}
        if message.kind == "PCRpt" and not lsp.plsp_id:
            parts.append("the end of synchronisation")
        else:
            gone = lsp.flags & _REMOVED or (removes and message.kind == "PCInitiate")
            parts.append((name or f"LSP {lsp.plsp_id}") + (" is removed" if gone else ""))
    if message.get("NoPath") or (message.kind == "PCUpd" and any(not each.hops for each in message.all("ERO"))):
        parts.append("no path")
    elif message.kind == "PCRep" and len(paths := message.all("ERO")) > 1:
        parts.append(f"{len(paths)} paths")
    parts += [f"error {each.error_type}/{each.error_value}" for each in message.all("Error")]
    return message.kind + (": " if parts else "") + ", ".join(parts)


def _describe(unit: Any, words: Vocabulary) -> str:
    inner = "; ".join(_describe(tlv, words) for tlv in getattr(unit, "tlvs", ()))
    name = unit.kind
    if name in ("PCEP object", "PCEP TLV"):
        name = f"object {unit.object_class}/{unit.object_type}" if name == "PCEP object" else f"TLV {unit.type}"
    return " ".join(filter(None, (name, _gist(unit, words), f"[{inner}]" if inner else "")))


def _gist(unit: Any, words: Vocabulary) -> str:
    match unit.kind:
        case "Open":
            return f"keepalive {unit.keepalive} s, dead timer {unit.dead_timer} s"
        case "StatefulCapability":
            return _flags(unit.capabilities, {0x1: "updates", 0x4: "initiation"})
        case "EndPoints" | "EndPoints6":
            return f"{words.name(unit.src)} to {words.name(unit.dst)}"
        case "Ipv4LspIdentifiers" if len(unit.value) == 16 and any(unit.value):
            return f"{words.name(inet_ntoa(unit.value[:4]))} to {words.name(inet_ntoa(unit.value[12:]))}"
        case "Bandwidth" | "HeldBandwidth":
            return f"{unit.bytes_per_second * 8 / 1e6:g} Mbit/s"
        case "Metric":
            name = METRIC_TYPES.get(unit.metric_type, f"type {unit.metric_type}")
            return f"{name} {'≤' if unit.flags & 1 else '='} {unit.value:g}{_UNITS.get(unit.metric_type, '')}"
        case "ERO" | "RRO" | "IRO" | "XRO" | "PathKeys":
            return " > ".join(_hop(hop, words) for hop in unit.hops) or "empty"
        case "LSP":
            names = {_DELEGATED: "delegated", _SYNCHRONISING: "synchronising", _REMOVED: "removed", _CREATED: "created"}
            state = _STATES[unit.flags >> 4 & 7] if 0 < unit.flags >> 4 & 7 < len(_STATES) else ""
            return ", ".join(filter(None, (str(unit.plsp_id), _flags(unit.flags, names), state)))
        case "SRP":
            return str(unit.srp_id)
        case "SymbolicName" | "SrPolicyName" | "SrCandidatePathName":
            return _text(unit.value)
        case "PathSetupType":
            return {0: "RSVP-TE", 1: "segment routing"}.get(unit.setup_type, str(unit.setup_type))
        case "NoPathVector":
            return str(unit.reasons).replace("+", ", ")
        case "Objective":
            return str(unit.function)
        case "Error":
            return f"{unit.error_type}/{unit.error_value} {registry.ERRORS.get(unit.error_type, '')}".strip()
        case "Notification":
            return _NOTICES.get((unit.notice_type, unit.notice_value), f"{unit.notice_type}/{unit.notice_value}")
        case "Close":
            return registry.CLOSE_REASONS.get(unit.reason, str(unit.reason))
    return ""


def _hop(hop: Any, words: Vocabulary) -> str:
    if hop.kind == "Segment" and hop.flags & 1 and len(hop.value) >= 4:
        return f"label {int.from_bytes(hop.value[:4], 'big') >> 12}"
    if hasattr(hop, "key"):
        return f"key {hop.key} of {words.name(hop.pce)}"
    if hasattr(hop, "asn"):
        return f"AS {hop.asn}"
    if hop.kind == "Unnumbered":
        return f"{words.name(hop.router)} port {hop.interface}"
    if hasattr(hop, "address"):
        return words.name(hop.address) + (f"/{hop.prefix}" if hop.prefix not in (32, 128) else "")
    return f"subobject {hop.type}" if hop.kind == "PCEP subobject" else str(hop.kind)


def _flags(value: int, names: dict[int, str]) -> str:
    return ", ".join(name for mask, name in names.items() if value & mask)


def _text(value: bytes) -> str:
    return value.rstrip(b"\0").decode(errors="replace")
