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

_DRAINING_S = 0.1


class Shaper:
    """One interface's qdisc, which the lab's threads share."""

    def __init__(self, interface: Any, netem: bool, userspace: bool) -> None:
        self.shape = Shape()
        self._interface, self._netem = interface, netem
        # The userspace datapath sends in batches, and gives up the rest of a batch when a queue refuses one frame.
        # Reserved frames would die with best effort's. A queue that drops its oldest frame refuses none.
        self._fifo = "pfifo_head_drop" if userspace else "pfifo"
        self._queues: dict[Queue, int] = {}  # their slots, or 0 for one that has no class
        self._draining: set[int] = set()
        self._lock = RLock()
        self._left: list[str] = []
        self._touched = self._retired = False
        self.detour: list[str] = []  # commands that lead its frames through the delay line

    def reshape(self, shape: Shape) -> None:
        """Gives the interface a new shape. If the kernel refuses that, the old one stays."""
        with self._lock:
            before = self.shape
            try:
                self._build(shape)
            except LabError as error:
                self._build(before)
                kinds = [each.partition("handle")[2].split()[1] for each in shape.disciplines if "handle" in each]
                hint = f"; does this kernel have {kinds[-1]}? Leave that option out" if kinds else ""
                raise LabError(f"{self._interface} cannot be shaped so ({error}){hint}") from None

    def is_intact(self) -> bool:
        """Whether the kernel has what we last left there. On an interface that we do not shape, that is nothing."""
        with self._lock:
            return self._retired or self._listing([]) == self._left

    @property
    def is_plain(self) -> bool:
        return not self._left

    def retire(self) -> None:
        """Stops all changes, since the interface is being deleted."""
        with self._lock:
            self._retired = True

    def _build(self, shape: Shape) -> None:
        device, queues = self._interface.name, self._queues
        self.shape, self._queues, self._draining = shape, {}, set()
        commands = [*shaping.tc_commands(device, shape, self._netem, self._fifo), *self.detour]
        # Replacing works whether or not there is a qdisc to delete.
        fresh = [f"qdisc replace dev {device} root handle fffe: pfifo", f"qdisc delete dev {device} root"]
        try:
            self._tc([*(fresh if self._touched else []), *commands])
        finally:
            self._touched, self._queues = True, dict.fromkeys(queues, 0)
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
                commands += shaping.queue_commands(device, self.shape, self._fifo, queue, slot) if slot else []
            self._tc(commands)

    def packets(self) -> dict[str, int]:
        """How many packets have left each reservation's own queue, by the id of its path."""
        sent = dict(re.findall(r"class htb (\S+) .*\n Sent \d+ bytes (\d+) pkt", self._statistics()))
        with self._lock:
            return {queue.path_id: int(sent.get(shaping.class_of(slot), 0)) for queue, slot in self._queues.items()}

    def _retire(self, slot: int) -> list[str]:
        """Removes a class: under netem once it is empty, or kernels before 6.13 miscount and drop every frame."""
        if not (self._netem and self.shape.impaired):
            return [shaping.remove_class(self._interface.name, slot)]
        if not self._draining:
            self._look_later()
        self._draining.add(slot)
        return []

    def _look_later(self) -> None:
        timer = Timer(_DRAINING_S, self._remove_drained)
        timer.daemon = True
        timer.start()

    def _remove_drained(self) -> None:
        with self._lock, suppress(LabError):  # the lab may have ended
            classes = self._statistics().split("class htb ")
            busy = {each.split()[0] for each in classes if re.search(r"backlog [1-9]", each)}
            empty = {slot for slot in self._draining if shaping.class_of(slot) not in busy}
            self._draining -= empty
            if self._draining:
                self._look_later()
            self._tc([shaping.remove_class(self._interface.name, slot) for slot in sorted(empty)])

    def _statistics(self) -> str:
        return run("tc", "-s", "class", "show", "dev", self._interface.name, node=self._interface.node)

    def _free_slot(self, queue: Queue) -> int:
        taken = {0, *self._queues.values(), *self._draining}
        if len(taken) <= MOST_QUEUES:
            return next(slot for slot in count(1) if slot not in taken)
        warn(f"*** {self._interface} has {MOST_QUEUES} queues, so reservation {queue.path_id} must share one\n")
        return 0

    def _tc(self, commands: list[str]) -> None:
        if commands and not self._retired:
            self._left = self._listing(commands)

    def _listing(self, commands: list[str]) -> list[str]:
        """What the interface has after these commands."""
        device = self._interface.name
        asking = [f"{kind} show dev {device}" for kind in ("qdisc", "class")]
        asking += [f"filter show dev {device} parent 1:"] if self.shape.rate else []
        text = run("tc", "-force", "-batch", "-", node=self._interface.node, feed="\n".join([*commands, *asking, ""]))
        others = r"^(qdisc \S+ 0:|class mq|qdisc ingress" + ("" if self.detour else "|qdisc clsact") + ")"
        lines = re.sub(r"(refcnt|direct_packets_stat) \d+", "", text).splitlines()
        return [line for line in lines if not re.match(others, line)]
