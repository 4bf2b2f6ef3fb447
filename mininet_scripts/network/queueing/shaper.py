"""One interface's qdisc: its shape, and the queues of the reservations that leave by it."""

import re
from collections.abc import Iterable
from contextlib import suppress
from itertools import count
from threading import RLock, Timer
from typing import Any

from mininet.log import warn

from ...sandbox.system import LabError, run
from . import shaping
from .shaping import MOST_QUEUES, Queue, Shape


class Shaper:
    """The lab's threads share it."""

    def __init__(self, interface: Any, netem: bool, userspace: bool) -> None:
        self.shape = Shape()
        self._interface, self._netem = interface, netem
        # The userspace datapath sends in batches, and gives up the rest of a batch when a queue refuses one frame.
        # Reserved frames would die with best effort's. A queue that drops its oldest frame refuses none.
        self._fifo = "pfifo_head_drop" if userspace else "pfifo"
        self._queues: dict[Queue, int] = {}  # their slots, or 0 for one that has no class
        self._draining: set[int] = set()
        self._lock = RLock()

    def reshape(self, shape: Shape) -> None:
        device = self._interface.name
        with self._lock:
            had_qdisc = shaping.tc_commands(device, self.shape, self._netem)
            self.shape, queues, self._queues = shape, self._queues, {}
            self._draining = set()
            # Replacing works whether or not someone has deleted the qdisc already.
            fresh = [f"qdisc replace dev {device} root handle fffe: pfifo", f"qdisc delete dev {device} root"]
            self._tc([*(fresh if had_qdisc else []), *shaping.tc_commands(device, shape, self._netem, self._fifo)])
            self.change_queues(queues, ())

    def change_queues(self, added: Iterable[Queue], removed: Iterable[Queue]) -> None:
        device, commands = self._interface.name, []
        with self._lock:
            for queue in removed:
                if slot := self._queues.pop(queue, 0):
                    commands.append(shaping.remove_filter(device, queue, slot))
                    commands += self._retire(slot)
            for queue in added:
                slot = self._queues[queue] = self._free_slot(queue) if self.shape.rate and queue.rate else 0
                commands += shaping.add_queue(device, self.shape, self._netem, self._fifo, queue, slot) if slot else []
            self._tc(commands)

    def packets(self) -> dict[str, int]:
        """How many packets have left each reservation's own queue, by the id of its path."""
        listing = run("tc", "-s", "class", "show", "dev", self._interface.name, node=self._interface.node)
        sent = dict(re.findall(r"class htb (\S+) .*\n Sent \d+ bytes (\d+) pkt", listing))
        with self._lock:
            return {queue.path_id: int(sent.get(shaping.class_of(slot), 0)) for queue, slot in self._queues.items()}

    def _retire(self, slot: int) -> list[str]:
        """A class with netem outlives its filter, for it holds the frames that are on their way along the link."""
        command, draining = shaping.remove_class(self._interface.name, slot), self._draining
        if not (self._netem and self.shape.impaired):
            return [command]

        def remove() -> None:
            with self._lock, suppress(LabError):  # the lab may have ended
                if draining is self._draining:
                    draining.remove(slot)
                    self._tc([command])

        draining.add(slot)
        timer = Timer(1 + self.shape.delay_s + self.shape.jitter_s, remove)
        timer.daemon = True
        timer.start()
        return []

    def _free_slot(self, queue: Queue) -> int:
        taken = {0, *self._queues.values(), *self._draining}
        if len(taken) <= MOST_QUEUES:
            return next(slot for slot in count(1) if slot not in taken)
        warn(f"*** {self._interface} has {MOST_QUEUES} queues, so reservation {queue.path_id} must share one\n")
        return 0

    def _tc(self, commands: list[str]) -> None:
        if commands:
            run("tc", "-force", "-batch", "-", node=self._interface.node, feed="\n".join(commands) + "\n")
