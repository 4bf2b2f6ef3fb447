"""Makes the queues that the controllers ask for. It plays the part of a switch's management interface."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from contextlib import suppress
from threading import Event, Lock, Thread
from typing import Any

from mininet.log import warn

from ...sandbox.system import LabError
from ..controllers import DomainController
from .shaping import Queue

_WAIT_S, _RETRY_S = 60, 0.2


class QueueKeeper:
    """Keeps one domain's queues. `interface` gives any interface at a node's port, and whether that node is a host."""

    def __init__(
        self,
        controller: DomainController,
        interface: Callable[[str, int], tuple[Any, bool]],
        mend: Callable[[Any], None],
    ) -> None:
        self._controller, self._interface, self._mend = controller, interface, mend
        self._cursor = ""
        self._made: dict[int, set[tuple[Any, Queue]]] = {}
        self._lock, self._stopped = Lock(), Event()

    def start(self) -> None:
        Thread(target=self._follow, daemon=True).start()

    def stop(self) -> None:
        with self._lock:
            self._stopped.set()

    def catch_up(self, wait_s: int = 0) -> None:
        """Returns when the queues are those that the controller wants, unless it does not answer."""
        with suppress(LabError):
            while not self._apply(
                asked := self._cursor, self._controller.call("GET", f"queues?after={asked}&wait={wait_s}")
            ):
                wait_s = 0

    def _follow(self) -> None:
        while not self._stopped.is_set():
            before = self._cursor
            self.catch_up(_WAIT_S)
            if self._cursor == before:
                self._stopped.wait(_RETRY_S)

    def _apply(self, asked: str, listing: dict[str, Any]) -> bool:
        """Makes a listing's queues. False if another thread has moved on, for then the listing may be out of date."""
        with self._lock:
            if self._stopped.is_set() or asked != self._cursor:
                return self._stopped.is_set()
            wanted = {entry["queue"]: set(self._queues_of(entry)) for entry in listing["queues"]}
            changes: dict[Any, tuple[list[Queue], list[Queue]]] = defaultdict(lambda: ([], []))
            for number in {*wanted, *(self._made if listing["complete"] else listing["removed"])}:
                old, new = self._made.pop(number, set()), wanted.get(number, set())
                for interface, queue in new ^ old:
                    changes[interface][(interface, queue) in old].append(queue)
            self._made |= wanted
            for interface, (added, removed) in changes.items():
                try:
                    interface.port_labels.change(added, removed)
                    if interface.shape.rate:
                        self._mend(interface)  # or damage would pass for our own work after this change
                    interface.shaper.change_queues(added, removed)
                except LabError as error:
                    warn(f"*** the queues of {interface} could not be changed: {error}\n")
            self._cursor = listing["cursor"]
            return True

    def _queues_of(self, entry: dict[str, Any]) -> Iterable[tuple[Any, Queue]]:
        match = entry["match"]
        for port in entry["ports"]:
            interface, on_host = self._interface(port["node"], port["port"])
            if interface is None:
                continue
            headers = match["from"], match["to"], match["protocol"], match["port"], port["reply"]
            rate = round(entry["bandwidth"] * 1e6)
            yield interface, Queue(entry["queue"], entry["path_id"], rate, headers if on_host else None)
