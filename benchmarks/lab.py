"""The real lab. It needs root."""

import json
import os
import re
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from time import perf_counter

from .harness import Row


def _start_up(*arguments: str) -> tuple[float, float]:
    """Until the lab is up, and until the command ends."""
    with tempfile.TemporaryDirectory() as out:
        start = perf_counter()
        command = [sys.executable, "-m", "interqos", *arguments, "--out", out]
        log = subprocess.run(command, capture_output=True, text=True, stdin=subprocess.DEVNULL).stderr
    return float(re.findall(r"Up in ([\d.]+) s", log)[0]), perf_counter() - start


def run() -> Iterator[Row]:
    if os.geteuid():
        yield Row("the lab", "not measured: it needs root")
        return
    up, whole = _start_up("demo")
    yield Row("demo: lab up", f"{up:.1f} s", "under 15 s", up < 15)
    yield Row("demo: in all", f"{whole:.0f} s", "under 90 s", whole < 90)
    up, _ = _start_up("lab", "two-level,domains=5,switches=10")
    yield Row("50 switches in 5 domains: lab up", f"{up:.1f} s", "under 30 s", up < 30)
    seen = json.loads(subprocess.check_output([sys.executable, "-m", "benchmarks.failover"]))
    extra = seen["set-up beyond the links"]
    yield Row("request to installed flows, beyond the control links", f"{extra:.0f} ms", "at most 30 ms", extra <= 30)
    for name, target in (("cut", 1000), ("cut, protected", 200)):
        gap, back = seen[name]["gap_ms"], seen[name]["reserved_again_ms"]
        yield Row(
            f"link {name}",
            f"pings missing for {gap} ms; reserved again in {back} ms",
            f"within {target} ms",
            max(gap, back) <= target,
        )
    lost = seen["crash"]["lost"] + seen["crash, best effort"]["lost"]
    yield Row("transit controller killed and restarted", f"{lost} of 800 pings lost", "none", not lost)
