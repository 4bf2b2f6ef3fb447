"""Keeping a virtual machine's processors from sleeping, since a busy hypervisor is slow to wake them."""

import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from ..sandbox.system import running

_SPIN = """
import os, sys
os.sched_setaffinity(0, [int(sys.argv[1])])
os.sched_setscheduler(0, os.SCHED_IDLE, os.sched_param(0))
try:
    with open("/proc/self/autogroup", "w") as group:  # else its session would get a full share
        group.write("19")
except OSError:
    pass
while True:
    os.sched_yield()
"""


@contextmanager
def processors_awake() -> Iterator[list[int]]:
    """One idle loop on each processor, which any other work displaces. Gives their process ids."""
    with ExitStack() as loops:
        yield [
            loops.enter_context(running(sys.executable, "-I", "-S", "-c", _SPIN, processor)).pid
            for processor in sorted(os.sched_getaffinity(0))
        ]
