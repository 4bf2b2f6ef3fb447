"""From a frame of any usual link type to its TCP segment. By hand: scapy would take ten times as long."""

import struct
from socket import AF_INET6, inet_ntoa, inet_ntop
from typing import NamedTuple

from .frames import Frame

FIN, SYN, RST, ACK = 0x01, 0x02, 0x04, 0x10

_ETHER_TYPE_AT = {1: (12, 14), 113: (14, 16), 276: (0, 20)}  # Ethernet, SLL, SLL2: the type, and the payload
_IP_AT = {0: 4, 108: 4, 12: 0, 14: 0, 101: 0, 228: 0, 229: 0}  # loopback and raw IP
LINK_TYPES = {*_ETHER_TYPE_AT, *_IP_AT}

_VLAN_TYPES = (b"\x81\x00", b"\x88\xa8", b"\x91\x00")
_IP_TYPES = (b"\x08\x00", b"\x86\xdd")
_IPV6_OPTIONS = (0, 43, 60)
_TCP = 6

Endpoint = tuple[str, int]


class Segment(NamedTuple):
    """`length` is what the payload had on the wire. A short snap length leaves `payload` with less."""

    frame: int
    time: float
    source: Endpoint
    target: Endpoint
    sequence: int
    acknowledged: int
    flags: int
    payload: bytes
    length: int


def tcp_segment(frame: Frame) -> Segment | None:
    try:
        packet = _ip_packet(frame)
        if not packet or not (found := (_ipv6 if packet[0] >> 4 == 6 else _ipv4)(packet)):
            return None
        source, target, start, end = found
        source_port, target_port, sequence, acknowledged, words, flags = struct.unpack_from("!HHIIBB", packet, start)
    except (struct.error, IndexError, OSError, ValueError):
        return None
    start += (words >> 4) * 4
    ends = (source, source_port), (target, target_port)
    return Segment(
        frame.number, frame.time, *ends, sequence, acknowledged, flags, packet[start:end], max(end - start, 0)
    )


def _ip_packet(frame: Frame) -> bytes:
    if frame.link_type not in _ETHER_TYPE_AT:
        return frame.data[_IP_AT.get(frame.link_type, len(frame.data)) :]
    type_at, start = _ETHER_TYPE_AT[frame.link_type]
    while frame.data[type_at : type_at + 2] in _VLAN_TYPES:
        type_at, start = start + 2, start + 4
    return frame.data[start:] if frame.data[type_at : type_at + 2] in _IP_TYPES else b""


def _ipv4(packet: bytes) -> tuple[str, str, int, int] | None:
    first, length, fragment, protocol, source, target = struct.unpack_from("!BxH2xHxB2x4s4s", packet)
    if first >> 4 != 4 or protocol != _TCP or fragment & 0x1FFF:
        return None
    # With segmentation offload a sender's own capture has a length of 0.
    return inet_ntoa(source), inet_ntoa(target), (first & 15) * 4, length or len(packet)


def _ipv6(packet: bytes) -> tuple[str, str, int, int] | None:
    length, following, source, target = struct.unpack_from("!4xHBx16s16s", packet)
    start = 40
    while following in _IPV6_OPTIONS:
        following, start = packet[start], start + 8 + 8 * packet[start + 1]
    if following != _TCP:
        return None
    return (inet_ntop(AF_INET6, source), inet_ntop(AF_INET6, target), start, 40 + length if length else len(packet))
