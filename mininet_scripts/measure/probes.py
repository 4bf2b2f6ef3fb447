"""Round-trip probes that ride a reserved flow: ping where it matches, and echoes with the flow's headers elsewhere."""

import re
import subprocess
from collections.abc import Iterable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field

from ...model.network import ETHERNET_BYTES
from ..sandbox.system import running
from .load.streams import Channel, Packet, Run, Stream, sending

PROBE_FRAME_BYTES = 98
_PROBE_BYTES = PROBE_FRAME_BYTES - ETHERNET_BYTES


@dataclass(frozen=True)
class Echoes:
    """Probes' round trips. `sent_at` has when each began and `lost_at` when each lost one did, where known."""

    sent: int
    rtts_ms: list[float]
    sent_at: list[float] = field(default_factory=list)
    lost_at: list[float] = field(default_factory=list)

    @classmethod
    def of(cls, packets: Iterable[Packet], way_back_s: float | None = None) -> "Echoes":
        """The round trips of a stream's packets. Any `way_back_s` stands in for every echo."""
        rtts_ms, sent_at, lost_at = [], [], []
        for packet in packets:
            back_s = packet.back_s if way_back_s is None else way_back_s
            if packet.onward_s is not None and back_s is not None:
                rtts_ms.append(1000 * (packet.onward_s + back_s))
                sent_at.append(packet.sent_at)
            elif packet.echoed or way_back_s is not None:
                lost_at.append(packet.sent_at)
        return cls(len(sent_at) + len(lost_at), rtts_ms, sent_at, lost_at)


def probe_all(probed: Sequence[tuple[Channel, float]], count: int, wait_s: float) -> list[Echoes]:
    """Probes all channels at once, each at its own interval."""
    pings = {}
    streams = {
        index: Stream(channel, _PROBE_BYTES, [Run(interval_s * index / len(probed), count, interval_s)])
        for index, (channel, interval_s) in enumerate(probed)
        if channel.protocol not in (None, "icmp")
    }
    with sending(list(streams.values()), wait_s), ExitStack() as stack:
        for index, (channel, interval_s) in enumerate(probed):
            if index not in streams:
                options = ("-n", "-D", "-c", count, "-i", f"{interval_s:.3f}", "-W", int(wait_s) + 1)
                command = ("env", "LC_ALL=C", "ping", *options, "-I", channel.source.IP(), channel.destination.IP())
                pings[index] = stack.enter_context(running(*command, node=channel.source, stdout=subprocess.PIPE))
        echoes = {index: _read_ping(ping.communicate()[0], count) for index, ping in pings.items()}
    return [echoes.get(index) or Echoes.of(streams[index].sent[0]) for index in range(len(probed))]


def _read_ping(output: str, count: int) -> Echoes:
    replies = re.findall(r"^\[([\d.]+)\].* time=([\d.]+) ms$", output, re.MULTILINE)
    rtts = [float(rtt) for _, rtt in replies]
    # Each line is rounded to three digits, and the summary is not.
    if least := re.search(r"mdev = ([\d.]+)/", output):
        rounded = min(rtts, default=0)
        rtts = [float(least[1]) if rtt == rounded else rtt for rtt in rtts]
    return Echoes(count, rtts, [float(at) - float(rtt) / 1000 for at, rtt in replies])
