"""From a frame, through any tunnels, to its TCP segment. By hand: scapy would take ten times as long."""

import struct
from collections import Counter
from socket import AF_INET6, inet_ntoa, inet_ntop
from typing import NamedTuple

from .fragments import Fragments
from .frames import Frame
from .tunnels import HEADERS, IPV4, IPV6, PROTOCOL, TOO_DEEP, Unreadable, ip_version

FIN, SYN, RST, ACK = 0x01, 0x02, 0x04, 0x10

_ETHER_TYPE_AT = {1: (12, 14), 113: (14, 16), 276: (0, 20)}  # Ethernet, SLL, SLL2: the type, and the payload
_IP_AT = {0: 4, 108: 4, 12: 0, 14: 0, 101: 0, 228: 0, 229: 0}  # loopback and raw IP
LINK_TYPES = {*_ETHER_TYPE_AT, *_IP_AT}

_TCP, _IPV6_FRAGMENT = PROTOCOL + 6, PROTOCOL + 44
_MOST_HEADERS, _UNKNOWN_END = 64, 2**29
_CUT_SHORT, _DAMAGED = "headers cut short", "damaged header"
_NAMES = {0x0806: "ARP", 0x88CC: "LLDP", 0x88E5: "MACsec"} | {
    PROTOCOL + number: name for number, name in {1: "ICMP", 50: "ESP", 58: "ICMPv6", 89: "OSPF"}.items()
}

_ipv4_header = struct.Struct("!BxHHHxB2x4s4s").unpack_from
_ipv6_header = struct.Struct("!B3xHBx16s16s").unpack_from
_tcp_header = struct.Struct("!HHIIBB").unpack_from

Endpoint = tuple[str, int]


class TcpSegment(NamedTuple):
    """A TCP segment. `length` is what its payload had on the wire; a short snap length leaves `payload` with less.

    `tunnel` stands for the VLANs, labels, keys and VNIs that it came under.
    """

    frame: int
    time: float
    source: Endpoint
    target: Endpoint
    sequence: int
    acknowledged: int
    flags: int
    payload: bytes
    length: int
    tunnel: bytes = b""


class Unwrapper:
    """Takes one capture's frames in order, and counts those in which it finds no TCP."""

    def __init__(self) -> None:
        self._unread: Counter[str] = Counter()
        self._fragments = Fragments()
        self._frames = 1  # that the packet at hand stands for; 0 once they are counted as fragments

    @property
    def unread(self) -> Counter[str]:
        return self._unread + Counter({"fragment of an incomplete packet": self._fragments.unjoined})

    def segment(self, frame: Frame) -> TcpSegment | None:
        self._frames = 1
        try:
            return self._unwrap(frame)
        except Unreadable as cause:
            self._unread[str(cause)] += self._frames
        except (struct.error, IndexError):
            self._unread[_CUT_SHORT] += self._frames
        return None

    def _unwrap(self, frame: Frame) -> TcpSegment | None:
        """Take a frame's headers off. `end` is where those so far say that the packet ends, captured or not."""
        number, time, link_type, data = frame
        if link_type in _ETHER_TYPE_AT:
            type_at, at = _ETHER_TYPE_AT[link_type]
            kind = data[type_at] << 8 | data[type_at + 1]
        elif link_type in _IP_AT:
            kind = ip_version(data, at := _IP_AT[link_type])
        else:
            raise Unreadable(f"link type {link_type}")
        end, tunnel, source, target = _UNKNOWN_END, b"", "", ""
        for _ in range(_MOST_HEADERS):
            offset = more = name = 0
            if kind == _TCP:
                source_port, target_port, sequence, acknowledged, words, flags = _tcp_header(data, at)
                if words < 0x50 or at + 20 > end:
                    raise Unreadable(_DAMAGED)
                at += (words >> 4) * 4
                ends = (source, source_port), (target, target_port)
                return TcpSegment(
                    number, time, *ends, sequence, acknowledged, flags, data[at:end], max(end - at, 0), tunnel
                )
            if kind == IPV4:
                first, length, name, fragment, protocol, sender, receiver = _ipv4_header(data, at)
                if not 0x45 <= first <= 0x4F:
                    raise Unreadable(_DAMAGED)
                # With segmentation offload a sender's own capture has a length of 0.
                end = min(end, at + length if length else len(data))
                source = inet_ntoa(sender)
                target = inet_ntoa(receiver)
                offset = fragment & 0x1FFF
                more = fragment & 0x2000
                kind, at = PROTOCOL + protocol, at + (first & 15) * 4
            elif kind == IPV6:
                first, length, protocol, sender, receiver = _ipv6_header(data, at)
                if first >> 4 != 6:
                    raise Unreadable(_DAMAGED)
                end = min(end, at + 40 + length if length else len(data))
                source, target = inet_ntop(AF_INET6, sender), inet_ntop(AF_INET6, receiver)
                kind, at = PROTOCOL + protocol, at + 40
            elif kind == _IPV6_FRAGMENT:
                protocol, fragment, name = struct.unpack_from("!BxHI", data, at)
                kind, at, offset, more = PROTOCOL + protocol, at + 8, fragment >> 3, fragment & 1
            elif kind in HEADERS:
                kind, at, network = HEADERS[kind](data, at, len(data) if end == _UNKNOWN_END else end)
                tunnel += network
            else:
                raise Unreadable(_name_of(kind))
            if offset or more:
                key, size = (source, target, kind, name, tunnel), None if more else 8 * offset + end - at
                if whole := self._fragments.add(key, time, 8 * offset, data[at:end], size, self._frames):
                    (data, self._frames), at, end = whole, 0, len(whole[0])
                elif offset:
                    return None
                else:  # the rest may never come, and TCP copes with getting this part twice
                    self._frames = 0
        raise Unreadable(TOO_DEEP)


def _name_of(kind: int) -> str:
    if kind in _NAMES:
        return _NAMES[kind]
    if kind >= PROTOCOL:
        return f"IP protocol {kind - PROTOCOL}"
    return f"EtherType 0x{kind:04x}" if kind >= 0x600 else "LLC"
