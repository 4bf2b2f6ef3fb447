"""Best-effort traffic at twice a link's rate, on each link of a path at once.

Traffic between hosts would follow best-effort routes, and not the path. So these frames go straight into each
link's queue, and are dropped as they leave it.
"""

import select
import socket
import subprocess
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from time import monotonic, sleep
from typing import Any

from ....model.network import FRAME_BYTES, frame_rate
from ....pcap_analysis.sockets import widen
from ...network.delay_line import FLOOD_HEADER, FLOOD_WORD
from ...sandbox.system import LabError, network_of_node, running

FACTOR = 2
MOST_FRAMES_A_SECOND = 25_000  # over all links; more would measure the host's processor

_FRAMES_A_TURN = 6  # a third of the shortest queue


@dataclass(frozen=True)
class Target:
    interface: Any
    rate: int  # the link's, in bit/s of payload
    frame_bytes: int = FRAME_BYTES

    @property
    def frames_a_second(self) -> float:
        return FACTOR * frame_rate(self.rate) / 8 / self.frame_bytes


def within_budget(targets: Sequence[Target]) -> list[Target]:
    """As many links as the host can flood, the narrowest first."""
    chosen: list[Target] = []
    for target in sorted(targets, key=lambda target: target.rate):
        if sum(each.frames_a_second for each in (*chosen, target)) <= MOST_FRAMES_A_SECOND:
            chosen.append(target)
    return chosen


class LinkFlood:
    """A flood on several links. `factor` is the least multiple of their rates that it has offered them."""

    def __init__(self, targets: Sequence[Target]) -> None:
        self.targets = within_budget(targets)
        self.factor = float(FACTOR) if self.targets else 0.0

    @contextmanager
    def ready(self) -> Iterator[Callable[[], None]]:
        """Readies the flood, as starting a process disturbs a measurement. Gives a function that fills the queues."""
        sockets = []
        for target in self.targets:
            with network_of_node(target.interface.node):
                sockets.append(socket.socket(socket.AF_PACKET, socket.SOCK_RAW))
            widen(sockets[-1], socket.SO_SNDBUF, 64 * 2**20)
            sockets[-1].bind((target.interface.name, 0))
        descriptors = [each.detach() for each in sockets]
        plan = [f"{fd}:{each.frames_a_second}:{each.frame_bytes}" for fd, each in zip(descriptors, self.targets)]
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        with running(sys.executable, "-m", __name__, *plan, cwd="/", pass_fds=descriptors, **pipes) as sender:
            for descriptor in descriptors:
                socket.close(descriptor)

            def wait_for_it() -> None:
                if not sender.stdout or not sender.stdout.readline():
                    raise LabError("the flood did not start")

            def start() -> None:
                print(file=sender.stdin, flush=True)
                wait_for_it()

            wait_for_it()
            yield start
            self.factor = min(self.factor, FACTOR * float(sender.communicate()[0]))


def _send(plan: list[tuple[socket.socket, float, bytes]]) -> None:
    """Sends from the first line of standard input until that closes, and prints the share of the plan that it kept."""
    print(flush=True)
    sys.stdin.readline()
    start = before = monotonic()
    sent, active_s, queues_full = [0] * len(plan), 0.0, False
    pause_s = min(max(_FRAMES_A_TURN / max((rate for _, rate, _ in plan), default=1), 0.002), 0.02)
    while not select.select([sys.stdin], [], [], 0)[0]:
        sleep(pause_s)
        now = monotonic()
        active_s, before = active_s + min(now - before, 0.05), now  # what a long stall missed is not made up
        for index, (link, rate, frame) in enumerate(plan):
            while sent[index] < active_s * rate:
                sent[index] += 1
                with suppress(OSError):  # the queue is full, as it should be
                    link.send(frame, socket.MSG_DONTWAIT)
        if active_s > 0.2 and not queues_full:
            queues_full = True
            print(flush=True)
    print(active_s / (before - start or 1))


def _read_plan(words: str) -> tuple[socket.socket, float, bytes]:
    descriptor, rate, size = words.split(":")
    return socket.socket(fileno=int(descriptor)), float(rate), (FLOOD_HEADER + FLOOD_WORD).ljust(int(size), b"\0")


if __name__ == "__main__":
    _send(list(map(_read_plan, sys.argv[1:])))
