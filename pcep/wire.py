"""The smallest units of PCEP: TLVs and route subobjects."""

import struct
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from operator import attrgetter
from socket import inet_aton, inet_ntoa
from typing import Any, NamedTuple

_TLV_HEADER = struct.Struct("!HH")
_PADDING = [bytes(-size % 4) for size in range(4)]
_LOOSE = 0x80
_IPV4, _AS4, _AS2, _PATH_KEY = 1, 5, 32, 64


class Malformed(ValueError):
    """The peer sent bytes that are not PCEP."""


class TooLong(ValueError):
    """We tried to send more than a 16-bit length can hold."""


def length_field(length: int) -> int:
    if length > 0xFFFF:
        raise TooLong(f"{length} bytes do not fit in one PCEP unit")
    return length


def fields_getter(names: Sequence[str]) -> Callable[[Any], tuple[Any, ...]]:
    """Like `attrgetter`, but it gives a tuple for any number of names."""
    if len(names) == 1:
        return lambda value: (getattr(value, names[0]),)
    return attrgetter(*names) if names else lambda _: ()


class Tlv(NamedTuple):
    type: int
    value: bytes


def encode_tlvs(tlvs: Iterable[Tlv]) -> bytes:
    encoded = bytearray()
    for kind, value in tlvs:
        size = len(value)
        encoded += _TLV_HEADER.pack(kind, length_field(size)) + value + _PADDING[size % 4]
    return bytes(encoded)


def decode_tlvs(data: bytes) -> tuple[Tlv, ...]:
    tlvs, offset = [], 0
    while offset < len(data):
        kind, length = _TLV_HEADER.unpack_from(data, offset)
        end = offset + 4 + length
        if end > len(data):
            raise Malformed(f"TLV {kind} overruns its object")
        tlvs.append(Tlv(kind, data[offset + 4 : end]))
        offset = end + -length % 4
    return tuple(tlvs)


@dataclass(frozen=True)
class Ipv4Hop:
    address: str
    prefix_length: int = 32
    loose: bool = False

    def encode(self) -> bytes:
        return struct.pack("!BB4sBx", _IPV4 | _LOOSE * self.loose, 8, inet_aton(self.address), self.prefix_length)


@dataclass(frozen=True)
class AsHop:
    asn: int
    loose: bool = False

    def encode(self) -> bytes:
        if self.asn <= 0xFFFF:  # the older form, which more peers know
            return struct.pack("!BBH", _AS2 | _LOOSE * self.loose, 4, self.asn)
        return struct.pack("!BB2xI", _AS4 | _LOOSE * self.loose, 8, self.asn)


@dataclass(frozen=True)
class PathKey:
    """Stands for a stretch of path that only the PCE named can expand (RFC 5520)."""

    key: int
    pce: str

    def encode(self) -> bytes:
        return struct.pack("!BBH4s", _PATH_KEY, 8, self.key, inet_aton(self.pce))


@dataclass(frozen=True)
class UnknownHop:
    type_byte: int
    body: bytes

    def encode(self) -> bytes:
        return bytes([self.type_byte, len(self.body) + 2]) + self.body


Hop = Ipv4Hop | AsHop | PathKey | UnknownHop


def decode_hops(data: bytes) -> tuple[Hop, ...]:
    hops, offset = [], 0
    while offset < len(data):
        type_byte, length = struct.unpack_from("!BB", data, offset)
        if length < 4 or length % 4 or offset + length > len(data):
            raise Malformed(f"route subobject with a length of {length}")
        hops.append(_decode_hop(type_byte, data[offset + 2 : offset + length]))
        offset += length
    return tuple(hops)


@lru_cache(maxsize=256)  # a tree of offers names the same few borders again and again
def _decode_hop(type_byte: int, body: bytes) -> Hop:
    kind, loose = type_byte & ~_LOOSE, bool(type_byte & _LOOSE)
    if kind == _IPV4:
        address, prefix_length = struct.unpack("!4sBx", body)
        return Ipv4Hop(inet_ntoa(address), prefix_length, loose)
    if kind == _AS2 and len(body) == 6:  # as an XRO has it
        return AsHop(struct.unpack("!4xH", body)[0], loose)
    if (kind, len(body)) in ((_AS2, 2), (_AS4, 6)):  # early routers gave segments type 5
        return AsHop(struct.unpack("!H" if kind == _AS2 else "!2xI", body)[0], loose)
    if kind == _PATH_KEY:
        key, pce = struct.unpack("!H4s", body)
        return PathKey(key, inet_ntoa(pce))
    return UnknownHop(type_byte, body)
