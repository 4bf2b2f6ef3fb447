"""Captures a reserved flow on every link, to show which way it really went."""

import socket
import struct
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ...model.network import RESERVED_DSCP
from ...model.results import Result
from ..network.lab import Lab
from ..sandbox.system import SO_RCVBUFFORCE

_EVERY_PROTOCOL, _SO_TIMESTAMP = 3, 29


@dataclass
class Trace:
    """By link id: the flow's packets from source to destination, and how many of them had the reserved mark."""

    packets: dict[int, int] = field(default_factory=dict)
    marked: dict[int, int] = field(default_factory=dict)


@contextmanager
def capture_flow(lab: Lab, result: Result, folder: Path) -> Iterator[Trace]:
    """When the block ends the `Trace` is filled in, and `folder` has a pcap for each link that carried the flow."""
    from scapy.layers.inet import IP
    from scapy.layers.l2 import Ether
    from scapy.utils import wrpcap

    network, trace = lab.network, Trace()
    ends = tuple(network.hosts[name].address for name in (result.request.source, result.request.destination))
    with ExitStack() as stack:
        taps = {
            link: stack.enter_context(_tap(lab.interface(network.links[link], 0).name))
            for link in range(len(network.links) - len(network.hosts))
        }
        yield trace
        for link, tap in taps.items():
            packets = [
                packet
                for packet in _drain(tap, Ether)
                if IP in packet and {packet[IP].src, packet[IP].dst} == set(ends)
            ]
            if onward := [packet for packet in packets if packet[IP].src == ends[0]]:
                trace.packets[link] = len(onward)
                trace.marked[link] = sum(packet[IP].tos >> 2 == RESERVED_DSCP for packet in onward)
                folder.mkdir(parents=True, exist_ok=True)
                wrpcap(str(folder / f"{result.outcome.id}-{lab.interface(network.links[link], 0)}.pcap"), packets)


def _tap(interface: str) -> socket.socket:
    """Its buffer holds all the probes, so it is read only afterwards and disturbs no measurement."""
    tap = socket.socket(socket.AF_PACKET, socket.SOCK_RAW)
    tap.setsockopt(socket.SOL_SOCKET, SO_RCVBUFFORCE, 8 * 2**20)
    tap.setsockopt(socket.SOL_SOCKET, _SO_TIMESTAMP, 1)
    tap.bind((interface, _EVERY_PROTOCOL))
    return tap


def _drain(tap: socket.socket, layer: Any) -> Iterator[Any]:
    with suppress(OSError):
        while True:
            frame, ((_, _, stamp),), _, _ = tap.recvmsg(2048, 64, socket.MSG_DONTWAIT)
            packet, (seconds, microseconds) = layer(frame), struct.unpack("ll", stamp)
            packet.time = seconds + microseconds / 1e6
            yield packet
