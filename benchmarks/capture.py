"""`pcap` on long captures."""

import tempfile
from collections.abc import Iterator
from dataclasses import replace
from itertools import cycle
from pathlib import Path

from interqos.simulation import Simulator
from interqos.simulation.pcap_writer import PcapWriter
from interqos.topos import load_scenario

from .harness import Row, command_seconds


def _seconds_for(frames: int) -> float:
    scenario = load_scenario("waxman,domains=3,switches=20,hosts=10,requests=20000")
    with tempfile.TemporaryDirectory() as folder, (path := Path(folder, "long.pcap")).open("wb") as file:
        simulator = Simulator(scenario.network, tap=PcapWriter(file))
        for request, scheme in zip(scenario.requests, cycle(["id-mcp", "hid-crankback", "exact"])):
            if simulator.messages < frames:
                simulator.release(simulator.route(replace(request, scheme=scheme)))
        file.flush()
        return command_seconds("pcap", path, repeats=1)


def run() -> Iterator[Row]:
    short, long = _seconds_for(10_000), _seconds_for(100_000)
    yield Row("pcap, 100,000 frames of PCEP", f"{long:.1f} s", "under 30 s", long < 30)
    yield Row("pcap, 100,000 frames beside 10,000", f"{long / short:.1f} times", "about 10 times", long <= 11 * short)
