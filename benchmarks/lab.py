"""The real lab. It needs root."""

import json
import os
import re
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from time import perf_counter

from .harness import Line


def _start_up(*arguments: str) -> tuple[float, float]:
    """The time until the lab is up, and the time until the command ends."""
    with tempfile.TemporaryDirectory() as out:
        start = perf_counter()
        command = [sys.executable, "-m", "interqos", *arguments, "--out", out]
        log = subprocess.run(command, capture_output=True, text=True, stdin=subprocess.DEVNULL).stderr
    return float(re.findall(r"Up in ([\d.]+) s", log)[0]), perf_counter() - start


def _verifying(reservations: int) -> float:
    flow = {"from": "h1", "to": "h2", "bandwidth": 0.5, "delay": 10, "protocol": "udp"}
    scenario = {
        "domains": {"A": {"switches": ["a"], "hosts": {"h1": "a"}}, "B": {"switches": ["b"], "hosts": {"h2": "b"}}},
        "links": [{"ends": ["a", "b"], "bw": 10, "delay": 5}],
        "requests": [{**flow, "port": 6000 + number} for number in range(reservations)],
    }
    with tempfile.NamedTemporaryFile("w", suffix=".json") as file:
        json.dump(scenario, file)
        file.flush()
        return _start_up("verify", file.name)[1]


def run() -> Iterator[Line]:
    if os.geteuid():
        yield Line("the lab", "not measured: it needs root")
        return
    up, whole = _start_up("demo")
    yield Line("demo: lab up", f"{up:.1f} s", "under 15 s", up < 15)
    yield Line("demo: in all", f"{whole:.0f} s", "at most 35 s", whole <= 35)
    up, _ = _start_up("lab", "two-level,domains=5,switches=10")
    yield Line("50 switches in 5 domains: lab up", f"{up:.1f} s", "at most 8 s", up <= 8)
    up, _ = _start_up("lab", "two-level,domains=20,switches=10")
    yield Line("200 switches in 20 domains: lab up", f"{up:.0f} s")
    few, many = _verifying(4), _verifying(20)
    measured = f"{many / few:.2f} times ({many:.0f} s beside {few:.0f})"
    yield Line("verifying 20 reservations beside 4", measured, "at most 1.5 times", many <= 1.5 * few)
    seen = json.loads(subprocess.check_output([sys.executable, "-m", "benchmarks.failover"]))
    extra = seen["set-up beyond the links"]
    yield Line("request to installed flows, beyond the control links", f"{extra:.0f} ms", "at most 10 ms", extra <= 10)
    least, *_, most = sorted(seen["gaps without controllers"].values())
    yield Line(
        "packets lost to a cut, with every controller stopped", f"{least:g} to {most:g} ms", "at most 20 ms", most <= 20
    )
    for name, target in (("cut", 1000), ("cut, protected", 200)):
        gap, back = seen[name]["gap_ms"], seen[name]["reserved_again_ms"]
        yield Line(
            f"link {name}",
            f"pings missing for {gap} ms; reserved again in {back} ms",
            f"within {target} ms",
            max(gap, back) <= target,
        )
    lost = seen["crash"]["lost"] + seen["crash, best effort"]["lost"]
    yield Line("transit controller killed and restarted", f"{lost} of 800 pings lost", "none", not lost)
