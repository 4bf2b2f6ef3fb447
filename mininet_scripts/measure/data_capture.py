"""Captures a reserved flow on every link, to show which way it really went."""

import socket
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from ...model.lab_folder import listed_as_ours
from ...model.network import RESERVED_DSCP
from ...model.output_files import replacing
from ...model.results import Result
from ...pcap_analysis.sockets import EVERY_PROTOCOL, received, stamped_socket
from ..network.lab import Lab


@dataclass
class PacketTrace:
    """A flow's packets from source to destination by link id, and how many of them had the reserved mark."""

    packets: dict[int, int] = field(default_factory=dict)
    marked: dict[int, int] = field(default_factory=dict)
    answered: int | None = None  # how many of the captured probes came back


@contextmanager
def capture_flow(lab: Lab, result: Result, folder: Path) -> Iterator[PacketTrace]:
    """Captures a flow during the block. Then the trace is filled in, and `folder` has a pcap for each link it took."""
    from scapy.layers.inet import IP
    from scapy.layers.l2 import Ether
    from scapy.utils import wrpcap

    network, trace = lab.network, PacketTrace()
    ends = tuple(network.hosts[name].address for name in (result.request.source, result.request.destination))
    with ExitStack() as stack:
        taps = {  # their buffers hold all the probes, so they are read only afterwards and disturb nothing
            link: stack.enter_context(
                stamped_socket(socket.SOCK_RAW, EVERY_PROTOCOL, lab.interface(network.links[link], 0).name)
            )
            for link in (each.id for each in network.links if not network.is_access(each))
        }
        yield trace
        for link, tap in taps.items():
            packets = []
            for frame, at in received(tap):
                packet = Ether(frame)
                packet.time = at
                packets += [packet] if IP in packet and {packet[IP].src, packet[IP].dst} == set(ends) else []
            if onward := [packet for packet in packets if packet[IP].src == ends[0]]:
                trace.packets[link] = len(onward)
                trace.marked[link] = sum(packet[IP].tos >> 2 == RESERVED_DSCP for packet in onward)
                path = folder / f"{result.outcome.id}-{lab.interface(network.links[link], 0)}.pcap"
                with replacing(listed_as_ours(path)) as draft:
                    wrpcap(str(draft), packets)
