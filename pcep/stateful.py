"""What routers say of themselves and their paths, and what a stateful PCE tells them (RFC 8231, 8281 and 8664)."""

import struct
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from socket import inet_ntoa

from .envelope import PATH_SETUP_TYPE
from .messages import Message, MessageType
from .objects import EndPoints, Error, ExplicitRoute, Lsp, PcepObject, Srp, UnknownObject
from .wire import Hop, Tlv, UnknownHop, decode_tlvs

STATEFUL, UPDATES, INITIATES = 16, 0x1, 0x4
SEGMENT_ROUTING = Tlv(PATH_SETUP_TYPE, b"\0\0\0\1")
RECORDED_ROUTE = (8, 1)

_NAME, _IPV4_ENDS, _IPV6_ENDS, _LSP_ERROR, _SR_CAPABILITY, _SETUP_TYPES = 17, 18, 19, 20, 26, 34
_ANY_DEPTH = 0x01
_SEGMENT, _OLD_SEGMENT, _NO_ADDRESS, _IS_LABEL = 36, 5, 0x8, 0x1
_VENDOR, _CISCO, _COLOR = (34, 1), 9, 1


@dataclass(frozen=True)
class Capabilities:
    """What a router's Open offers. A `depth` of 0 is any number of labels, and a `fault` ends the session."""

    stateful: bool = False
    updates: bool = False
    initiates: bool = False
    depth: int = 0
    fault: Error | None = None

    @classmethod
    def read(cls, tlvs: Sequence[Tlv]) -> "Capabilities":
        """The capabilities in an Open's TLVs. Raises Malformed or struct.error."""
        found, fault = dict(reversed(tlvs)), None
        flags = int.from_bytes(found.get(STATEFUL, b""), "big")
        segments = found.get(_SR_CAPABILITY)  # where early routers put it
        if listed := found.get(_SETUP_TYPES):
            (count,) = struct.unpack_from("!3xB", listed)
            segments = dict(decode_tlvs(listed[4 + (count + 3) // 4 * 4 :])).get(_SR_CAPABILITY, segments)
            if 1 in listed[4 : 4 + count]:
                fault = Error(10, 12) if segments is None else Error(10, 21) if segments[2:4] == b"\0\0" else None
        limits, depth = struct.unpack("!2xBB", segments or bytes(4))
        depth = 0 if limits & _ANY_DEPTH else depth
        return cls(STATEFUL in found, bool(flags & UPDATES), bool(flags & INITIATES), depth, fault)


@dataclass
class Report:
    """One LSP of a PCRpt. `attributes` are those that the router intends."""

    srp: Srp | None = None
    lsp: Lsp | None = None
    route: ExplicitRoute | None = None
    attributes: list[PcepObject] = field(default_factory=list)

    def _tlv(self, wanted: int) -> bytes:
        return next((value for kind, value in self.lsp.tlvs if kind == wanted), b"") if self.lsp else b""

    @property
    def name(self) -> str:
        text = self._tlv(_NAME).rstrip(b"\0").decode(errors="backslashreplace")
        return "".join(letter if letter.isprintable() else repr(letter)[1:-1] for letter in text)

    @property
    def error_code(self) -> int:
        return int.from_bytes(self._tlv(_LSP_ERROR), "big")

    @property
    def ends(self) -> PcepObject | None:
        """The path's two ends, as an END-POINTS object."""
        if len(value := self._tlv(_IPV4_ENDS)) == 16 and any(value[12:]):
            return EndPoints(inet_ntoa(value[:4]), inet_ntoa(value[12:]), mandatory=True)
        if value := self._tlv(_IPV6_ENDS):
            return UnknownObject(EndPoints.CODE[0], 2, value[:16].ljust(16) + value[-16:].ljust(16), mandatory=True)
        return None

    @property
    def is_segment_routed(self) -> bool:
        types = [tlv for tlv in self.srp.tlvs if tlv.type == PATH_SETUP_TYPE] if self.srp else []
        return types == [SEGMENT_ROUTING] if types else all(labels_in(self.route.hops if self.route else ()))


def read_reports(message: Message) -> list[Report]:
    reports: list[Report] = []
    for item in message.objects:
        if not reports or isinstance(item, Srp) or (isinstance(item, Lsp) and reports[-1].lsp):
            reports.append(Report())
        report = reports[-1]
        if isinstance(item, Srp):
            report.srp = item
        elif isinstance(item, Lsp):
            report.lsp = item
        elif isinstance(item, ExplicitRoute):
            report.route = report.route or item
        elif item.code == RECORDED_ROUTE:
            # The bandwidth and metrics before it are those that the path has.
            report.attributes = [each for each in report.attributes if each.code[0] not in (5, 6)]
        else:
            report.attributes.append(item)
    return reports or [Report()]


def labels_in(hops: Iterable[Hop]) -> tuple[int, ...]:
    """The hops' labels, with 0 for a hop that is no label."""
    return tuple(
        int.from_bytes(hop.body[2:6], "big") >> 12
        if isinstance(hop, UnknownHop) and hop.type_byte & 0x7F in (_SEGMENT, _OLD_SEGMENT) and hop.body[1] & _IS_LABEL
        else 0
        for hop in hops
    )


def label_route(labels: Iterable[int]) -> ExplicitRoute:
    bodies = (struct.pack("!HI", _NO_ADDRESS | _IS_LABEL, label << 12) for label in labels)
    return ExplicitRoute(tuple(UnknownHop(_SEGMENT, body) for body in bodies))


def update(srp_id: int, number: int, labels: Iterable[int], attributes: Iterable[PcepObject]) -> Message:
    """A PCUpd (RFC 8231, 6.2). With no labels, it takes the path away."""
    return Message(MessageType.UPDATE, (_srp(srp_id), _lsp(number), label_route(labels), *attributes))


def initiate(
    srp_id: int, name: str, color: int, ends: EndPoints, label: int, attributes: Iterable[PcepObject]
) -> Message:
    """FRR reads the colour from Cisco's vendor object, and others may skip that."""
    colored = UnknownObject(*_VENDOR, struct.pack("!IHHI", _CISCO, _COLOR, 4, color))
    lsp = _lsp(0, Tlv(_NAME, name.encode()))
    return Message(MessageType.INITIATE, (_srp(srp_id), lsp, ends, label_route([label]), *attributes, colored))


def withdraw(srp_id: int, number: int) -> Message:
    return Message(MessageType.INITIATE, (_srp(srp_id, Srp.REMOVE), _lsp(number)))


def _srp(srp_id: int, flags: int = 0) -> Srp:
    return Srp(flags, srp_id, (SEGMENT_ROUTING,), mandatory=True)


def _lsp(number: int, *tlvs: Tlv) -> Lsp:
    return Lsp(number << 12 | Lsp.DELEGATED | Lsp.ACTIVE, tlvs, mandatory=True)
