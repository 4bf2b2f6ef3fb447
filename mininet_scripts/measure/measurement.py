"""What was measured of one flow. No I/O."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from itertools import zip_longest
from statistics import fmean, pstdev
from typing import Any

from ...model.metrics import DELAY, Values
from ...model.network import ETHERNET_MTU
from .data_capture import PacketTrace
from .load.best_effort import Transfer
from .load.iperf import Throughput
from .noise import STALL_S, Noise
from .probes import Echoes

_MOST_POINTS = 200


@dataclass(frozen=True)
class Background:
    """What else was sent meanwhile. `queued` is how many packets left the flow's own queue, by shaped interface."""

    reservations: int
    transfers: list[Transfer]
    arrived: int
    queued: dict[str, int]


@dataclass(frozen=True)
class Measurement:
    """One flow's figures. `carried` is the fewest probes that a rule of it counted. Without a rate there is no load.

    `idle_noise` is that during the idle probes alone, where a burst would vanish in the whole measurement's average.
    `meters` has the rate of the flow's meter, in bit/s of frames, at each switch where it enters a domain.
    `busy` is the share of its narrowest link that it takes. `loaded_noise` is that while everything sent at once.
    """

    idle: Echoes
    carried: int
    noise: Noise
    flooded: Echoes | None = None
    throughput: Throughput | None = None
    flooded_links: int = 0
    flood_factor: float = 0
    trace: PacketTrace | None = None
    idle_noise: Noise = field(default_factory=Noise)
    meters: dict[str, int | None] = field(default_factory=dict)
    load: Background | None = None
    mtu: int = ETHERNET_MTU
    busy: float = 0
    loaded_noise: Noise = field(default_factory=Noise)

    @cached_property
    def calm(self) -> list[tuple[float, float | None]]:
        """The round trips that no stall of the host touched, each with the worst hold-up that it can have met, in ms.

        They are those under load or, for a flow with no bandwidth, the idle ones. While the switch is behind with its
        frames, a hold-up has no known bound, and is None.
        """
        echoes = self.flooded or self.idle
        calm: list[tuple[float, float | None]] = []
        for rtt, at in zip_longest(echoes.rtts_ms, echoes.sent_at, fillvalue=0):
            if (held_s := self.noise.lateness_s(at, at + rtt / 1000, self.busy)) <= STALL_S:
                calm.append((rtt, None if self.noise.was_behind(at, at + rtt / 1000) else 1000 * held_s))
        return calm

    @property
    def judged_ms(self) -> list[float]:
        """The calm round trips or, if they are too few to speak for the flow, all."""
        every = (self.flooded or self.idle).rtts_ms
        return [rtt for rtt, _ in self.calm] if 2 * len(self.calm) >= len(every) else every

    def to_json(self) -> dict[str, Any]:
        rtts, flooded, throughput = self.idle.rtts_ms, self.flooded and self.flooded.rtts_ms, self.throughput
        judged, load, rates = self.judged_ms, self.load, throughput or Throughput()
        return {
            "rtt_min": min(rtts, default=None),
            "rtt_avg": fmean(rtts) if rtts else None,
            "rtt_p99": percentile(judged) if judged else None,
            "round_trips": len(judged),
            "set_aside": len((self.flooded or self.idle).rtts_ms) - len(judged),
            "jitter": pstdev(rtts) if rtts else None,
            "loss": 100 * (self.idle.sent - len(rtts)) / self.idle.sent,
            "probes": self.idle.sent,
            "throughput": throughput.flooded / 1e6 if throughput else None,
            "throughput_alone": throughput.alone / 1e6 if throughput else None,
            "rtt_min_flooded": min(flooded) if flooded else None,
            "rtt_avg_flooded": fmean(flooded) if flooded else None,
            "mtu": self.mtu,
            "flooded_links": self.flooded_links,
            "flood_factor": self.flood_factor,
            "reservations_at_once": load.reservations if load else 0,
            "best_effort": [each.to_json() for each in load.transfers] if load else [],
            "noise": 100 * self.noise.worst_share,
            "series": {
                "rtt": [round(rtt, 2) for rtt in rtts],
                "rtt_flooded": _thinned(flooded or []),
                "throughput": [(round(at, 2), round(rate / 1e6, 3)) for at, rate in rates.series],
                "flood": rates.flood_s,
            },
        }


def percentile(values: list[float], share: float = 0.99) -> float:
    """The least value that this share of the values keep within."""
    return sorted(values)[math.ceil(share * len(values)) - 1] if values else math.inf


def total_ms(links: list[Values], name: str) -> float:
    return DELAY.number(sum(values[name] for values in links))


def _thinned(rtts: list[float]) -> list[float]:
    """Round trips thinned for a chart. Each point is the worst of those that it stands for."""
    step = math.ceil(len(rtts) / _MOST_POINTS) or 1
    return [round(max(rtts[first : first + step]), 2) for first in range(0, len(rtts), step)]
