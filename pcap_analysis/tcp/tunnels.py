"""The headers of VLANs, label stacks and tunnels: where each ends, and what follows it.

What follows is named by its EtherType, or by `PROTOCOL` plus its IP protocol number.
"""

import struct
from collections.abc import Callable

IPV4, IPV6, ETHERNET, MPLS, PROTOCOL = 0x0800, 0x86DD, 0x6558, 0x8847, 0x10000

_VLANS = (0x8100, 0x88A8, 0x9100)
_ERSPAN_2, _ERSPAN_3, _MULTICAST_MPLS = 0x88BE, 0x22EB, 0x8848
_USUAL_IN_ETHERNET = (MPLS, _MULTICAST_MPLS, 0x0806, 0x8809, 0x8863, 0x8864, 0x88CC, 0x88E5)
_IN_VXLAN_GPE = {1: IPV4, 2: IPV6, 3: ETHERNET, 5: MPLS}
_MOST_TAGS = 64  # in one stack of labels or VLANs
TOO_DEEP = "nested too deeply"

Inner = tuple[int, int, bytes]  # its kind, where it starts, and what tells this virtual network from others

_two_words = struct.Struct("!HH").unpack_from


class Unreadable(Exception):
    """A frame cannot be read. The text is the cause, under which the frame is counted."""


def ip_version(data: bytes, at: int) -> int:
    if (version := data[at] >> 4) not in (4, 6):
        raise Unreadable("not IP")
    return IPV4 if version == 4 else IPV6


def _ethernet(data: bytes, at: int, _: int) -> Inner:
    return data[at + 12] << 8 | data[at + 13], at + 14, b""


def _vlan(data: bytes, at: int, _: int) -> Inner:
    tag, kind = _two_words(data, at)
    return kind, at + 4, (tag & 0xFFF).to_bytes(2, "big")


def _labels(data: bytes, at: int, end: int) -> Inner:
    """A label stack does not say what it carries (RFC 3032, 2.2), and a MAC address may start like anything."""
    bottom = next((each for each in range(at, at + 4 * _MOST_TAGS, 4) if data[each + 2] & 1), None)
    if bottom is None:
        raise Unreadable(TOO_DEEP)
    at, version = bottom + 4, data[bottom + 4] >> 4
    guesses = [(_like_ethernet(data, at, end), ETHERNET, at)]
    if version == 0:  # a pseudowire's control word (RFC 4385, 3)
        guesses.insert(0, (_like_ethernet(data, at + 4, end), ETHERNET, at + 4))
    elif version in (4, 6):
        kind = ip_version(data, at)
        guesses.append((_like_ip(data, at, end, kind), kind, at))
    likeness, kind, at = max(guesses, key=lambda guess: guess[0])
    if not likeness:
        raise Unreadable("unknown payload under MPLS")
    return kind, at, data[bottom : bottom + 2] + bytes([data[bottom + 2] >> 4])


def _like_ip(data: bytes, at: int, end: int, kind: int) -> int:
    """3 if the length or checksum proves it, 1 if only the version fits, and otherwise 0."""
    header = data[at : at + 60]
    if not header or header[0] >> 4 != (4 if kind == IPV4 else 6):
        return 0
    if kind == IPV6:
        return 3 if at + 40 + int.from_bytes(header[4:6], "big") == end else 1
    if (size := (header[0] & 15) * 4) < 20:
        return 0
    is_proved = at + int.from_bytes(header[2:4], "big") == end or not int.from_bytes(header[:size], "big") % 0xFFFF
    return 3 if is_proved else 1


def _like_ethernet(data: bytes, at: int, end: int) -> int:
    """On the scale of `_like_ip`. A fitting EtherType is one more piece of evidence."""
    for type_at in range(at + 12, at + 12 + 4 * _MOST_TAGS, 4):
        if (kind := int.from_bytes(data[type_at : type_at + 2], "big")) not in _VLANS:
            break
    if kind in (IPV4, IPV6):
        likeness = _like_ip(data, type_at + 2, end, kind)
        return likeness and likeness + 1
    return 2 * (kind in _USUAL_IN_ETHERNET)


def _gre(data: bytes, at: int, _: int) -> Inner:
    """RFC 2784, with the key and sequence number of RFC 2890."""
    flags, kind = _two_words(data, at)
    if flags & 0x4007:
        raise Unreadable("GRE with source routing, or not of version 0")
    checksum, key, sequence = (4 * bool(flags & bit) for bit in (0x8000, 0x2000, 0x1000))
    at += 4 + checksum
    if kind == _ERSPAN_2 and not sequence:  # type I, which has no header of its own
        kind = ETHERNET
    return kind, at + key + sequence, data[at : at + key]


def _erspan_3(data: bytes, at: int, _: int) -> Inner:
    frame_type, start = data[at + 10] >> 2 & 31, at + 12 + 8 * (data[at + 11] & 1)
    return ip_version(data, start) if frame_type == 2 else ETHERNET, start, b""


def _udp(data: bytes, at: int, end: int) -> Inner:
    port, at = _two_words(data, at)[1], at + 8
    match port:
        case 4789 | 8472:  # VXLAN (RFC 7348, 5), and Linux's own port for it
            return ETHERNET, at + 8, data[at + 4 : at + 7]
        case 4790 if not data[at] & 4 or data[at + 3] in _IN_VXLAN_GPE:
            return _IN_VXLAN_GPE[data[at + 3]] if data[at] & 4 else ETHERNET, at + 8, data[at + 4 : at + 7]
        case 6081:  # Geneve (RFC 8926, 3.4)
            return _two_words(data, at)[1], at + 8 + 4 * (data[at] & 63), data[at + 4 : at + 7]
        case 6635:  # RFC 7510
            return MPLS, at, b""
        case 4754:  # RFC 8086
            return _gre(data, at, end)
    raise Unreadable("UDP")


def _fixed(kind: int, size: int) -> Callable[[bytes, int, int], Inner]:
    return lambda _data, at, _end: (kind, at + size, b"")


def _ipv6_option(data: bytes, at: int, _: int) -> Inner:
    return PROTOCOL + data[at], at + 8 + 8 * data[at + 1], b""


def _authentication(data: bytes, at: int, _: int) -> Inner:
    return PROTOCOL + data[at], at + 8 + 4 * data[at + 1], b""


HEADERS: dict[int, Callable[[bytes, int, int], Inner]] = {
    ETHERNET: _ethernet,
    **dict.fromkeys(_VLANS, _vlan),
    **dict.fromkeys((MPLS, _MULTICAST_MPLS, PROTOCOL + 137), _labels),
    _ERSPAN_2: _fixed(ETHERNET, 8),
    _ERSPAN_3: _erspan_3,
    **dict.fromkeys((PROTOCOL + 0, PROTOCOL + 43, PROTOCOL + 60), _ipv6_option),
    PROTOCOL + 4: _fixed(IPV4, 0),
    PROTOCOL + 17: _udp,
    PROTOCOL + 41: _fixed(IPV6, 0),
    PROTOCOL + 47: _gre,
    PROTOCOL + 51: _authentication,
    PROTOCOL + 143: _fixed(ETHERNET, 0),
}
