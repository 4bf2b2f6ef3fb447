"""The smallest units of PCEP: TLVs and route subobjects."""

import struct
from collections.abc import Iterable
from dataclasses import dataclass
from socket import inet_aton, inet_ntoa
from typing import NamedTuple


class Malformed(ValueError):
    """The peer sent bytes that are not PCEP."""


class TooLong(ValueError):
    """We tried to send more than a 16-bit length can hold."""


def length_field(length: int) -> int:
    if length > 0xFFFF:
        raise TooLong(f"{length} bytes do not fit in one PCEP unit")
    return length


class Tlv(NamedTuple):
    type: int
    value: bytes


def encode_tlvs(tlvs: Iterable[Tlv]) -> bytes:
    return b"".join(
        struct.pack("!HH", kind, length_field(len(value))) + value + bytes(-len(value) % 4) for kind, value in tlvs
    )


def decode_tlvs(data: bytes) -> tuple[Tlv, ...]:
    tlvs, offset = [], 0
    while offset < len(data):
        kind, length = struct.unpack_from("!HH", data, offset)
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


@dataclass(frozen=True)
class AsHop:
    asn: int
    loose: bool = False


@dataclass(frozen=True)
class PathKey:
    """Stands for a stretch of path that only the PCE named can expand (RFC 5520)."""

    key: int
    pce: str


@dataclass(frozen=True)
class UnknownHop:
    type_byte: int
    body: bytes


Hop = Ipv4Hop | AsHop | PathKey | UnknownHop

_LOOSE = 0x80
_IPV4, _AS4, _AS2, _PATH_KEY = 1, 5, 32, 64


def encode_hop(hop: Hop) -> bytes:
    match hop:
        case Ipv4Hop(address, prefix_length, loose):
            return struct.pack("!BB4sBx", _IPV4 | _LOOSE * loose, 8, inet_aton(address), prefix_length)
        case AsHop(asn, loose) if asn <= 0xFFFF:  # the older form, which more peers know
            return struct.pack("!BBH", _AS2 | _LOOSE * loose, 4, asn)
        case AsHop(asn, loose):
            return struct.pack("!BB2xI", _AS4 | _LOOSE * loose, 8, asn)
        case PathKey(key, pce):
            return struct.pack("!BBH4s", _PATH_KEY, 8, key, inet_aton(pce))
        case UnknownHop(type_byte, body):
            return bytes([type_byte, len(body) + 2]) + body


def decode_hops(data: bytes) -> tuple[Hop, ...]:
    hops, offset = [], 0
    while offset < len(data):
        type_byte, length = struct.unpack_from("!BB", data, offset)
        if length < 4 or length % 4 or offset + length > len(data):
            raise Malformed(f"route subobject with a length of {length}")
        hops.append(_decode_hop(type_byte, data[offset + 2 : offset + length]))
        offset += length
    return tuple(hops)


def _decode_hop(type_byte: int, body: bytes) -> Hop:
    kind, loose = type_byte & ~_LOOSE, bool(type_byte & _LOOSE)
    if kind == _IPV4:
        address, prefix_length = struct.unpack("!4sBx", body)
        return Ipv4Hop(inet_ntoa(address), prefix_length, loose)
    if kind in (_AS2, _AS4):
        return AsHop(struct.unpack("!H" if kind == _AS2 else "!2xI", body)[0], loose)
    if kind == _PATH_KEY:
        key, pce = struct.unpack("!H4s", body)
        return PathKey(key, inet_ntoa(pce))
    return UnknownHop(type_byte, body)
