"""Measuring one flow, where live code takes several."""

from collections.abc import Callable
from pathlib import Path

from ...mininet_scripts.measure.load.streams import Channel
from ...mininet_scripts.measure.measuring import channels_of
from ...mininet_scripts.measure.probes import Echoes, probe_all
from ...mininet_scripts.measure.verification import Verification, verify_all
from ...mininet_scripts.network.lab import Lab
from ...model.results import Result


def verify(
    lab: Lab, result: Result, say: Callable[[str], object] = lambda _: None, data: Path | None = None
) -> Verification:
    """One flow, while the network's other reservations send at their full rates."""
    return verify_all(lab, [result], say, data)[0]


def probe(channel: Channel, count: int, interval_s: float, wait_s: float) -> Echoes:
    return probe_all([(channel, interval_s)], count, wait_s)[0]


def channel_of(lab: Lab, result: Result) -> Channel:
    return channels_of(lab, [result], [other for other, _ in lab.reservations()])[0]
