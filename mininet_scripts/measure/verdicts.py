"""From measurements to a verdict. No I/O. docs/verification.md gives each formula."""

import math
from dataclasses import dataclass, field
from statistics import fmean, pstdev
from typing import Any, Literal

from ...model.metrics import DELAY, LOSS, Values
from ...model.network import FRAME_BYTES, frame_rate
from ...model.results import Result
from .data_capture import Trace
from .flood import FACTOR
from .iperf import Throughput
from .noise import Noise
from .probes import Echoes

Verdict = Literal["pass", "fail", "inconclusive"]

DELAY_ALLOWANCE_MS = 1.0  # a link, each way
JITTER_ALLOWANCE_MS = 0.25  # a link, each way
RATE_SHARE = 0.95
_LEAST_RTT_SHARE = 0.9
_STRAY_SHARE = 0.1  # of round trips that may fall outside the jitter's window
_LEAST_FLOOD = 0.75 * FACTOR
_SIGNIFICANCE = 0.001


@dataclass(frozen=True)
class Measurement:
    """`carried` is the fewest probes that one of the flow's rules counted. Without a rate there is no flood.

    `idle_noise` is that during the idle probes alone, where a burst would vanish in the whole measurement's average.
    """

    idle: Echoes
    carried: int
    noise: Noise
    flooded: Echoes | None = None
    throughput: Throughput | None = None
    flooded_links: int = 0
    flood_factor: float = 0
    trace: Trace | None = None
    idle_noise: Noise = field(default_factory=Noise)

    def to_json(self) -> dict[str, Any]:
        rtts, flooded, throughput = self.idle.rtts_ms, self.flooded and self.flooded.rtts_ms, self.throughput
        return {
            "rtt_min": min(rtts, default=None),
            "rtt_avg": fmean(rtts) if rtts else None,
            "jitter": pstdev(rtts) if rtts else None,
            "loss": 100 * (self.idle.sent - len(rtts)) / self.idle.sent,
            "probes": self.idle.sent,
            "throughput": throughput.flooded / 1e6 if throughput else None,
            "throughput_alone": throughput.alone / 1e6 if throughput else None,
            "rtt_min_flooded": min(flooded) if flooded else None,
            "rtt_avg_flooded": fmean(flooded) if flooded else None,
            "flooded_links": self.flooded_links,
            "flood_factor": self.flood_factor,
            "noise": 100 * self.noise.worst_share,
            "series": {
                "rtt": [round(rtt, 2) for rtt in rtts],
                "rtt_flooded": [round(rtt, 2) for rtt in flooded or ()],
                "throughput": [(round(at, 2), round(rate / 1e6, 3)) for at, rate in throughput.series]
                if throughput
                else [],
                "flood": throughput.flood_s if throughput else (),
            },
        }


@dataclass(frozen=True)
class Check:
    name: str
    verdict: Verdict
    detail: str


def overall(verdicts: list[Verdict]) -> Verdict:
    return "fail" if "fail" in verdicts else "inconclusive" if "inconclusive" in verdicts else "pass"


def total_ms(links: list[Values], name: str) -> float:
    return DELAY.number(sum(values[name] for values in links))


def rtt_limit_ms(result: Result) -> float | None:
    """The bound, the way back, and the allowance for emulation."""
    if "delay" not in result.request.bounds:
        return None
    way_back = total_ms(result.link_values(backwards=True), "delay")
    return DELAY.number(result.request.bounds["delay"]) + way_back + 2 * _links(result) * DELAY_ALLOWANCE_MS


def judge(result: Result, measured: Measurement) -> list[Check]:
    rtts, noise = measured.idle.rtts_ms, measured.noise
    if not rtts:
        return [Check("path", "fail", f"none of {measured.idle.sent} probes came back")]
    detail = f"{len(rtts)} probes came back, and every rule on the path counted {measured.carried} or more"
    checks = [_check("path", measured.carried >= len(rtts), detail), _shaping(result, min(rtts))]
    if measured.trace:
        checks.append(_capture(result, measured.trace, len(rtts)))
    if (limit := rtt_limit_ms(result)) is not None:
        checks.append(_delay("delay", result, rtts, limit, noise))
        if measured.flooded:
            frames_ms = sum(FRAME_BYTES * 8000 / frame_rate(values["peak"]) for values in result.link_values())
            checks.append(_delay("delay under flood", result, measured.flooded.rtts_ms, limit + frames_ms, noise))
    if "jitter" in result.request.bounds:
        checks.append(_jitter(result, rtts, noise.high or measured.idle_noise.high))
    if "loss" in result.request.bounds:
        checks.append(_loss(result, measured.idle, noise))
    if throughput := measured.throughput:
        checks.append(_rate("rate", result, throughput.alone, throughput.error, noise))
        checks.append(_rate("rate under flood", result, throughput.flooded, throughput.error, noise))
    if measured.flooded_links:
        detail = f"{measured.flooded_links} links were offered {measured.flood_factor:.2f} times their rate"
        checks.append(_check("flood", measured.flood_factor >= _LEAST_FLOOD, detail, excused=True))
    return checks


def binomial_tail(events: int, trials: int, chance: float) -> float:
    """The probability of this many events or more."""
    return sum(math.comb(trials, n) * chance**n * (1 - chance) ** (trials - n) for n in range(events, trials + 1))


def _check(name: str, passed: bool, detail: str, excused: bool = False) -> Check:
    return Check(name, "pass" if passed else "inconclusive" if excused else "fail", detail)


def _links(result: Result) -> int:
    return max(result.outcome.values["hops"], 1)


def _capture(result: Result, trace: Trace, answered: int) -> Check:
    promised = {link.id for link, _ in result.steps[1:-1]}
    on_path = trace.packets.keys() == promised and all(count >= answered for count in trace.packets.values())
    marked = trace.marked == (trace.packets if result.request.rate else dict.fromkeys(trace.packets, 0))
    links = ", ".join(
        f"{'-'.join(result.network.links[link].ends)} {trace.marked[link]}/{count}"
        for link, count in trace.packets.items()
    )
    return _check("capture", on_path and marked, f"marked packets of all, by link: {links or 'none'}")


def _shaping(result: Result, least_ms: float) -> Check:
    both_ways = result.link_values() + result.link_values(backwards=True)
    floor = _LEAST_RTT_SHARE * (total_ms(both_ways, "delay") - total_ms(both_ways, "jitter"))
    return _check(
        "shaping", least_ms >= floor, f"least RTT {least_ms:.2f} ms; shaped links give at least {max(floor, 0):.2f} ms"
    )


def _delay(name: str, result: Result, rtts: list[float], limit_ms: float, noise: Noise) -> Check:
    least = min(rtts, default=math.inf)
    # Noise can only raise the least of many round trips if nearly every timer on the way is late.
    explained = noise.high and least - limit_ms <= 4 * _links(result) * noise.typical_lateness_ms
    return _check(name, least <= limit_ms, f"least RTT {least:.2f} ms; limit {limit_ms:.2f} ms", explained)


def _jitter(result: Result, rtts: list[float], noisy: bool) -> Check:
    each_side = DELAY.number(result.request.bounds["jitter"]) + total_ms(result.link_values(backwards=True), "jitter")
    window = 2 * each_side + 2 * _links(result) * JITTER_ALLOWANCE_MS
    strays = sum(rtt > min(rtts) + window for rtt in rtts)
    detail = f"{strays} of {len(rtts)} round trips were over {window:.2f} ms above the least"
    return _check("jitter", binomial_tail(strays, len(rtts), _STRAY_SHARE) >= _SIGNIFICANCE, detail, noisy)


def _loss(result: Result, echoes: Echoes, noise: Noise) -> Check:
    way_back = sum(values["loss"] for values in result.link_values(backwards=True))
    allowed, lost = LOSS.number(result.request.bounds["loss"] + way_back), echoes.sent - len(echoes.rtts_ms)
    detail = f"{lost} of {echoes.sent} probes were lost; the bound and the way back allow {allowed:.3g}%"
    return _check("loss", binomial_tail(lost, echoes.sent, allowed / 100) >= _SIGNIFICANCE, detail, noise.high)


def _rate(name: str, result: Result, received: float, error: str, noise: Noise) -> Check:
    needed = RATE_SHARE * result.request.rate * (1 - LOSS.number(result.outcome.values["loss"]) / 100)
    detail = error or f"{received / 1e6:.3f} Mbit/s arrived; at least {needed / 1e6:.3f} must"
    return _check(name, received >= needed, detail, noise.high)
