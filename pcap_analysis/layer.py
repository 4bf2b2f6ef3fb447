"""A scapy layer for PCEP (RFC 5440), with BRPC (5441), path keys (5520), exclusions (5521) and objectives (5541).

>>> message = PCEP(type="PCReq", objects=[PCEPRP(request_id=7), PCEPEndPoints(src="10.1.0.1", dst="10.3.0.9")])
>>> PCEP(bytes(message))[PCEPEndPoints].dst
'10.3.0.9'
"""

import struct
from collections.abc import Iterator
from typing import Any, ClassVar

from scapy.config import conf
from scapy.fields import (
    BitField,
    ByteEnumField,
    ByteField,
    FieldListField,
    FlagsField,
    IEEEFloatField,
    IntField,
    IP6Field,
    IPField,
    PacketListField,
    ShortEnumField,
    ShortField,
    StrField,
    ThreeBytesField,
    XShortField,
)
from scapy.layers.inet import TCP
from scapy.packet import Packet, Raw, bind_bottom_up, bind_layers

from . import registry

PORT = 4189
SHARED = 65534  # several of our TLVs have this type, and start with a subtype
_TAG, _DEMAND, _SEGMENT = 65504, 65505, 36
MESSAGE_TYPES = {
    1: "Open",
    2: "Keepalive",
    3: "PCReq",
    4: "PCRep",
    5: "PCNtf",
    6: "PCErr",
    7: "Close",
    8: "PCMonReq",
    9: "PCMonRep",
    10: "PCRpt",
    11: "PCUpd",
    12: "PCInitiate",
    13: "StartTLS",
    252: "Ask",
    253: "Answer",
    254: "Tell",
}
METRIC_TYPES = {1: "IGP", 2: "TE", 3: "hops", 11: "SID depth", 12: "delay", 13: "delay variation", 14: "loss"}
_RP_FLAGS = {0x8: "R", 0x10: "B", 0x20: "O", 0x40: "VSPT", 0x80: "S", 0x100: "P", 0x800: "E", 0x1000: "N", 0x2000: "F"}


class Unit(Packet):
    """An object, TLV or subobject. Each family picks the subclass by the first bytes, and knows its length field."""

    KNOWN: ClassVar[dict[Any, type["Unit"]]]
    LENGTH_AT: ClassVar[slice] = slice(2, 4)
    UNCOUNTED: ClassVar[int] = 0  # header bytes that the length leaves out
    LEAST: ClassVar[int] = 4

    @staticmethod
    def code(data: bytes) -> Any:
        raise NotImplementedError

    @classmethod
    def split(cls, data: bytes) -> Iterator[bytes]:
        """Each unit's bytes, without padding. Raises ValueError at one that overruns the data."""
        at = 0
        while at < len(data):
            size = int.from_bytes(data[at : at + 4][cls.LENGTH_AT], "big") + cls.UNCOUNTED
            if size < cls.LEAST or at + size > len(data) or (size % 4 and not cls.UNCOUNTED):
                raise ValueError(f"a {cls._name} of length {size} where {len(data) - at} bytes are left")
            yield data[at : at + size]
            at += size + -size % 4

    def post_dissect(self, rest: bytes) -> bytes:
        self.raw_packet_cache = None  # scapy would not notice a change in a nested unit
        return rest

    def post_build(self, packet: bytes, payload: bytes) -> bytes:
        if self.length is None:
            at = self.LENGTH_AT
            length = (len(packet) - self.UNCOUNTED).to_bytes(at.stop - at.start, "big")
            packet = packet[: at.start] + length + packet[at.stop :]
        return packet + payload


def _member_for(family: Any, _pkt: bytes | None = None, *args: Any, **kwargs: Any) -> Any:
    """scapy does not inherit `dispatch_hook`, so each family names this as its own."""
    return family.KNOWN.get(family.code(_pkt), family) if _pkt and len(_pkt) >= 2 else family


class UnitsField(PacketListField):
    """Units of one family, to the end of their container. What cannot be split stays as Raw."""

    def __init__(self, name: str, family: type[Unit]) -> None:
        super().__init__(name, [], family)

    def getfield(self, packet: Any, data: bytes) -> tuple[bytes, list[Any]]:
        units, pieces, at = [], [], 0
        try:
            for piece in self.cls.split(data):
                pieces.append(piece)
                units.append((family_of(piece, holds_tag(pieces)) if self.cls is PCEPTLV else self.cls)(piece))
                at += len(piece) + -len(piece) % 4
        except (ValueError, struct.error):
            units.append(Raw(data[at:]))
        return b"", units

    def addfield(self, packet: Any, data: bytes, units: list[Any]) -> bytes:
        return data + b"".join(piece + bytes(-len(piece) % 4) for piece in map(bytes, units))


def subclass(base: Any, class_name: str, name: str, fields: list[Any]) -> Any:
    return type(base)(class_name, (base,), {"name": name, "fields_desc": fields, "__module__": __name__})


def _member(family: type[Unit], code: Any, class_name: str, name: str, fields: list[Any]) -> Any:
    made = subclass(family, class_name, name, fields)
    family.KNOWN[code] = made
    return made


def _tlv_header(kind: int) -> list[Any]:
    return [ShortField("type", kind), ShortField("length", None)]


class PCEPTLV(Unit):
    name = "PCEP TLV"
    fields_desc: ClassVar[list[Any]] = [*_tlv_header(0), StrField("value", b"")]
    KNOWN: ClassVar[dict[Any, type[Unit]]] = {}
    dispatch_hook: Any = classmethod(_member_for)
    UNCOUNTED = 4

    @staticmethod
    def code(data: bytes) -> int:
        kind = data[0] << 8 | data[1]
        shared = int.from_bytes(data[4:6], "big") << 16 | kind
        return shared if kind == SHARED and shared in PCEPTLV.KNOWN else kind


PCEPTLVBinding = subclass(PCEPTLV, "PCEPTLVBinding", "Binding", [*_tlv_header(_DEMAND), StrField("value", b"")])


def family_of(piece: bytes, tagged: bool) -> Any:
    """Cisco and FRR give a binding SID the number of our Demand, which never travels without our Tag."""
    return PCEPTLVBinding if PCEPTLV.code(piece) == _DEMAND and not tagged else PCEPTLV


def holds_tag(pieces: list[bytes]) -> bool:
    return any(PCEPTLV.code(piece) == _TAG for piece in pieces)


def tlv(kind: int, name: str, *fields: Any, subtype: int = 0) -> Any:
    """Declare a TLV. `tlv(1, "NoPathVector", ...)` makes the class PCEPTLVNoPathVector."""
    header = [*_tlv_header(kind), *([ShortField("subtype", subtype)] if subtype else [])]
    return _member(PCEPTLV, subtype << 16 | kind, f"PCEPTLV{name}", name, [*header, *fields])


def _subobject_header(kind: int) -> list[Any]:
    return [BitField("loose", 0, 1), BitField("type", kind, 7), ByteField("length", None)]


class PCEPSubobject(Unit):
    name = "PCEP subobject"
    fields_desc: ClassVar[list[Any]] = [*_subobject_header(0), StrField("value", b"\0\0")]
    KNOWN: ClassVar[dict[Any, type[Unit]]] = {}
    dispatch_hook: Any = classmethod(_member_for)
    LENGTH_AT = slice(1, 2)

    @staticmethod
    def code(data: bytes) -> int:
        # Early routers gave a segment type 5, which is now a four-byte AS and has length 8.
        return _SEGMENT if data[0] & 0x7F == 5 and data[1] != 8 else data[0] & 0x7F


def _subobject(kind: int, name: str, *fields: Any) -> Any:
    return _member(PCEPSubobject, kind, f"PCEPHop{name}", name, [*_subobject_header(kind), *fields])


def _object_header(object_class: int, object_type: int) -> list[Any]:
    return [
        ByteField("object_class", object_class),
        BitField("object_type", object_type, 4),
        FlagsField("header_flags", 0, 4, "IP"),
        ShortField("length", None),
    ]


class PCEPObject(Unit):
    name = "PCEP object"
    fields_desc: ClassVar[list[Any]] = [*_object_header(0, 1), StrField("value", b"")]
    KNOWN: ClassVar[dict[Any, type[Unit]]] = {}
    dispatch_hook: Any = classmethod(_member_for)

    @staticmethod
    def code(data: bytes) -> tuple[int, int]:
        return data[0], data[1] >> 4


def _object(object_class: int, name: str, *fields: Any, object_type: int = 1) -> Any:
    header = _object_header(object_class, object_type)
    return _member(PCEPObject, (object_class, object_type), f"PCEP{name}", name, [*header, *fields])


def _each(kind: Any, *names: str) -> list[Any]:
    return [kind(name, 0) for name in names]


def _tlvs() -> UnitsField:
    return UnitsField("tlvs", PCEPTLV)


def _hops() -> UnitsField:
    return UnitsField("hops", PCEPSubobject)


_NO_PATH_REASONS = ["PCE unavailable", "unknown destination", "unknown source", "BRPC chain", "path key"]
PCEPTLVNoPathVector = tlv(1, "NoPathVector", FlagsField("reasons", 0, 32, _NO_PATH_REASONS))
PCEPTLVOverloadedDuration = tlv(2, "OverloadedDuration", IntField("seconds", 0))
PCEPTLVRequestMissing = tlv(3, "RequestMissing", IntField("request_id", 0))
PCEPTLVObjectiveList = tlv(4, "ObjectiveList", FieldListField("codes", [], ShortField("code", 0)))
PCEPTLVStatefulCapability = tlv(16, "StatefulCapability", IntField("capabilities", 0))
PCEPTLVSymbolicName = tlv(17, "SymbolicName", StrField("value", b""))
PCEPTLVPathSetupType = tlv(28, "PathSetupType", ThreeBytesField("reserved", 0), ByteField("setup_type", 0))

PCEPHopIPv4 = _subobject(1, "IPv4", IPField("address", "0.0.0.0"), ByteField("prefix", 32), ByteField("attribute", 0))
PCEPHopIPv6 = _subobject(2, "IPv6", IP6Field("address", "::"), ByteField("prefix", 128), ByteField("attribute", 0))
PCEPHopUnnumbered = _subobject(
    4, "Unnumbered", ShortField("reserved", 0), IPField("router", "0.0.0.0"), IntField("interface", 0)
)
PCEPHopAS4 = _subobject(5, "AS4", ShortField("reserved", 0), IntField("asn", 0))
PCEPHopAS = _subobject(32, "AS", ShortField("asn", 0))
PCEPHopSegment = _subobject(
    _SEGMENT, "Segment", BitField("address_type", 0, 4), BitField("flags", 0, 12), StrField("value", b"")
)
PCEPHopPathKey = _subobject(64, "PathKey", ShortField("key", 0), IPField("pce", "0.0.0.0"))
PCEPHopPathKey6 = _subobject(65, "PathKey6", ShortField("key", 0), IP6Field("pce", "::"))

PCEPOpen = _object(
    1,
    "Open",
    BitField("version", 1, 3),
    BitField("flags", 0, 5),
    ByteField("keepalive", 30),
    ByteField("dead_timer", 120),
    ByteField("session_id", 0),
    _tlvs(),
)
PCEPRP = _object(2, "RP", FlagsField("flags", 0, 32, _RP_FLAGS), IntField("request_id", 1), _tlvs())
PCEPNoPath = _object(3, "NoPath", ByteField("nature", 0), XShortField("flags", 0), ByteField("reserved", 0), _tlvs())
PCEPEndPoints = _object(4, "EndPoints", IPField("src", "0.0.0.0"), IPField("dst", "0.0.0.0"))
PCEPEndPoints6 = _object(4, "EndPoints6", IP6Field("src", "::"), IP6Field("dst", "::"), object_type=2)
PCEPEndPointsTree = _object(4, "EndPointsTree", IntField("leaf_type", 1), StrField("addresses", b""), object_type=3)
PCEPEndPointsTree6 = _object(4, "EndPointsTree6", IntField("leaf_type", 1), StrField("addresses", b""), object_type=4)
PCEPBandwidth = _object(5, "Bandwidth", IEEEFloatField("bytes_per_second", 0))
PCEPMetric = _object(
    6,
    "Metric",
    ShortField("reserved", 0),
    FlagsField("flags", 0, 8, "BC"),
    ByteEnumField("metric_type", 2, METRIC_TYPES),
    IEEEFloatField("value", 0),
)
PCEPERO = _object(7, "ERO", _hops())
PCEPRRO = _object(8, "RRO", _hops())
PCEPLSPA = _object(
    9,
    "LSPA",
    *_each(IntField, "exclude_any", "include_any", "include_all"),
    *_each(ByteField, "setup_priority", "holding_priority", "flags", "reserved"),
    _tlvs(),
)
PCEPIRO = _object(10, "IRO", _hops())
PCEPSVEC = _object(11, "SVEC", IntField("flags", 0), FieldListField("request_ids", [], IntField("id", 0)))
PCEPNotification = _object(
    12, "Notification", *_each(ByteField, "reserved", "flags", "notice_type", "notice_value"), _tlvs()
)
PCEPError = _object(13, "Error", *_each(ByteField, "reserved", "flags", "error_type", "error_value"), _tlvs())
PCEPLoadBalancing = _object(
    14,
    "LoadBalancing",
    ShortField("reserved", 0),
    *_each(ByteField, "flags", "most_paths"),
    IEEEFloatField("least_bandwidth", 0),
)
PCEPClose = _object(15, "Close", ShortField("reserved", 0), *_each(ByteField, "flags", "reason"), _tlvs())
PCEPPathKey = _object(16, "PathKeys", _hops())
PCEPXRO = _object(17, "XRO", *_each(ShortField, "reserved", "flags"), _hops())
PCEPObjective = _object(
    21,
    "Objective",
    ShortEnumField("function", 1, {1: "least cost", 32768: "interqos demand"}),
    ShortField("reserved", 0),
    _tlvs(),
)
PCEPLSP = _object(32, "LSP", BitField("plsp_id", 0, 20), BitField("flags", 0, 12), _tlvs())
PCEPSRP = _object(33, "SRP", *_each(IntField, "flags", "srp_id"), _tlvs())
PCEPVendor = _object(34, "Vendor", IntField("enterprise", 0), StrField("value", b""))
PCEPHeldBandwidth = _object(5, "HeldBandwidth", IEEEFloatField("bytes_per_second", 0), object_type=2)

for _code, _name in registry.TLVS.items():
    tlv(_code, _name, StrField("value", b""))
for _code, _name in registry.SUBOBJECTS.items():
    _subobject(_code, _name, StrField("value", b"\0\0"))
for _code, _name in registry.OBJECTS.items():
    _types = [each for each in range(1, 6) if (_code, each) not in PCEPObject.KNOWN]
    _named = _object(_code, _name, StrField("value", b""), object_type=_types[0])
    PCEPObject.KNOWN |= {(_code, each): _named for each in _types}


class PCEP(Packet):
    """One message. Further messages in the same segment follow as its payload."""

    name = "PCEP"
    fields_desc: ClassVar[list[Any]] = [
        BitField("version", 1, 3),
        BitField("flags", 0, 5),
        ByteEnumField("type", 2, MESSAGE_TYPES),
        ShortField("length", None),
        UnitsField("objects", PCEPObject),
    ]

    def do_dissect(self, data: bytes) -> bytes:
        length = max(int.from_bytes(data[2:4], "big"), 4)
        super().do_dissect(data[:length])
        self.raw_packet_cache = None
        return data[length:]

    def guess_payload_class(self, payload: bytes) -> Any:
        return PCEP if len(payload) >= 4 and payload[0] >> 5 == 1 else Raw

    def post_build(self, packet: bytes, payload: bytes) -> bytes:
        return (
            packet if self.length is not None else packet[:2] + struct.pack("!H", len(packet)) + packet[4:]
        ) + payload

    def mysummary(self) -> Any:
        return self.sprintf("PCEP %type%")

    @classmethod
    def tcp_reassemble(cls, data: bytes, metadata: Any = None, session: Any = None) -> Any:
        """For `sniff(session=TCPSession)`: wait until the data ends with a whole message, and give none twice."""
        start, given = 0, []
        if metadata and "original" in metadata and session is not None:
            # scapy forgets a stream's position after each message, so what it has been given is kept here.
            tcp, given = metadata["original"][TCP], session.setdefault((PCEP, metadata["ident"]), [])
            end = tcp.seq + len(tcp.payload.original or b"") - len(tcp.getlayer(conf.padding_layer) or b"")
            metadata["pcep_end"] = max(metadata.get("pcep_end", 0), end)
            start = metadata["pcep_end"] - len(data)
        for first, last in given:
            if first <= start < last:
                data, start = data[last - start :], last
        at = 0
        while at + 4 <= len(data):
            at += max(int.from_bytes(data[at + 2 : at + 4], "big"), 4)
        if at != len(data) or not data:
            return None if data else conf.padding_layer(b"")
        joined = [each for each in given if each[1] == start]
        given[:] = sorted({*given, (joined[0][0] if joined else start, start + at)} - {*joined})
        return cls(data)


bind_bottom_up(TCP, PCEP, sport=PORT)
bind_bottom_up(TCP, PCEP, dport=PORT)
bind_layers(TCP, PCEP, sport=PORT, dport=PORT)
