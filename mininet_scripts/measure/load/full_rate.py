"""What each reservation sends while all are measured: its full rate and then, in turns, bursts far above it."""

import math
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise

from ....model.network import ETHERNET_MTU
from .frames import payload_bytes, payload_share
from .streams import Channel, Packet, Run, Stream

_HEADER_BYTES = 28  # as iperf3's UDP
_MOST_ECHOES_A_SECOND = 200
_BURSTS, _BURST_EVERY_S, _BURST_HOLDS_S = (4, 2), 0.35, 0.25  # of the reserved rate; the pause lets its queue empty
_BURST_FACTOR, _MOST_BURSTING_A_SECOND = 10, 10_000
_BIN_S = 0.25


def interval_s(rate: int, mtu: int = ETHERNET_MTU) -> float:
    return payload_bytes(mtu) * 8 / (rate * payload_share(mtu))


def steady_stream(channel: Channel, rate: int, seconds: float, phase: float = 0, echoed: bool = False) -> Stream:
    """A stream at a flow's full rate. `phase`, from 0 to 1, keeps streams of one rate from sending together."""
    interval = interval_s(rate, channel.mtu)
    echo_every = math.ceil(1 / interval / _MOST_ECHOES_A_SECOND) if echoed else 0
    run = Run(phase * min(interval, 0.1), max(int(seconds / interval), 1), interval)
    return Stream(channel, payload_bytes(channel.mtu) + _HEADER_BYTES, [run], echo_every)


def add_bursts(streams: Sequence[Stream], start_s: float) -> None:
    """The faster half of the streams burst while the others go on steadily, and then the slower half do."""
    ranked = sorted(streams, key=lambda stream: stream.runs[0].interval_s)
    halves = ranked[: len(ranked) // 2], ranked[len(ranked) // 2 :]
    for bursts, bursting, steady in zip(_BURSTS, halves, halves[::-1]) if len(ranked) > 1 else ():
        factor = min(_BURST_FACTOR, _MOST_BURSTING_A_SECOND / sum(1 / each.runs[0].interval_s for each in bursting))
        for stream in bursting if factor >= 2 else ():
            interval = stream.runs[0].interval_s
            packets = int(_BURST_HOLDS_S / interval)
            stream.runs += [Run(start_s + turn * _BURST_EVERY_S, packets, interval / factor) for turn in range(bursts)]
        for stream in steady:
            phase, _, interval = stream.runs[0]
            stream.runs.append(Run(start_s + phase, int((bursts * _BURST_EVERY_S - phase) / interval), interval))
        start_s += bursts * _BURST_EVERY_S


def within_reservation(stream: Stream) -> list[Packet]:
    """The packets that are promised anything."""
    steady = stream.runs[0].interval_s
    return [packet for run, packets in zip(stream.runs, stream.sent) if run.interval_s == steady for packet in packets]


def received_rate(stream: Stream, since: float = 0) -> float:
    """The payload that arrived of a stream's first run, in bit/s. Packets that pile up in a queue lower it."""
    packets = [packet for packet in stream.sent[0] if packet.sent_at >= since] or stream.sent[0]
    delays = [packet.onward_s for packet in packets if packet.onward_s is not None]
    if not delays:
        return 0
    piled_up_s = min(delays[-len(delays) // 20 :]) - min(delays)
    took_s = packets[-1].sent_at - packets[0].sent_at + stream.runs[0].interval_s + piled_up_s
    return len(delays) * _payload_bits(stream) / took_s


def sent_rate(stream: Stream) -> float:
    """The payload that was sent in a stream's first run, in bit/s."""
    packets = stream.sent[0]
    return len(packets) * _payload_bits(stream) / (packets[-1].sent_at - packets[0].sent_at + stream.runs[0].interval_s)


def kept_pace(stream: Stream) -> bool:
    """Whether the generator could send the first run as fast as it should."""
    packets = stream.sent[0]
    return packets[-1].sent_at - packets[0].sent_at <= 1.03 * len(packets) * stream.runs[0].interval_s


def hold_ups(stream: Stream) -> list[tuple[float, float]]:
    """When a packet was due after the one before it, and how much later than that the generator sent it."""
    return [
        (due := before.sent_at + run.interval_s, packet.sent_at - due)
        for run, packets in zip(stream.runs, stream.sent)
        for before, packet in pairwise(packets)
    ]


def rate_series(stream: Stream, offset_s: float = 0) -> tuple[tuple[float, float], ...]:
    """The rate that arrived during a stream's first run, as seconds and bit/s."""
    interval, packets = stream.runs[0].interval_s, stream.sent[0]
    each = math.ceil(_BIN_S / interval)
    arrived = Counter(number // each for number, packet in enumerate(packets) if packet.onward_s is not None)
    return tuple(
        (offset_s + (index + 1) * each * interval, arrived[index] * _payload_bits(stream) / (each * interval))
        for index in range(len(packets) // each)
    )


def _payload_bits(stream: Stream) -> int:
    return 8 * (stream.size - _HEADER_BYTES)
