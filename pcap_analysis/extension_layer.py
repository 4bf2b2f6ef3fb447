"""interqos's own TLVs for the scapy layer, written from docs/protocol.md."""

from collections.abc import Callable
from typing import Any

from scapy.fields import (
    ByteField,
    FieldLenField,
    FieldListField,
    IEEEDoubleField,
    IntField,
    IPField,
    LongField,
    PacketListField,
    ShortField,
    StrLenField,
)
from scapy.packet import Packet

from .layer import PCEP, SHARED, subclass, tlv  # noqa: F401  (the package offers PCEP from here, with the TLVs known)

_MOST_ITEMS = 0xFFFF


def _fixed(field: Any, default: object = 0) -> Callable[[str], list[Any]]:
    return lambda name: [field(name, default)]


_u8, _u16, _u32, _u64, _f64 = map(_fixed, (ByteField, ShortField, IntField, LongField, IEEEDoubleField))
_address = _fixed(IPField, "0.0.0.0")


def _text(name: str) -> list[Any]:
    size = f"{name}_count"
    return [
        FieldLenField(size, None, length_of=name),
        StrLenField(name, b"", length_from=lambda unit: getattr(unit, size)),
    ]


def _list(name: str, item: Any) -> list[Any]:
    size = f"{name}_count"
    counted = {"count_from": lambda unit: getattr(unit, size), "max_count": _MOST_ITEMS}
    if isinstance(item, type):
        return [FieldLenField(size, None, count_of=name), PacketListField(name, [], item, **counted)]
    return [FieldLenField(size, None, count_of=name), FieldListField(name, [], item("item")[0], **counted)]


class _Structure(Packet):
    def extract_padding(self, data: bytes) -> tuple[bytes, bytes]:
        return b"", data


class _OptionalPart(_Structure):
    def post_build(self, packet: bytes, payload: bytes) -> bytes:
        length = (len(packet) - 4 if self.length is None else self.length).to_bytes(2, "big")
        return packet[:2] + length + packet[4:] + payload


def _structure(name: str, *fields: list[Any]) -> Any:
    return subclass(_Structure, f"PCEP{name}", name, [field for group in fields for field in group])


def _tlv(kind: int, name: str, *fields: list[Any], subtype: int = 0) -> Any:
    return tlv(kind, name, *(field for group in fields for field in group), subtype=subtype)


def _parts(*known: tuple[int, str, list[Any]]) -> list[Any]:
    """The optional parts that may end a TLV."""

    def declare(number: int, name: str, fields: list[Any]) -> Any:
        return subclass(
            _OptionalPart, f"PCEPPart{name}", name, [ShortField("type", number), ShortField("length", None), *fields]
        )

    kinds = {each[0].to_bytes(2, "big"): declare(*each) for each in known}
    other = declare(0, "Unknown", [StrLenField("value", b"", length_from=lambda unit: unit.length)])
    return [
        PacketListField("parts", [], next_cls_cb=lambda *seen: kinds.get(seen[-1][:2], other) if seen[-1] else None)
    ]


PCEPName = _structure("Name", _text("text"))
PCEPNames = _structure("Names", _list("names", PCEPName))
PCEPValue = _structure("Value", _text("metric"), _u64("value"))
PCEPPrefix = _structure("Prefix", _address("address"), _u8("bits"))

PCEPTLVTag = _tlv(65504, "Tag", _u32("origin"), _u32("serial"))
PCEPTLVDemand = _tlv(
    65505,
    "Demand",
    *map(_address, ("source", "destination")),
    *map(_text, ("scheme", "minimize")),
    _list("bounds", PCEPValue),
    *map(_u8, ("one_way", "high_priority", "inquiry", "protocol")),
    _u16("port"),
    _u8("attempt"),
    *map(_u32, ("owner", "avoid")),
    _parts(
        (1, "Exclusions", _list("items", PCEPNames)), (2, "Resources", _list("ids", _u64)), (3, "Tunnel", _u16("id"))
    ),
)
PCEPTLVWeights = _tlv(65506, "Weights", _list("weights", _u64))
PCEPTLVRefusal = _tlv(65507, "Refusal", _text("reason"))
PCEPTLVIsland = _tlv(65508, "Island", _u16("number"), _list("borders", _address))
PCEPTLVReach = _tlv(
    65509, "Reach", _list("domains", _u32), _list("islands", _u16), _text("origin_name"), _list("prefixes", PCEPPrefix)
)
PCEPTLVHold = _tlv(65510, "Hold", _u16("crossing"), _u16("key"), _address("switch"), _u16("port"))
_STATUS = [*_u8("confirmed"), *_u32("cut_in"), *_u32("unmeasured_in"), *_u32("unbooked_from"), *_u8("without_tunnels")]
PCEPTLVHeld = _tlv(65511, "Held", _list("values", PCEPValue), _parts((1, "Status", _STATUS)))
PCEPTLVConfirm = _tlv(65512, "Confirm", _u16("crossing"), _u8("standby"))
PCEPTLVRelease = _tlv(65513, "Release", _u16("crossing"))
PCEPTLVLost = _tlv(65514, "Lost", _u16("crossing"), _text("reason"))
PCEPTLVHierarchy = _tlv(65515, "Hierarchy", _u8("on_demand"))
PCEPTLVCrankback = _tlv(65516, "Crankback", _u32("failed_in"))
PCEPTLVArrival = _tlv(65517, "Arrival", _address("switch"), _list("weights", _u64))
PCEPTLVRequestCost = _tlv(65518, "RequestCost", _u16("hops"), _f64("delay_ms"))
PCEPTLVWithdraw = _tlv(65519, "Withdraw")
PCEPTLVAdvertisement = _tlv(65520, "Advertisement", _text("table"))
PCEPTLVLowerBounds = _tlv(65521, "LowerBounds", _address("switch"), _text("hosts"), _text("bounds"))
PCEPTLVExplore = _tlv(65522, "Explore", _u8("round"), _u64("ceiling"), _u8("one_by_one"))
PCEPTLVExplored = _tlv(65523, "Explored", _u64("least_cut_off"))
PCEPTLVCompletion = _tlv(65524, "Completion", _u32("arrival"), _u16("key"), _list("weights", _u64))
PCEPTLVIncomplete = _tlv(65525, "Incomplete", _text("reason"))
PCEPTLVPreReserved = _tlv(65526, "PreReserved")
PCEPTLVEpoch = _tlv(65527, "Epoch", _u32("number"))
PCEPTLVRow = _tlv(65528, "Row", _address("switch"), _address("destination"), _list("values", _u64))
PCEPTLVProbe = _tlv(
    65529,
    "Probe",
    _u8("probe_kind"),
    *map(_address, ("switch", "came_from")),
    _u32("number"),
    *map(_u64, ("cost", "delay")),
    _u32("hops"),
    _u64("least_cost"),
    _u32("most_hops"),
    *map(_u8, ("yellow", "green")),
    _f64("wait_s"),
)
PCEPTLVAck = _tlv(65530, "Ack", _u32("probe"), _u16("key"), _list("weights", _u64), _u8("reserved"))
PCEPPassage = _structure("Passage", _u32("origin"), _u32("serial"), _u16("crossing"))
PCEPTLVAudit = _tlv(65531, "Audit", _list("passages", PCEPPassage))
PCEPTLVChanged = _tlv(65532, "Changed", _u16("crossing"))
PCEPTrail = _structure("Trail", _list("borders", _address))
PCEPTLVTrails = _tlv(SHARED, "Trails", _list("trails", PCEPTrail), _list("sharing", _address), subtype=1)
PCEPTLVHoldAs = _tlv(SHARED, "HoldAs", _u8("role"), _u8("at_once"), subtype=2)
PCEPTLVTrace = _tlv(SHARED, "Trace", _u16("crossing"), _u16("key"), _text("disjoint"), subtype=3)
PCEPTLVUses = _tlv(SHARED, "Uses", _list("tokens", _u64), subtype=4)
PCEPTLVDescending = _tlv(SHARED, "Descending", subtype=5)
PCEPTLVUphill = _tlv(SHARED, "Uphill", subtype=6)
PCEPTLVUnruled = _tlv(SHARED, "Unruled", subtype=7)
PCEPColumn = _structure("Column", _u64("unit"), _text("values"))
PCEPTLVBounds = _tlv(
    SHARED, "Bounds", _u8("about"), _address("switch"), _u16("rows"), _list("columns", PCEPColumn), subtype=8
)
PCEPTLVQuery = _tlv(SHARED, "Query", _u8("about"), _list("domains", _u32), subtype=9)
PCEPTLVSupported = _tlv(SHARED, "Supported", _list("capabilities", PCEPName), subtype=0xFF00)
