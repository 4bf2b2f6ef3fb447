"""`exact` on many domains."""

import resource
from collections.abc import Iterator
from statistics import median
from time import perf_counter

from interqos.simulation import Simulator
from interqos.topos import load_scenario

from .harness import Row


def run() -> Iterator[Row]:
    for domains in (100, 300, 1000):
        start, sizes = perf_counter(), list[int]()
        scenario = load_scenario(f"two-level,domains={domains},switches=10,requests=40")
        simulator = Simulator(scenario.network, tap=lambda *sent, to=sizes: to.append(len(sent[3])))
        simulator.prepare(scenario.requests[0])
        ready, tables = perf_counter() - start, f"{len(sizes):,} messages, {sum(sizes) / 1e6:.0f} MB"
        times, messages = [], []
        for request in scenario.requests:
            start = perf_counter()
            messages.append(simulator.route(request).messages)
            times.append(perf_counter() - start)
        yield Row(f"exact, {domains:,} domains: traffic", f"tables {tables}; a request {median(messages):.0f} messages")
    gibibytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
    yield Row("exact, 1,000 domains: ready", f"{ready:.0f} s", "120 s", ready <= 120)
    yield Row("exact, 1,000 domains: median request", f"{median(times) * 1000:.0f} ms", "under 1 s", median(times) < 1)
    yield Row("exact, 1,000 domains: memory", f"{gibibytes:.2f} GiB", "under 4 GiB", gibibytes < 4)
