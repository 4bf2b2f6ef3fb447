"""Sends what a router would: frames with MPLS labels. Few kernels can, so a raw socket does."""

import os
import socket
import struct
from collections.abc import Sequence
from time import monotonic, sleep

from ...pcap_analysis.sockets import IPV4, received, stamped_socket
from ..network.lab import Lab
from ..sandbox.system import network_of_node

PAYLOAD_BYTES = 1400
_MPLS, _LAST_LABEL, _TTL = 0x8847, 0x100, 64
_BEHIND_THE_ROUTER, _EXPERIMENTAL = "192.0.2.7", 253
_QUIET_S, _FIRST_WAIT_S = 0.3, 2


def send_labelled(lab: Lab, router: str, host: str, labels: Sequence[int], frames: int, rate: int) -> tuple[int, float]:
    """Send frames at `rate` bit/s. Gives how many reached the host as plain IP, and the seconds that sending took."""
    mark, target = os.urandom(8), lab.nodes[host]
    stack = [label << 12 | _TTL | _LAST_LABEL * (place == len(labels)) for place, label in enumerate(labels, 1)]
    ends = socket.inet_aton(_BEHIND_THE_ROUTER) + socket.inet_aton(lab.network.host(host).address)
    header = struct.pack("!BxH4xBB", 0x45, 20 + PAYLOAD_BYTES, _TTL, _EXPERIMENTAL)
    checksum = 0xFFFF - int.from_bytes(header + ends, "big") % 0xFFFF
    packet = struct.pack(f"!{len(stack)}I", *stack) + header + struct.pack("!H", checksum) + ends
    with network_of_node(target):
        receiver = stamped_socket(socket.SOCK_DGRAM, IPV4, target.defaultIntf().name)
    with network_of_node(lab.nodes[router]):
        sender = socket.socket(socket.AF_PACKET, socket.SOCK_DGRAM)
    way_out = lab.nodes[router].defaultIntf().name, _MPLS, 0, 0, b"\2\0\0\0\0\0"
    with receiver, sender:
        start = monotonic()
        for sent in range(frames):
            sleep(max(start + sent * PAYLOAD_BYTES * 8 / rate - monotonic(), 0))
            sender.sendto(packet + mark.ljust(PAYLOAD_BYTES), way_out)
        seconds, arrived, deadline = monotonic() - start, 0, monotonic() + _FIRST_WAIT_S
        while arrived < frames and monotonic() < deadline:
            sleep(0.02)
            if new := sum(each[20:28] == mark for each, _ in received(receiver)):
                arrived, deadline = arrived + new, monotonic() + _QUIET_S
    return arrived, seconds
