"""Real-time priority while a measurement lasts. Where the kernel refuses it, the noise shows in the measurement."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

ORDINARY, TRAFFIC, INSTRUMENT, NETWORK = range(4)


def set_real_time(thread: int, level: int) -> None:
    with suppress(OSError):
        os.sched_setscheduler(thread, os.SCHED_RR if level else os.SCHED_OTHER, os.sched_param(level))


@contextmanager
def ahead_of_other_work(network: Sequence[int]) -> Iterator[None]:
    """Gives real-time priority to the processes that play the network, to this thread, and to all that it starts.

    They do not have it always, or a flood in the lab could keep the user from their own machine.
    """

    def threads() -> list[int]:
        return [0, *(int(task.name) for pid in network for task in Path(f"/proc/{pid}/task").glob("*"))]

    policy, parameters = os.sched_getscheduler(0), os.sched_getparam(0)
    try:
        for thread in threads():
            set_real_time(thread, NETWORK if thread in network else TRAFFIC)
        yield
    finally:
        for thread in threads():
            set_real_time(thread, ORDINARY)
        with suppress(OSError):
            os.sched_setscheduler(0, policy, parameters)
