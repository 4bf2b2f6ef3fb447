"""Keeps a domain's switches in step with what its agent has decided."""

import logging
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import count
from typing import Any

from ..agent.events import Event, Flow, Installed, LinkChanged
from ..agent.forwarding import Entry
from ..routing.network import DomainSlice
from .compat import parser
from .rules import Rules

log = logging.getLogger(__name__)


@dataclass(eq=False)
class _Batch:
    """Messages for one switch, ended by a barrier."""

    job: int | None
    xids: set[int] = field(default_factory=set)


@dataclass
class _Connection:
    datapath: Any
    rules: Rules
    batches: dict[int, _Batch] = field(default_factory=dict)  # by their barrier's xid


class Switches:
    def __init__(self, known: DomainSlice, post: Callable[[Event], None]) -> None:
        self.connections: dict[str, _Connection] = {}
        self._post = post
        self._names = {switch.dpid: switch.name for switch in known.switches}
        self._links = {(end, port): link.id for link in known.links for end, port in zip(link.ends, link.ports)}
        self._host_macs: dict[str, dict[int, str]] = defaultdict(dict)
        macs = {host.name: host.mac for host in known.hosts}
        for link in known.links:
            if link.ends[0] in macs:
                self._host_macs[link.ends[1]][link.ports[1]] = macs[link.ends[0]]
        self._ports_down: dict[int, set[str]] = defaultdict(set)  # by link, the ends that say so
        self._routes: dict[Entry, int] = {}
        self._meters: dict[Flow, int] = {}
        self._spare_meters: list[int] = []
        self._new_meters = count(1, 2)
        self._jobs: dict[int, int] = {}  # how many batches each still waits for

    @property
    def busy(self) -> bool:
        return any(connection.batches for connection in self.connections.values())

    def connected(self, datapath: Any) -> None:
        name = self._names.get(datapath.id)
        if name is None:
            log.warning("switch %016x is not of this domain", datapath.id)
            datapath.close()
            return
        self._drop(name)
        rules = Rules(datapath, self._host_macs[name])
        self.connections[name] = _Connection(datapath, rules)
        messages = rules.reset()
        messages += [rules.route(to.address, to.length, port) for to, port in self._routes.items() if to.switch == name]
        for flow, meter in self._meters.items():
            for index, hop in enumerate(flow.hops):
                messages += rules.reserve(flow, index, meter) if hop.switch == name else []
        self._send(name, messages)

    def disconnected(self, datapath: Any) -> None:
        if name := self.name_of(datapath):
            self._drop(name)

    def port_changed(self, datapath: Any, port: int, up: bool) -> None:
        name = self.name_of(datapath)
        if name and (link := self._links.get((name, port))) is not None:
            down = self._ports_down[link]
            was_up = not down
            (down.discard if up else down.add)(name)
            if was_up != (not down):
                self._post(LinkChanged(link, not down))

    def barrier_answered(self, datapath: Any, xid: int) -> None:
        name = self.name_of(datapath)
        batch = self.connections[name].batches.pop(xid, None) if name else None
        if batch and batch.job in self._jobs:
            self._jobs[batch.job] -= 1
            if not self._jobs[batch.job]:
                self._finish(batch.job)

    def failed(self, datapath: Any, xid: int, error: str) -> None:
        log.error("switch %s answered with %s", datapath.id, error)
        if name := self.name_of(datapath):
            for batch in self.connections[name].batches.values():
                if xid in batch.xids:
                    self._finish(batch.job, f"a switch answered with {error}")

    def set_routes(self, routes: dict[Entry, int]) -> None:
        changes = defaultdict(list)
        for to in sorted(routes.keys() | self._routes.keys()):
            if routes.get(to) != self._routes.get(to) and (connection := self.connections.get(to.switch)):
                changes[to.switch].append(connection.rules.route(to.address, to.length, routes.get(to)))
        self._routes = routes
        for name, messages in changes.items():
            self._send(name, messages)

    def install(self, job: int, flow: Flow) -> None:
        meter = self._meters[flow] = self._spare_meters.pop() if self._spare_meters else next(self._new_meters)
        self._change(job, flow, lambda rules, index: rules.reserve(flow, index, meter))

    def remove(self, job: int, flow: Flow) -> None:
        meter = self._meters.pop(flow)
        self._change(job, flow, lambda rules, index: rules.unreserve(flow, index, meter))
        self._spare_meters.append(meter)

    def _change(self, job: int, flow: Flow, make: Callable[[Rules, int], list[Any]]) -> None:
        self._jobs[job] = len(flow.hops)
        for index, hop in enumerate(flow.hops):
            if hop.switch in self.connections:
                self._send(hop.switch, make(self.connections[hop.switch].rules, index), job)
            else:
                self._finish(job, "a switch is not connected")

    def _send(self, name: str, messages: list[Any], job: int | None = None) -> None:
        connection, batch = self.connections[name], _Batch(job)
        barrier = parser.OFPBarrierRequest(connection.datapath)
        for message in (*messages, barrier):
            batch.xids.add(connection.datapath.set_xid(message))
            connection.datapath.send_msg(message)
        connection.batches[barrier.xid] = batch

    def _finish(self, job: int | None, error: str = "") -> None:
        if job in self._jobs:
            del self._jobs[job]
            self._post(Installed(job, error))

    def name_of(self, datapath: Any) -> str | None:
        name = self._names.get(datapath.id)
        return name if name in self.connections and self.connections[name].datapath is datapath else None

    def _drop(self, name: str) -> None:
        if connection := self.connections.pop(name, None):
            for batch in connection.batches.values():
                self._finish(batch.job, "a switch disconnected")
