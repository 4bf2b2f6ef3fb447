"""Measuring a reserved path with packets, first on the idle network and then under a flood."""

from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import asdict, dataclass
from itertools import count
from pathlib import Path
from typing import Any

from ...model.network import flow_cookie
from ...model.results import Result
from ..network.lab import Lab
from ..network.switches import flow_packets
from .awake import processors_awake
from .data_capture import capture_flow
from .flood import Flood, Target
from .iperf import measure_throughput
from .noise import time_was_stolen, watch_noise
from .probes import PROBE_FRAME_BYTES, Channel, probe
from .verdicts import Check, Measurement, Verdict, judge, overall, rtt_limit_ms, total_ms

ATTEMPTS = 3
_IDLE_PROBES, _FLOODED_PROBES, _PROBE_INTERVAL_S = 100, 50, 0.01
# A controller takes a slow host for a slow link. The packets then say nothing about the path that was promised.
_MOVED = Check("path", "inconclusive", "the host was noisy, and the controller moved or gave up the path meanwhile")


@dataclass(frozen=True)
class Verification:
    result: Result
    measured: Measurement
    checks: list[Check]
    attempts: int

    @property
    def verdict(self) -> Verdict:
        return overall([check.verdict for check in self.checks])

    def to_json(self) -> dict[str, Any]:
        return {
            "measured": {**self.measured.to_json(), "rtt_limit": rtt_limit_ms(self.result), "attempts": self.attempts},
            "checks": [asdict(check) for check in self.checks],
            "verdict": self.verdict,
        }


def verify(
    lab: Lab, result: Result, say: Callable[[str], object] = lambda _: None, data: Path | None = None
) -> Verification:
    """A measurement is repeated only if host noise spoiled it. The probes are captured into `data`, if given."""
    attempt = 1
    while True:
        with processors_awake() if attempt > 1 and time_was_stolen() else nullcontext():
            measured = _measure(lab, result, data)
        verification = Verification(result, measured, judge(result, measured), attempt)
        if verification.verdict != "pass" and measured.noise.high and not _still_installed(lab, result):
            return Verification(result, measured, [_MOVED], attempt)
        if verification.verdict != "inconclusive" or attempt == ATTEMPTS:
            return verification
        spoiled = ", ".join(check.name for check in verification.checks if check.verdict != "pass")
        say(f"  the host was too noisy to judge {spoiled}; measuring again")
        attempt += 1


def _still_installed(lab: Lab, result: Result) -> bool:
    paths = {other.outcome.path_id for other, state in lab.reservations() if state == "installed"}
    return result.outcome.path_id in paths


def channel_of(lab: Lab, result: Result) -> Channel:
    """A flow without a port is measured on one that no other reservation would take away from it."""
    request = result.request
    used = {other.request.port for other, _ in lab.reservations()}
    port = request.port or next(port for port in count(5201) if port not in used)
    return Channel(lab.nodes[request.source], lab.nodes[request.destination], request.protocol, port)


def flood_along(lab: Lab, result: Result) -> Flood:
    """All but the source's access link, where traffic is the host's own and not yet marked."""
    shaped = [(link, way) for link, way in result.steps[1:] if lab.interface(link, way).shape.rate]
    return Flood([Target(lab.interface(link, way), link.values[way]["peak"]) for link, way in shaped])


def _measure(lab: Lab, result: Result, data: Path | None) -> Measurement:
    channel, rate = channel_of(lab, result), result.request.rate
    rtt_s = total_ms(result.link_values() + result.link_values(backwards=True), "delay") / 1000
    # Probes take at most half of the reservation, so that its meter drops none.
    interval_s = min(max(_PROBE_INTERVAL_S, 2 * PROBE_FRAME_BYTES * 8 / rate if rate else 0), 1)
    wait_s = 1 + 2 * rtt_s
    rules = [(lab.nodes[link.ends[1 - way]].bridge, link.ports[1 - way]) for link, way in result.steps[:-1]]
    cookie = flow_cookie(result.outcome.path_id)
    line = lab.machinery.delay_line
    with watch_noise(line.lateness if line else None) as noise:
        probe(channel, 2, interval_s, wait_s)  # fills the ARP and datapath caches
        before = flow_packets(rules, cookie)
        with (
            capture_flow(lab, result, data) if data else nullcontext() as trace,
            watch_noise(line.slips if line else None) as idle_noise,
        ):
            idle = probe(channel, _IDLE_PROBES, interval_s, wait_s)
        carried = min(after - earlier for after, earlier in zip(flow_packets(rules, cookie), before))
        if not rate or not idle.rtts_ms:
            return Measurement(idle, carried, noise, trace=trace, idle_noise=idle_noise)
        flood = flood_along(lab, result)
        with flood.raging():
            flooded = probe(channel, _FLOODED_PROBES, interval_s, wait_s)
        throughput = None if channel.protocol == "icmp" else measure_throughput(channel, rate, rtt_s, flood.raging)
    return Measurement(idle, carried, noise, flooded, throughput, len(flood.targets), flood.factor, trace, idle_noise)
