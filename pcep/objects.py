"""PCEP objects. Each class knows its own body; `encode_object` and `decode_objects` add the header."""

import struct
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache
from socket import inet_aton, inet_ntoa
from typing import Any, ClassVar

from .wire import Hop, Malformed, Tlv, decode_hops, decode_tlvs, encode_tlvs, fields_getter, length_field

_MANDATORY, _IGNORED = 0x02, 0x01
_HEADER, _FLOAT32 = struct.Struct("!BBH"), struct.Struct("!f")
_CLASSES: dict[tuple[int, int], type["PcepObject"]] = {}


@dataclass(frozen=True)
class PcepObject:
    """A PCEP object (RFC 5440, 7.2). Its body is the fields packed by LAYOUT, and then any field `tlvs`."""

    CODE: ClassVar[tuple[int, int]]  # class and type
    LAYOUT: ClassVar[str]

    mandatory: bool = field(default=False, kw_only=True)  # the P flag
    ignored: bool = field(default=False, kw_only=True)  # the I flag

    def __init_subclass__(cls) -> None:
        if "CODE" in vars(cls):
            _CLASSES[cls.CODE] = cls

    @property
    def code(self) -> tuple[int, int]:
        return self.CODE

    def body(self) -> bytes:
        layout, fields_of, has_tlvs = _plan(self.CODE)
        if not has_tlvs:
            return layout.pack(*fields_of(self))
        *fixed, tlvs = fields_of(self)
        return layout.pack(*fixed) + encode_tlvs(tlvs)

    @classmethod
    def read(cls, body: bytes) -> tuple[Any, ...]:
        layout, _, has_tlvs = _plan(cls.CODE)
        return (*layout.unpack_from(body), decode_tlvs(body[layout.size :])) if has_tlvs else layout.unpack(body)


@cache
def _plan(code: tuple[int, int]) -> tuple[struct.Struct, Callable[[Any], tuple[Any, ...]], bool]:
    kind: Any = _CLASSES[code]
    return struct.Struct(kind.LAYOUT), fields_getter(kind.__match_args__), "tlvs" in kind.__match_args__


@dataclass(frozen=True)
class Open(PcepObject):
    CODE = (1, 1)
    LAYOUT = "!BBBB"
    VERSION_1: ClassVar[int] = 0x20

    version_byte: int
    keepalive: int
    dead_timer: int
    session_id: int
    tlvs: tuple[Tlv, ...] = ()


@dataclass(frozen=True)
class RequestParameters(PcepObject):
    CODE = (2, 1)
    LAYOUT = "!II"
    REOPTIMISE: ClassVar[int] = 0x0008
    BIDIRECTIONAL: ClassVar[int] = 0x0010
    LOOSE: ClassVar[int] = 0x0020
    VSPT: ClassVar[int] = 0x0040
    NAME_OBJECTIVE: ClassVar[int] = 0x0080
    EXPAND_KEY: ClassVar[int] = 0x0100
    MULTIPOINT: ClassVar[int] = 0x1000
    MORE_FRAGMENTS: ClassVar[int] = 0x2000

    flags: int
    request_id: int
    tlvs: tuple[Tlv, ...] = ()


@dataclass(frozen=True)
class NoPath(PcepObject):
    CODE = (3, 1)
    LAYOUT = "!BHx"
    CHAIN_BROKEN: ClassVar[int] = 1
    UNMET_FOLLOW: ClassVar[int] = 0x8000
    UNAVAILABLE: ClassVar[int] = 0x01
    UNKNOWN_DESTINATION: ClassVar[int] = 0x02
    UNKNOWN_SOURCE: ClassVar[int] = 0x04
    CHAIN_UNAVAILABLE: ClassVar[int] = 0x08
    BAD_KEY: ClassVar[int] = 0x10

    nature: int = 0
    flags: int = 0
    tlvs: tuple[Tlv, ...] = ()

    @classmethod
    def because(cls, reasons: int) -> "NoPath":
        """A NO-PATH with a NO-PATH-VECTOR (RFC 5440, 7.5)."""
        return cls(cls.CHAIN_BROKEN * (reasons == cls.CHAIN_UNAVAILABLE), tlvs=(Tlv(1, reasons.to_bytes(4, "big")),))


@dataclass(frozen=True)
class EndPoints(PcepObject):
    CODE = (4, 1)

    source: str
    destination: str

    def body(self) -> bytes:
        return inet_aton(self.source) + inet_aton(self.destination)

    @classmethod
    def read(cls, body: bytes) -> tuple[Any, ...]:
        return tuple(map(inet_ntoa, struct.unpack("!4s4s", body)))


@dataclass(frozen=True)
class Bandwidth(PcepObject):
    CODE = (5, 1)
    LAYOUT = "!f"

    bytes_per_second: float


@dataclass(frozen=True)
class MetricValue(PcepObject):
    CODE = (6, 1)
    LAYOUT = "!2xBBf"
    BOUND: ClassVar[int] = 0x01
    REPORT: ClassVar[int] = 0x02

    flags: int
    metric_type: int
    value: float


@dataclass(frozen=True)
class _Route(PcepObject):
    hops: tuple[Hop, ...]

    def body(self) -> bytes:
        return b"".join([hop.encode() for hop in self.hops])

    @classmethod
    def read(cls, body: bytes) -> tuple[Any, ...]:
        return (decode_hops(body),)


@dataclass(frozen=True)
class ExplicitRoute(_Route):
    CODE = (7, 1)


@dataclass(frozen=True)
class IncludeRoute(_Route):
    CODE = (10, 1)


@dataclass(frozen=True)
class Notification(PcepObject):
    CODE = (12, 1)
    LAYOUT = "!2xBB"

    notice_type: int
    notice_value: int
    tlvs: tuple[Tlv, ...] = ()


@dataclass(frozen=True)
class Error(PcepObject):
    CODE = (13, 1)
    LAYOUT = "!2xBB"

    error_type: int
    error_value: int = 0
    tlvs: tuple[Tlv, ...] = ()

    def __str__(self) -> str:
        return f"PCEP error {self.error_type}/{self.error_value}"


@dataclass(frozen=True)
class Close(PcepObject):
    CODE = (15, 1)
    LAYOUT = "!3xB"
    UNEXPLAINED: ClassVar[int] = 1
    DEAD_TIMER: ClassVar[int] = 2
    MALFORMED: ClassVar[int] = 3
    UNKNOWN_MESSAGES: ClassVar[int] = 5

    reason: int
    tlvs: tuple[Tlv, ...] = ()


@dataclass(frozen=True)
class ObjectiveFunction(PcepObject):
    CODE = (21, 1)
    LAYOUT = "!H2x"

    function: int
    tlvs: tuple[Tlv, ...] = ()


@dataclass(frozen=True)
class Lsp(PcepObject):
    """Names one of a router's paths (RFC 8231). `word` is its PLSP-ID, and then twelve flags."""

    CODE = (32, 1)
    LAYOUT = "!I"
    DELEGATED: ClassVar[int] = 0x01
    REMOVED: ClassVar[int] = 0x04
    ACTIVE: ClassVar[int] = 0x08

    word: int
    tlvs: tuple[Tlv, ...] = ()

    @property
    def number(self) -> int:
        return self.word >> 12


@dataclass(frozen=True)
class Srp(PcepObject):
    """Ties a router's answer to the update that caused it (RFC 8231)."""

    CODE = (33, 1)
    LAYOUT = "!II"
    REMOVE: ClassVar[int] = 0x01

    flags: int
    srp_id: int
    tlvs: tuple[Tlv, ...] = ()


@dataclass(frozen=True)
class UnknownObject(PcepObject):
    object_class: int
    object_type: int
    content: bytes

    @property
    def code(self) -> tuple[int, int]:
        return self.object_class, self.object_type

    def body(self) -> bytes:
        return self.content


def encode_object(item: PcepObject) -> bytes:
    object_class, object_type = item.code
    flags = object_type << 4 | _MANDATORY * item.mandatory | _IGNORED * item.ignored
    body = item.body()
    return _HEADER.pack(object_class, flags, length_field(len(body) + 4)) + body


def decode_objects(data: bytes) -> tuple[PcepObject, ...]:
    objects, offset = [], 0
    try:
        while offset < len(data):
            object_class, flags, length = _HEADER.unpack_from(data, offset)
            if length < 4 or length % 4 or offset + length > len(data):
                raise Malformed(f"object of class {object_class} with a length of {length}")
            body, code = data[offset + 4 : offset + length], (object_class, flags >> 4)
            known = _CLASSES.get(code)
            fields = known.read(body) if known else (*code, body)
            build: Any = known or UnknownObject
            objects.append(build(*fields, mandatory=flags & _MANDATORY > 0, ignored=flags & _IGNORED > 0))
            offset += length
    except struct.error as error:
        raise Malformed(f"the object at byte {offset} has the wrong size") from error
    return tuple(objects)


def float32(value: float, *, upwards: bool) -> float:
    """The nearest float32 on the safe side of a value that is 0 or more. `struct` rounds to either side."""
    packed = _FLOAT32.pack(value)
    nearest: float = _FLOAT32.unpack(packed)[0]
    if nearest == value or (nearest > value) == upwards:
        return nearest
    neighbour = int.from_bytes(packed, "big") + (1 if upwards else -1)
    return float(_FLOAT32.unpack(neighbour.to_bytes(4, "big"))[0])
