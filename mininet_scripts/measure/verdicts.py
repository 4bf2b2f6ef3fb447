"""From measurements to a verdict. No I/O. docs/verification.md gives each formula."""

import math
from dataclasses import dataclass
from typing import Literal

from ...model.metrics import DELAY, LOSS
from ...model.network import FRAME_BYTES, PAYLOAD_BYTES, frame_rate
from ...model.results import Result
from .data_capture import PacketTrace
from .load.flood import FACTOR
from .load.frames import payload_share
from .load.iperf import Throughput
from .measurement import Background, Measurement, percentile, total_ms
from .noise import STALL_S, Noise
from .probes import Echoes

Verdict = Literal["pass", "fail", "inconclusive"]

DELAY_ALLOWANCE_MS = 1.0  # a link, each way
JITTER_ALLOWANCE_MS = 0.25  # a link, each way
RATE_SHARE = 0.95
_LEAST_RTT_SHARE = 0.9
_LATE_SHARE = 0.01  # of packets that may miss the delay limit
_STRAY_SHARE = 0.1  # of round trips that may fall outside the jitter's window
_LEAST_FLOOD = 0.75 * FACTOR
_SIGNIFICANCE = 0.001


@dataclass(frozen=True)
class Check:
    name: str
    verdict: Verdict
    detail: str


def overall(verdicts: list[Verdict]) -> Verdict:
    return "fail" if "fail" in verdicts else "inconclusive" if "inconclusive" in verdicts else "pass"


def rtt_limit_ms(result: Result) -> float | None:
    """The limit on the least round trip: the bound, the way back, and the allowance for emulation."""
    if "delay" not in result.request.bounds:
        return None
    way_back = total_ms(result.link_values(backwards=True), "delay")
    return DELAY.number(result.request.bounds["delay"]) + way_back + 2 * _links(result) * DELAY_ALLOWANCE_MS


def p99_limit_ms(result: Result) -> float | None:
    """The limit on 99% of round trips: the least one's, the links' jitter, and each link's time to send a frame."""
    if (limit := rtt_limit_ms(result)) is None:
        return None
    frames_ms = sum(FRAME_BYTES * 8000 / frame_rate(values["peak"]) for values in result.link_values())
    return limit + total_ms(result.link_values() + result.link_values(backwards=True), "jitter") + frames_ms


def judge(result: Result, measured: Measurement) -> list[Check]:
    rtts, noise = measured.idle.rtts_ms, measured.noise
    if not rtts:
        return [Check("path", "fail", f"none of {measured.idle.sent} probes came back")]
    detail = f"{len(rtts)} probes came back, and every rule on the path counted {measured.carried} or more"
    checks = [_check("path", measured.carried >= len(rtts), detail), _shaping(result, min(rtts))]
    if measured.trace:
        checks.append(_capture(result, measured.trace, measured.trace.answered or len(rtts)))
    if (limit := rtt_limit_ms(result)) is not None:
        checks.append(_least_delay(result, min(rtts), limit, measured))
    if (limit := p99_limit_ms(result)) is not None:
        checks.append(_tail_delay(result, measured, limit))
    if "jitter" in result.request.bounds:
        checks.append(_jitter(result, rtts, measured))
    if "loss" in result.request.bounds:
        checks.append(_loss(result, measured.idle, noise))
    if measured.throughput:
        checks += _rates(result, measured.throughput, measured)
    if measured.flooded:
        checks.append(_loss_under_load(result, measured.flooded, measured))
    if result.request.rate and measured.meters:
        checks.append(_meters(result, measured.meters))
    if measured.load and measured.load.queued:
        checks.append(_queues(measured.load))
    if measured.flooded_links:
        detail = f"{measured.flooded_links} links were offered {measured.flood_factor:.2f} times their rate"
        checks.append(_check("flood", measured.flood_factor >= _LEAST_FLOOD, detail, excused=True))
    return checks


def binomial_tail(events: int, trials: int, chance: float) -> float:
    """The probability of this many events or more."""
    if not 0 < chance < 1:
        return float(events <= (trials if chance else 0))

    def exactly(n: int) -> float:
        ways = math.lgamma(trials + 1) - math.lgamma(n + 1) - math.lgamma(trials - n + 1)
        return math.exp(ways + n * math.log(chance) + (trials - n) * math.log1p(-chance))

    return sum(map(exactly, range(events, trials + 1)))


def _is_chance(events: int, trials: int, chance: float) -> bool:
    return binomial_tail(events, trials, chance) >= _SIGNIFICANCE


def _check(name: str, passed: bool, detail: str, excused: bool = False) -> Check:
    return Check(name, "pass" if passed else "inconclusive" if excused else "fail", detail)


def _links(result: Result) -> int:
    return max(result.outcome.values["hops"], 1)


def _capture(result: Result, trace: PacketTrace, answered: int) -> Check:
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
    detail = f"least RTT {least_ms:.2f} ms; shaped links give at least {max(floor, 0):.2f} ms"
    return _check("shaping", least_ms >= floor, detail)


def _passes(result: Result) -> int:
    """How often a round trip crosses a switch. What held the control probe up once can hold it up each time."""
    return 2 * (_links(result) + 1)


def _beyond_allowance_ms(result: Result, held_ms: float) -> float:
    """What the lab's own processes can add to a round trip, beyond what its limit allows for them."""
    return max(_passes(result) * held_ms - 2 * _links(result) * DELAY_ALLOWANCE_MS, 0)


def _least_delay(result: Result, least: float, limit_ms: float, measured: Measurement) -> Check:
    # Noise can only raise the least of many round trips if nearly every timer on the way is late.
    noise, over_ms = measured.noise, least - limit_ms
    typical_ms = max(noise.typical_lateness_ms, measured.idle_noise.typical_lateness_ms)
    explained = over_ms <= (4 * _links(result) * typical_ms if noise.high else _beyond_allowance_ms(result, typical_ms))
    return _check("delay", least <= limit_ms, f"least RTT {least:.2f} ms; limit {limit_ms:.2f} ms", explained)


def _tail_delay(result: Result, measured: Measurement, limit_ms: float) -> Check:
    judged, calm = measured.judged_ms, [(rtt, held_ms) for rtt, held_ms in measured.calm if held_ms is not None]
    typical_ms = (measured.loaded_noise if measured.flooded else measured.idle_noise).typical_lateness_ms
    late = sum(rtt > limit_ms + _beyond_allowance_ms(result, max(held_ms, typical_ms)) for rtt, held_ms in calm)
    proven = not _is_chance(late, len(calm), _LATE_SHARE) or not (judged or measured.noise.high)
    detail = f"99% of {len(judged)} round trips took at most {percentile(judged):.2f} ms; limit {limit_ms:.2f} ms"
    name = "delay under flood" if measured.flooded else "delay of 99%"
    return _check(name, percentile(judged) <= limit_ms, detail, measured.noise.overloaded or not proven)


def _loss_under_load(result: Result, echoes: Echoes, measured: Measurement) -> Check:
    noise = measured.noise
    ways = result.link_values() + ([] if result.request.one_way else result.link_values(backwards=True))
    allowed = LOSS.number(sum(values["loss"] for values in ways)) / 100 + _LATE_SHARE
    span_s = total_ms(ways, "delay") / 1000
    lost = echoes.sent - len(echoes.rtts_ms)
    explained = sum(
        noise.lateness_s(at, at + span_s, measured.busy) > STALL_S or noise.was_behind(at, at + span_s)
        for at in echoes.lost_at
    )
    passed, excused = (_is_chance(count, echoes.sent, allowed) for count in (lost, lost - explained))
    detail = f"{lost} of {echoes.sent} packets were lost; the links and the promise allow {100 * allowed:.3g}%"
    return _check("loss under flood", passed, detail, excused or noise.overloaded)


def _meters(result: Result, meters: dict[str, int | None]) -> Check:
    wanted = frame_rate(result.request.rate)
    wrong = [switch for switch, rate in meters.items() if not wanted <= (rate or 0) < wanted + 1000]
    detail = f"no meter keeps it to its rate at {', '.join(wrong)}"
    return _check("meters", not wrong, detail if wrong else f"it is metered at {', '.join(meters)}")


def _queues(load: Background) -> Check:
    wrong = [interface for interface, packets in load.queued.items() if packets < load.arrived]
    detail = f"its packets missed its own queue on {', '.join(wrong)}"
    return _check("queues", not wrong, detail if wrong else f"it had its own queue on {len(load.queued)} shaped links")


def _jitter(result: Result, rtts: list[float], measured: Measurement) -> Check:
    each_side = DELAY.number(result.request.bounds["jitter"]) + total_ms(result.link_values(backwards=True), "jitter")
    window = 2 * each_side + 2 * _links(result) * JITTER_ALLOWANCE_MS
    least, ours_ms = min(rtts), _passes(result) * measured.idle_noise.typical_lateness_ms
    strays, unexplained = (sum(rtt > least + each for rtt in rtts) for each in (window, 2 * each_side + ours_ms))
    passed, excused = (_is_chance(count, len(rtts), _STRAY_SHARE) for count in (strays, unexplained))
    detail = f"{strays} of {len(rtts)} round trips were over {window:.2f} ms above the least"
    return _check("jitter", passed, detail, excused or measured.noise.high or measured.idle_noise.high)


def _loss(result: Result, echoes: Echoes, noise: Noise) -> Check:
    way_back = sum(values["loss"] for values in result.link_values(backwards=True))
    allowed, lost = LOSS.number(result.request.bounds["loss"] + way_back), echoes.sent - len(echoes.rtts_ms)
    detail = f"{lost} of {echoes.sent} probes were lost; the bound and the way back allow {allowed:.3g}%"
    return _check("loss", _is_chance(lost, echoes.sent, allowed / 100), detail, noise.high)


def _rates(result: Result, throughput: Throughput, measured: Measurement) -> list[Check]:
    rate, loss = result.request.rate, LOSS.number(result.outcome.values["loss"]) / 100
    bad_luck = 3 * math.sqrt(loss * (1 - loss) * PAYLOAD_BYTES * 8 / rate)  # three deviations, for one second's packets
    needed = RATE_SHARE * rate * payload_share(measured.mtu) * max(1 - loss - bad_luck, 0)

    def check(name: str, received: float, error: str = "", excuse: str = "") -> Check:
        detail = error or f"{received / 1e6:.3f} Mbit/s arrived; at least {needed / 1e6:.3f} must"
        if measured.noise.overloaded:
            excuse = "; the lab's own processes could not carry all the traffic"
        missed = received < needed
        return _check(name, not missed, detail + excuse * missed, measured.noise.high or bool(excuse))

    # What the path carried beside a flood it can carry alone.
    senders_fault = "; the path carried that under flood, so the hosts were the limit" * (throughput.flooded >= needed)
    return [
        check("rate", throughput.alone, throughput.error, senders_fault),
        check("rate under flood", throughput.flooded),
    ]
