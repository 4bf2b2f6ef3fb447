"""Keeps a domain's switches in step with what its agent has decided."""

import logging
from collections import defaultdict
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from itertools import count
from typing import Any

from ...agent.reserving.held_paths import match_of
from ...agent.runtime.events import Event, Flow, Installed, LinkChanged
from ...agent.tables.best_effort import Entry
from ...model.network import DomainSlice, flow_cookie
from ..compat import hub, ofp, parser
from .queues import Queues
from .rules import RESERVED_TABLE, ROUTE_TABLE, QueueChoice, Rules

log = logging.getLogger(__name__)

_GIVEN_UP_AFTER_S, _RELEARNING_S = 3, 10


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
    found: set[tuple[int, int]] = field(default_factory=set)  # the tables and cookies that it came with


def is_up(port: Any) -> bool:
    return not (port.state & ofp.OFPPS_LINK_DOWN or port.config & ofp.OFPPC_PORT_DOWN)


class Switches:
    def __init__(
        self, known: DomainSlice, post: Callable[[Event | Callable[[], None]], None], queues: QueueChoice = "none"
    ) -> None:
        self.queues = Queues(known)
        self._queue_choice = queues
        self.connections: dict[str, _Connection] = {}
        self._arriving: dict[str, _Connection] = {}
        self._by_match: dict[Hashable, list[Flow]] = {}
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
        """Its rules are read before any is changed, so that traffic goes on through a controller's restart."""
        name = self._names.get(datapath.id)
        if name is None:
            log.warning("refused switch %016x: it is not of this domain", datapath.id)
            datapath.close()
            return
        self._drop(name)
        self._arriving[name] = _Connection(datapath, Rules(datapath, self._host_macs[name], self._queue_choice))
        datapath.send_msg(parser.OFPFlowStatsRequest(datapath))

    def flows_listed(self, datapath: Any, rules: list[Any], more: bool) -> None:
        if connection := self._arrival(datapath):
            connection.found.update((rule.table_id, rule.cookie) for rule in rules if rule.cookie)
            if not more:
                datapath.send_msg(parser.OFPMeterConfigStatsRequest(datapath))

    def meters_listed(self, datapath: Any, meters: list[Any], more: bool) -> None:
        if connection := self._arrival(datapath):
            connection.rules.meters.update(meter.meter_id for meter in meters)
            if not more:
                self._reconcile(self._names[datapath.id])

    def disconnected(self, datapath: Any) -> None:
        if name := self.name_of(datapath):
            self._drop(name)
            self._later(_GIVEN_UP_AFTER_S, lambda: self._give_up(name))

    def port_changed(self, datapath: Any, port: int, up: bool) -> None:
        if name := self.name_of(datapath):
            self._set_port(name, port, up)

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
        self._by_match.setdefault(match_of(flow.demand), []).append(flow)
        self.queues.add(flow)
        self._change(
            job, flow, lambda rules, index: rules.reserve(flow, index, meter, self.queues.numbers.get(flow, 0))
        )

    def remove(self, job: int, flow: Flow) -> None:
        meter = self._meters.pop(flow)
        self.queues.remove(flow)
        siblings = self._by_match[match_of(flow.demand)]
        siblings.remove(flow)
        if not siblings:
            del self._by_match[match_of(flow.demand)]
        # A reservation's new path overwrites the old one's rules where they meet. If it is withdrawn, they come back.
        self._change(
            job,
            flow,
            lambda rules, index: (
                rules.unreserve(flow, index, meter) + self._rules_of(siblings, flow.hops[index].switch)
            ),
        )
        self._spare_meters.append(meter)

    def _arrival(self, datapath: Any) -> _Connection | None:
        connection = self._arriving.get(self._names.get(datapath.id, ""))
        return connection if connection and connection.datapath is datapath else None

    def _reconcile(self, name: str) -> None:
        connection = self.connections[name] = self._arriving.pop(name)
        rules, old_meters = connection.rules, set(connection.rules.meters)
        wanted = self._rules_of(list(self._meters), name)
        cookies = {flow_cookie(str(flow.tag)) for flow in self._meters}
        messages = [*rules.basics(), *wanted]
        messages += [rules.route(*to[1:], port) for to, port in self._routes.items() if to.switch == name]
        messages += [
            rules.delete_all(*each) for each in connection.found if each[0] == RESERVED_TABLE and each[1] not in cookies
        ]
        messages += map(rules.delete_meter, old_meters - {getattr(message, "meter_id", 0) for message in wanted})
        self._send(name, messages)
        for port, state in connection.datapath.ports.items():
            self._set_port(name, port, is_up(state))

        def drop_old_routes() -> None:
            if self.connections.get(name) is connection:
                self._send(name, [rules.delete_all(*each) for each in connection.found if each[0] == ROUTE_TABLE])

        if connection.found:
            self._later(_RELEARNING_S, drop_old_routes)

    def _rules_of(self, flows: list[Flow], name: str) -> list[Any]:
        hops = [(flow, index) for flow in flows for index, hop in enumerate(flow.hops) if hop.switch == name]
        return [
            each
            for flow, index in hops
            for each in self.connections[name].rules.reserve(
                flow, index, self._meters[flow], self.queues.numbers.get(flow, 0)
            )
        ]

    def _give_up(self, name: str) -> None:
        """A switch that stays away has failed, and so have its links."""
        for switch, port in self._links:
            if switch == name and name not in self.connections:
                self._set_port(name, port, up=False)

    def _set_port(self, name: str, port: int, up: bool) -> None:
        if (link := self._links.get((name, port))) is not None:
            down = self._ports_down[link]
            was_up = not down
            (down.discard if up else down.add)(name)
            if was_up != (not down):
                self._post(LinkChanged(link, not down))

    def _later(self, seconds: float, work: Callable[[], None]) -> None:
        hub.spawn_after(seconds, self._post, work)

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
