"""`exact` on many domains, beside a central solver on the same requests. Each size runs in a process of its own."""

import gc
import resource
import sys
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from random import Random
from statistics import median, quantiles
from tempfile import TemporaryDirectory
from time import perf_counter
from typing import Any

from interqos.cli.options import open_scenario, without_collecting
from interqos.model.specs import parse_spec
from interqos.simulation import Simulator
from interqos.topos.generators import GENERATORS
from interqos.topos.writer import write_scenario

from .harness import Line

_REQUESTS = 100


@dataclass(frozen=True)
class Measured:
    ready_s: float
    gibibytes: float
    advertised_mb: float
    closures_mb: float
    seconds: list[float]
    messages: list[int]
    all_messages: list[int]
    costs: list[float | None]


def run() -> Iterator[Line]:
    flat = yield from _rows("two-level,domains=1000,switches=10")
    yield Line("two-level, 1,000: advertised", f"{flat.advertised_mb:.1f} MB", "35.7 MB", flat.advertised_mb <= 35.7)
    flat = yield from _rows("two-level,domains=10000,switches=10", requests=20)
    yield Line("two-level, 10,000: memory", f"{flat.gibibytes:.2f} GiB", "8 GiB", flat.gibibytes <= 8)
    small = yield from _rows("internet,domains=8000")
    large = yield from _rows("internet,domains=80000")
    seconds, messages = median(large.seconds), median(large.messages)
    yield Line("internet, 80,000: ready", f"{large.ready_s:.0f} s", "300 s", large.ready_s <= 300)
    yield Line("internet, 80,000: memory", f"{large.gibibytes:.2f} GiB", "8 GiB", large.gibibytes <= 8)
    yield Line("internet, 80,000: median request", f"{seconds:.2f} s", "under 1 s", seconds < 1)
    yield Line("internet, 80,000: median messages", f"{messages:.0f}", "under 1,000", messages < 1000)
    for what, ratio in (
        ("memory", large.gibibytes / small.gibibytes),
        ("bytes of tables", (large.advertised_mb + large.closures_mb) / (small.advertised_mb + small.closures_mb)),
    ):
        yield Line(f"internet, 80,000 beside 8,000: {what}", f"{ratio:.1f} times", "at most 15", ratio <= 15)


def _rows(spec: str, requests: int = _REQUESTS) -> Any:
    with TemporaryDirectory() as folder:
        path, full = Path(folder) / "net.yaml", f"{spec},requests={requests}"
        _apart(_write, full, path)
        ours = _apart(_measure, path)
        costs, times = _apart(_centrally, full)
    agree = sum(one == other for one, other in zip(costs, ours.costs))
    tables = f"{ours.advertised_mb:.1f} MB advertised, {ours.closures_mb:.2f} MB of closures fetched"
    yield Line(f"{spec}: ready", f"{ours.ready_s:.0f} s; {ours.gibibytes:.2f} GiB; {tables}")
    for name, values in (("seconds", ours.seconds), ("messages", ours.messages), ("with sessions", ours.all_messages)):
        yield Line(f"{spec}: {name}", f"median {median(values):.4g}, 90th percentile {quantiles(values, n=10)[-1]:.4g}")
    agreement = f"{median(times):.3g} s a request; {agree} of {requests} costs agree"
    yield Line(f"{spec}: central solver", agreement, "all agree", agree == requests)
    return ours


def _apart(work: Any, *arguments: object) -> Any:
    with ProcessPoolExecutor(1) as pool:
        return pool.submit(work, *arguments).result()


def _generate(spec: str) -> dict[str, Any]:
    gc.disable()
    return parse_spec(spec, "generator", GENERATORS).generate(Random(0))


def _write(spec: str, path: Path) -> None:
    path.write_text(write_scenario(_generate(spec)))


def _measure(path: Path) -> Measured:
    """Route a scenario's requests as `route --independent` does."""
    start, closure_bytes = perf_counter(), 0

    def count_closures(_: float, __: str, ___: str, data: bytes) -> None:
        nonlocal closure_bytes
        is_closure = data[1] == 253 and data[28:30] == b"\xff\xfe" and data[32:35] == b"\0\x08\1"
        closure_bytes += len(data) * is_closure

    scenario = open_scenario(str(path), 0)
    with without_collecting():
        simulator = Simulator(scenario.network, tap=count_closures)
    simulator.prepare(scenario.requests[0])
    ready_s, rows = perf_counter() - start, []
    for request in scenario.requests:
        start, before = perf_counter(), simulator.messages
        result = simulator.reserve(request)
        rows.append((perf_counter() - start, result.messages, simulator.messages - before, result.metrics.get("cost")))
        simulator.release(result)
    gibibytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
    seconds, messages, all_messages, costs = map(list, zip(*rows))
    megabytes = simulator.advertisement_bytes / 1e6, closure_bytes / 1e6
    return Measured(ready_s, gibibytes, *megabytes, seconds, messages, all_messages, costs)


def _centrally(spec: str) -> tuple[list[float | None], list[float]]:
    sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
    from support.central import Central

    document = _generate(spec)
    central, costs, times = Central(document), [], []
    gc.freeze()
    gc.enable()
    for request in document["requests"]:
        start = perf_counter()
        costs.append(central.least_cost(request["from"], request["to"], request["delay"], request["bw"]))
        times.append(perf_counter() - start)
    return costs, times
