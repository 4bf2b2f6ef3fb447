"""Real-time priority while a measurement lasts. Where the kernel refuses it, the noise shows in the measurement."""

import os
import platform
import struct
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from .system import libc

ORDINARY, TRAFFIC, INSTRUMENT, NETWORK = range(4)

_SCHED_SETATTR = {"x86_64": 314, "aarch64": 274, "riscv64": 274}.get(platform.machine(), -1)
_DEADLINE, _RESET_ON_FORK, _RUNTIME_NS, _PERIOD_NS = 6, 1, 430_000, 500_000


def set_real_time(thread: int, level: int) -> None:
    with suppress(OSError):
        os.sched_setscheduler(thread, os.SCHED_RR if level else os.SCHED_OTHER, os.sched_param(level))


@contextmanager
def ahead_of_other_work(network: Sequence[int]) -> Iterator[None]:
    """For the processes that play the network, the switch's first, for this thread, and for all that it starts.

    They do not have it always, or a flood in the lab could keep the user from their own machine.
    """

    def threads() -> list[int]:
        return [0, *(int(task.name) for pid in network for task in Path(f"/proc/{pid}/task").glob("*"))]

    policy, parameters = os.sched_getscheduler(0), os.sched_getparam(0)
    try:
        for thread in threads():
            set_real_time(thread, NETWORK if thread in network else TRAFFIC)
        _ration(network[0])
        yield
    finally:
        for thread in threads():
            set_real_time(thread, ORDINARY)
        with suppress(OSError):
            os.sched_setscheduler(0, policy, parameters)


def _ration(thread: int) -> None:
    """A userspace switch is busy nearly always, and the kernel stops such a real-time thread for 50 ms every second.

    One that has a share of every half millisecond is never stopped for long.
    """
    attributes = struct.pack("IIQiIQQQ", 48, _DEADLINE, _RESET_ON_FORK, 0, 0, _RUNTIME_NS, _PERIOD_NS, _PERIOD_NS)
    with suppress(OSError):
        libc("syscall", _SCHED_SETATTR, thread, attributes, 0)
