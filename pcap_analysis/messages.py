"""Captured messages as plain values. The scapy layer reads each distinct object or TLV once."""

import struct
from dataclasses import dataclass, field
from functools import lru_cache
from types import SimpleNamespace
from typing import Any

from scapy.packet import Packet, Raw

from . import extension_layer  # noqa: F401  (registers the TLVs)
from .layer import MESSAGE_TYPES, PCEPTLV, PCEPObject, Unit, family_of, holds_tag
from .tcp.streams import Chunk, TcpStream

MORE_FRAGMENTS = 0x2000

_RP = (2, 1)
_RAW_FIELDS = {("LowerBounds", "hosts"), ("LowerBounds", "bounds"), ("Column", "values")}
_OPENFLOW_START = """HELLO ERROR ECHO_REQUEST ECHO_REPLY {} FEATURES_REQUEST FEATURES_REPLY GET_CONFIG_REQUEST
    GET_CONFIG_REPLY SET_CONFIG PACKET_IN FLOW_REMOVED PORT_STATUS PACKET_OUT FLOW_MOD"""
_OPENFLOW_1_0 = f"""{_OPENFLOW_START.format("VENDOR")} PORT_MOD STATS_REQUEST STATS_REPLY BARRIER_REQUEST BARRIER_REPLY
    QUEUE_GET_CONFIG_REQUEST QUEUE_GET_CONFIG_REPLY""".split()
_OPENFLOW_LATER = f"""{_OPENFLOW_START.format("EXPERIMENTER")} GROUP_MOD PORT_MOD TABLE_MOD MULTIPART_REQUEST
    MULTIPART_REPLY BARRIER_REQUEST BARRIER_REPLY QUEUE_GET_CONFIG_REQUEST QUEUE_GET_CONFIG_REPLY ROLE_REQUEST
    ROLE_REPLY GET_ASYNC_REQUEST GET_ASYNC_REPLY SET_ASYNC METER_MOD ROLE_STATUS TABLE_STATUS REQUESTFORWARD
    BUNDLE_CONTROL BUNDLE_ADD_MESSAGE CONTROLLER_STATUS""".split()


@dataclass(eq=False, slots=True)
class CapturedMessage:
    """A PCEP message or, where it has several RP objects, the part that one of them starts.

    Each of its `units`, objects and the RP's TLVs, has the layer's fields and the layer's name as `kind`.
    """

    frame: int
    time: float
    stream: TcpStream
    kind: str
    size: int
    data: bytes
    request_id: int | None = None
    flags: int = 0
    tag: str | None = None
    units: list[Any] = field(default_factory=list)
    fault: str = ""

    @property
    def sender(self) -> str:
        return self.stream.source[0]

    @property
    def receiver(self) -> str:
        return self.stream.target[0]

    @property
    def is_ours(self) -> bool:
        return bool(self.tag) or self.kind in ("Ask", "Answer", "Tell")

    def all(self, kind: str) -> list[Any]:
        return [unit for unit in self.units if unit.kind == kind]

    def get(self, kind: str) -> Any:
        for unit in self.units:
            if unit.kind == kind:
                return unit
        return None


@dataclass(frozen=True, slots=True)
class FlowMod:
    """An OpenFlow 1.3 rule that names a request in its cookie."""

    frame: int
    time: float
    controller: str
    tag: str
    removes: bool


def read_pcep(chunk: Chunk) -> list[CapturedMessage]:
    data = chunk.data
    kind = MESSAGE_TYPES.get(data[1], f"type {data[1]}")
    parts = [CapturedMessage(chunk.frame, chunk.time, chunk.stream, kind, len(data), data)]
    try:
        if not chunk.framed:
            raise ValueError(f"{data.hex()} is not a message header")
        for piece in PCEPObject.split(data[4:]):
            if PCEPObject.code(piece) != _RP:
                parts[-1].units.append(_read_unit(PCEPObject, piece))
                continue
            if parts[-1].request_id is not None:
                parts.append(CapturedMessage(chunk.frame, chunk.time, chunk.stream, kind, 0, b""))
            part = parts[-1]
            part.flags, part.request_id = struct.unpack_from("!II", piece, 4)
            tlvs = list(PCEPTLV.split(piece[12:]))
            tagged = holds_tag(tlvs)
            part.units += [_read_unit(family_of(each, tagged), each) for each in tlvs]
            if tag := part.get("Tag"):
                part.tag = f"{tag.origin}-{tag.serial}"
    except (ValueError, struct.error) as error:
        parts[-1].fault = str(error) if isinstance(error, ValueError) else "an object or TLV is too short"
    if kind in ("PCErr", "PCNtf"):  # several RPs may share one error or notice, which comes before or after them
        shared = [unit for part in parts for unit in part.units if unit.kind in ("Error", "Notification")]
        for part in parts:
            part.units += [] if part.get("Error") or part.get("Notification") else shared
    return parts


def openflow_type(chunk: Chunk) -> str:
    version, kind = chunk.data[:2]
    names = _OPENFLOW_1_0 if version == 1 else _OPENFLOW_LATER
    return names[kind] if kind < len(names) else f"type {kind}"


def read_flow_mod(chunk: Chunk) -> FlowMod | None:
    if chunk.data[:2] != b"\x04\x0e" or len(chunk.data) < 48:
        return None
    origin, serial, command = struct.unpack_from("!II9xB", chunk.data, 8)
    return (
        FlowMod(chunk.frame, chunk.time, chunk.stream.source[0], f"{origin}-{serial}", command >= 3) if origin else None
    )


@lru_cache(maxsize=2**12)
def _read_unit(family: type[Unit], data: bytes) -> SimpleNamespace:
    return _plain(family(data))


def _plain(packet: Any) -> SimpleNamespace:
    if isinstance(packet, Raw):
        raise ValueError("a TLV or subobject overruns its object")
    fields = packet.fields
    # scapy stops without complaint where the bytes run out. Only text and lists may be empty.
    cut_short = any(
        each.name not in fields and not isinstance(each.default, bytes | list) for each in packet.fields_desc
    )
    miscounted = any(
        name.endswith("_count") and size != len(fields.get(name[:-6], ())) for name, size in fields.items()
    )
    if cut_short or miscounted or packet.payload:
        raise ValueError(f"a {packet.name} of the wrong length")
    values = {each.name: _plain_value(packet, each.name, packet.getfieldval(each.name)) for each in packet.fields_desc}
    return SimpleNamespace(kind=packet.name, **values)


def _plain_value(packet: Any, name: str, value: Any) -> Any:
    if isinstance(value, list):
        return tuple(_plain(item) if isinstance(item, Packet) else item for item in value)
    if isinstance(value, bytes) and f"{name}_count" in packet.fields and (packet.name, name) not in _RAW_FIELDS:
        return value.decode(errors="replace")
    return value
