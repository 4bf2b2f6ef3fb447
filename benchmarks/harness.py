"""What the benchmarks share."""

import subprocess
import sys
from collections.abc import Callable
from time import perf_counter
from typing import NamedTuple


class Line(NamedTuple):
    what: str
    measured: str
    target: str = ""
    met: bool | None = None


def seconds(work: Callable[[], object], repeats: int = 1) -> float:
    """The quickest of some runs, which noise disturbs least."""
    times = []
    for _ in range(repeats):
        start = perf_counter()
        work()
        times.append(perf_counter() - start)
    return min(times)


def command_seconds(*arguments: object, repeats: int = 3) -> float:
    command = [sys.executable, "-m", "interqos", *map(str, arguments)]
    return seconds(lambda: subprocess.run(command, check=True, capture_output=True), repeats)


class Cost(NamedTuple):
    seconds: float
    mebibytes: float


def command_cost(*arguments: object) -> Cost:
    # A child's peak starts from its parent's size, so a small process stands between us and it.
    measure = "import resource as r, subprocess as s, sys; s.run(sys.argv[1:], check=True, stdout=s.DEVNULL); "
    measure += "print(r.getrusage(r.RUSAGE_CHILDREN).ru_maxrss)"
    command = [sys.executable, "-c", measure, sys.executable, "-m", "interqos", *map(str, arguments)]
    start, kibibytes = perf_counter(), subprocess.run(command, check=True, capture_output=True).stdout
    return Cost(perf_counter() - start, int(kibibytes) / 1024)
