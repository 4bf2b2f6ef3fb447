"""The queue that each reservation needs on each port. OpenFlow cannot make queues, so whoever can reads this list."""

import secrets
from collections.abc import Iterator
from itertools import takewhile
from typing import Any
from zlib import crc32

from ...agent.runtime.events import Flow
from ...model.network import DomainSlice
from ..ryu_imports import hub

_MOST_QUEUES = 0xEFFF  # the highest number that Open vSwitch takes
_GATHERING_S = 0.02  # a reader's work should not compete with the set-up that woke it


class Queues:
    def __init__(self, ted: DomainSlice) -> None:
        self.numbers: dict[Flow, int] = {}
        self._version = 0
        self._latest: dict[int, tuple[int, Flow | None]] = {}  # by number, in the order of their changes
        self._changed = hub.Event()
        self.learn(ted)

    def learn(self, ted: DomainSlice) -> None:
        """Take a new slice, which voids every cursor."""
        self._links = {(end, port): link for link in ted.links for end, port in zip(link.ends, link.ports)}
        self._hosts = {host.name for host in ted.hosts}
        self._run = secrets.token_hex(4)
        self._wake_readers()

    def add(self, flow: Flow) -> None:
        """A queue's number comes from the flow's name, so that it keeps its queues through a controller's restart."""
        if flow not in self.numbers and len(self.numbers) < _MOST_QUEUES:
            number = crc32(f"{flow.tag}/{flow.segment}".encode()) % _MOST_QUEUES + 1
            while self._latest.get(number, (0, None))[1]:
                number = number % _MOST_QUEUES + 1
            self.numbers[flow] = number
            self._record(number, flow)

    def remove(self, flow: Flow) -> None:
        if number := self.numbers.pop(flow, 0):
            self._record(number, None)

    def listing(self, after: str = "", wait_s: float = 0) -> dict[str, Any]:
        """The queues that have changed since an earlier listing's `cursor`, or all of them."""
        if after == f"{self._run}-{self._version}" and wait_s and self._changed.wait(wait_s):
            hub.sleep(_GATHERING_S)
        run, _, digits = after.partition("-")
        seen = int(digits) if run == self._run and digits.isdecimal() and len(digits) < 20 else -1
        changes = list(takewhile(lambda change: change[1][0] > seen, reversed(self._latest.items())))
        return {
            "cursor": f"{self._run}-{self._version}",
            "complete": seen < 0,
            "queues": [self._described(number, flow) for number, (_, flow) in reversed(changes) if flow],
            "removed": [number for number, (_, flow) in changes if not flow and seen >= 0],
        }

    def _record(self, number: int, flow: Flow | None) -> None:
        self._version += 1
        self._latest.pop(number, None)
        self._latest[number] = self._version, flow
        self._wake_readers()

    def _wake_readers(self) -> None:
        self._changed.set()
        self._changed = hub.Event()

    def _described(self, number: int, flow: Flow) -> dict[str, Any]:
        demand = flow.demand
        return {
            "queue": number,
            "path_id": str(flow.tag),
            "bandwidth": flow.rate / 1e6,
            "match": {
                "from": demand.source,
                "to": demand.destination,
                "protocol": demand.protocol,
                "port": demand.port,
            },
            "ports": [port for port in self._ports(flow) if not (port["reply"] and demand.one_way)],
        }

    def _ports(self, flow: Flow) -> Iterator[dict[str, Any]]:
        """The ports where the flow leaves a switch of this domain, or a host."""
        for hop in flow.hops:
            for reply, port in ((False, hop.out_port), (True, hop.in_port)):
                if (link := self._links.get((hop.switch, port))) is None:
                    continue  # the network is changing
                yield {"node": hop.switch, "port": port, "reply": reply}
                if link.ends[0] in self._hosts and not flow.demand.tunnel:  # a router queues its own labels
                    yield {"node": link.ends[0], "port": link.ports[0], "reply": not reply}
