"""`pcap` on long captures."""

import tempfile
from collections.abc import Iterator
from dataclasses import replace
from itertools import cycle
from pathlib import Path

from interqos.simulation import Simulator
from interqos.simulation.pcap_writer import PcapWriter
from interqos.topos import load_scenario

from .harness import Cost, Line, command_cost


def _cost_of(frames: int) -> Cost:
    scenario = load_scenario("waxman,domains=3,switches=20,hosts=10,requests=20000")
    with tempfile.TemporaryDirectory() as folder, (path := Path(folder, "long.pcap")).open("wb") as file:
        simulator = Simulator(scenario.network, tap=PcapWriter(file))
        for request, scheme in zip(scenario.requests, cycle(["id-mcp", "hid-crankback", "exact"])):
            if simulator.messages < frames:
                simulator.release(simulator.reserve(replace(request, scheme=scheme)))
        file.flush()
        return command_cost("pcap", path)


def run() -> Iterator[Line]:
    (short, little), (long, much) = _cost_of(10_000), _cost_of(100_000)
    yield Line("pcap, 100,000 frames of PCEP", f"{long:.1f} s", "under 30 s", long < 30)
    yield Line("pcap, 100,000 frames beside 10,000", f"{long / short:.1f} times", "about 10 times", long <= 11 * short)
    yield Line("pcap, memory for the same two", f"{much:.0f} MiB beside {little:.0f}", "flat", much <= 1.2 * little)
