"""Keeps a domain's switches in step with what its agent has decided."""

import logging
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from functools import partial
from itertools import count
from time import monotonic
from typing import Any

from ...agent.reserving.path_segments import match_of
from ...agent.routers.labels import Labels
from ...agent.runtime.events import Event, Flow, Installed, LinkChanged
from ...agent.tables.best_effort import RouteKey
from ...model.network import DomainSlice
from ...pcep.extensions import HoldAs
from ..compat import hub, ofp, parser
from .audit import Listing
from .connection import Connection
from .queues import Queues
from .rules import LOWEST_OURS, OUR_GROUPS, Forks, Pipeline, Rules

log = logging.getLogger(__name__)

_GIVEN_UP_AFTER_S, _RELEARNING_S = 3, 10
_AUDIT_S = 2
_MOST_AUDITED = 2000  # flows; comparing more would keep the domain from its neighbours for seconds


def is_up(port: Any) -> bool:
    """A port that is blocked, or told not to receive or forward, carries as little as one that is down."""
    stopped = ofp.OFPPC_PORT_DOWN | ofp.OFPPC_NO_RECV | ofp.OFPPC_NO_FWD
    return not (port.state & (ofp.OFPPS_LINK_DOWN | ofp.OFPPS_BLOCKED) or port.config & stopped)


class Switches:
    def __init__(
        self, ted: DomainSlice, post: Callable[[Event | Callable[[], None]], None], layout: Pipeline | None = None
    ) -> None:
        self.connections: dict[str, Connection] = {}
        self.queues = Queues(ted)
        self._layout = layout or Pipeline()
        self._arriving: dict[str, Connection] = {}
        self._by_match: dict[Hashable, list[Flow]] = {}
        self._post = post
        self._routes: dict[RouteKey, int] = {}
        self._meters: dict[Flow, int] = {}
        self._unclaimed: set[Flow] = set()  # an earlier agent's, until the new one asks for them
        self._spare_meters: list[int] = []
        self._new_meters = count(self._layout.first_meter, 2)
        self._jobs: dict[int, int] = {}  # how many batches each still waits for
        self.paused_until = 0.0  # for audits and link probes
        self._learn(ted)

    def _learn(self, ted: DomainSlice) -> None:
        self._names = {switch.dpid: switch.name for switch in ted.switches}
        self._links = {(end, port): link.id for link in ted.links for end, port in zip(link.ends, link.ports)}
        self._host_macs: dict[str, dict[int, str]] = defaultdict(dict)
        self._host_addresses: dict[str, dict[int, tuple[str, ...]]] = defaultdict(dict)
        hosts = {host.name: host for host in ted.hosts}
        for link in ted.links:
            if host := hosts.get(link.ends[0]):
                self._host_macs[link.ends[1]][link.ports[1]] = host.mac
                self._host_addresses[link.ends[1]][link.ports[1]] = host.address, *host.aliases
        self._steps = Labels(ted, *self._layout.labels).of_step if self._layout.labels else {}
        far_ends = {switch.name for switch in ted.far_ends} if self._layout.labels else set()
        self._borders = [each for link in ted.links if far_ends & {*link.ends} for each in zip(link.ends, link.ports)]
        self._ports_down: dict[int, set[str]] = defaultdict(set)  # by link, the ends that say so
        self._relearnt_at = monotonic() + _RELEARNING_S  # old routes serve until the neighbours have spoken again

    def _place(self, name: str, rules: Rules) -> Rules:
        rules.host_macs, rules.host_addresses = self._host_macs[name], self._host_addresses[name]
        rules.label_ports = {label: port for (switch, port), label in self._steps.items() if switch == name}
        rules.closed_to_labels = [port for switch, port in self._borders if switch == name]
        return rules

    @property
    def busy(self) -> bool:
        return any(connection.batches for connection in self.connections.values())

    @contextmanager
    def changing_to(self, ted: DomainSlice) -> Iterator[None]:
        """A new agent starts in this block. Traffic goes on meanwhile, and the flows that it does not install go."""
        self._learn(ted)
        self._jobs.clear()
        self._routes, self._unclaimed = {}, set(self._meters)
        for name, connection in [*self.connections.items(), *self._arriving.items()]:
            self._place(name, connection.rules)
            for batch in connection.batches.values():
                batch.job = None
            if self._names.get(connection.datapath.id) != name:
                self.connections.pop(name, None)
                self._arriving.pop(name, None)
                connection.datapath.close()
        self.queues.learn(ted)
        yield
        for flow in self._unclaimed:
            self.remove(None, flow)
        self._unclaimed = set()
        for name in self.connections:
            self._read_ports(name)
            self._renew(name)

    def keep_auditing(self, rules_a_second: int) -> None:
        while True:
            hub.sleep(_AUDIT_S)
            if len(self._meters) > _MOST_AUDITED:
                log.warning(
                    "with over %d reservations, rules are put back only when a switch reconnects", _MOST_AUDITED
                )
                while len(self._meters) > _MOST_AUDITED:
                    hub.sleep(_AUDIT_S)
            for name, connection in list(self.connections.items()):
                hub.sleep(connection.size / rules_a_second)
                self.wait_out_pause()
                self._post(partial(self._audit, name))

    def wait_out_pause(self) -> None:
        while (left_s := self.paused_until - monotonic()) > 0:
            hub.sleep(min(left_s, 0.2))  # it may be called off

    def connected(self, datapath: Any) -> None:
        """Its rules are read before any is changed, so that traffic goes on through a controller's restart."""
        name = self._names.get(datapath.id)
        if name is None:
            log.warning("refused switch %016x: it is not of this domain", datapath.id)
            datapath.close()
            return
        self._drop(name)
        connection = self._arriving[name] = Connection(datapath, self._place(name, Rules(datapath, {}, self._layout)))
        connection.listing = Listing(0)
        connection.ask(parser.OFPDescStatsRequest)

    def asked_for(self, datapath: Any, xid: int) -> bool:
        connection = self._listing(datapath)
        return bool(connection and connection.listing and connection.listing.xid == xid)

    def described(self, datapath: Any, description: Any, _more: bool) -> None:
        if connection := self._listing(datapath):
            connection.rules.can_resubmit = b"Nicira" in description.mfr_desc
            connection.start_listing()

    def flows_listed(self, datapath: Any, rules: list[Any], more: bool) -> None:
        if (connection := self._listing(datapath)) and connection.listing:
            connection.listing.rules += rules
            if not more:
                connection.ask(parser.OFPMeterConfigStatsRequest)

    def meters_listed(self, datapath: Any, meters: list[Any], more: bool) -> None:
        if (connection := self._listing(datapath)) and connection.listing:
            connection.listing.meters += meters
            if not more:
                connection.ask(parser.OFPGroupDescStatsRequest)

    def groups_listed(self, datapath: Any, groups: list[Any], more: bool) -> None:
        if (connection := self._listing(datapath)) and connection.listing:
            connection.listing.groups += groups
            if not more:
                self._reconcile(self._names[datapath.id], connection, connection.listing)

    def disconnected(self, datapath: Any) -> None:
        if name := self.name_of(datapath):
            log.warning("switch %s has disconnected", name)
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
        if self.asked_for(datapath, xid):  # such as a switch that has no meters
            self.groups_listed(datapath, [], more=False)
        if name := self.name_of(datapath):
            for batch in self.connections[name].batches.values():
                if xid in batch.xids:
                    self._finish(batch.job, f"a switch answered with {error}")

    def set_routes(self, routes: dict[RouteKey, int]) -> None:
        changes: dict[str, list[Any]] = defaultdict(list)
        for to in sorted(routes.keys() | self._routes.keys()):
            if routes.get(to) != self._routes.get(to) and (connection := self.connections.get(to.switch)):
                changes[to.switch] += connection.rules.routes(to.address, to.length, routes.get(to))
        self._routes = routes
        for name, messages in changes.items():
            self.connections[name].change(messages)

    def install(self, job: int, flow: Flow) -> None:
        """One that is there already may have a new role. It is then the latest, whose rules count."""
        self._unclaimed.discard(flow)
        siblings = self._by_match.setdefault(match_of(flow.demand), [])
        if flow in self._meters:
            siblings.remove(flow)
        else:
            self.queues.add(flow)
        self._meters[flow] = self._meters.pop(flow, 0) or (
            self._spare_meters.pop() if self._spare_meters else next(self._new_meters)
        )
        # The path that a backup protects now has somewhere to turn to.
        protected = [each for each in siblings if (flow.role, each.role) == (HoldAs.STANDBY, HoldAs.WORKING)]
        siblings.append(flow)
        self._change(job, flow, lambda _, index: self._rules_of([flow, *protected], flow.hops[index].switch))

    def remove(self, job: int | None, flow: Flow) -> None:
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

    def _listing(self, datapath: Any) -> Connection | None:
        name = self._names.get(datapath.id, "")
        connection = self._arriving.get(name) or self.connections.get(name)
        return connection if connection and connection.datapath is datapath else None

    def _renew(self, name: str) -> None:
        """The rules for new hosts and labels. Those that are left over go with the next audit."""
        self.connections[name].change([each for each in self.connections[name].rules.basics() if each.priority])

    def _audit(self, name: str) -> None:
        if (connection := self.connections.get(name)) and not connection.listing:
            connection.start_listing()

    def _reconcile(self, name: str, connection: Connection, found: Listing) -> None:
        arriving, rules, connection.listing = self._arriving.pop(name, None), connection.rules, None
        self.connections[name] = connection
        if found.changes != connection.changes:
            return  # the listing is out of date
        present = {meter.meter_id for meter in found.meters if meter.meter_id >= self._layout.first_meter}
        groups = {group.group_id for group in found.groups if group.group_id in OUR_GROUPS}
        rules.meters, rules.groups = set(present), set(groups)
        wanted = [*self._rules_of(list(self._meters), name), *rules.basics()]
        wanted += [
            each for to, port in self._routes.items() if to.switch == name for each in rules.routes(*to[1:], port)
        ]
        connection.size = max(len(wanted), len(found.rules))
        lacking, settled = found.lacking(wanted), monotonic() > self._relearnt_at
        surplus = [
            rules.delete_found(rule) for rule in found.surplus(wanted) if settled or rule.priority >= LOWEST_OURS
        ]
        surplus += map(rules.delete_meter, present - {getattr(message, "meter_id", 0) for message in wanted})
        surplus += map(rules.delete_group, groups - {getattr(message, "group_id", 0) for message in wanted})
        if lacking or surplus:
            connection.change([*lacking, *surplus])
        if arriving:
            self._read_ports(name)
            if found.rules:
                self._later(_RELEARNING_S, partial(self._audit, name))
        elif lacking:
            log.warning(
                "switch %s: put back %d rules or meters that someone had removed or changed", name, len(lacking)
            )
        if (intruders := found.intruders()) - connection.warned_of:
            log.warning("switch %s: a rule of priority %d or more can take reserved traffic", name, LOWEST_OURS)
        connection.warned_of = intruders

    def _read_ports(self, name: str) -> None:
        for port, state in self.connections[name].datapath.ports.items():
            self._set_port(name, port, is_up(state))

    def _rules_of(self, flows: list[Flow], name: str) -> list[Any]:
        hops = [(flow, index) for flow in flows for index, hop in enumerate(flow.hops) if hop.switch == name]
        return [
            each
            for flow, index in hops
            for each in self.connections[name].rules.reserve(
                flow, index, self._meters[flow], self.queues.numbers.get(flow, 0), self._forks(flow)
            )
        ]

    def _forks(self, flow: Flow) -> Forks:
        forks: Forks = {}
        for backup in self._by_match[match_of(flow.demand)] if flow.role == HoldAs.WORKING else ():
            if backup.role == HoldAs.STANDBY:
                queue = self.queues.numbers.get(backup, 0)
                forks |= {False: (backup.hops[0].out_port, queue)} if backup.segment == 0 else {}
                forks |= {True: (backup.hops[-1].in_port, queue)} if backup.ends_here else {}
        return forks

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

    def _change(self, job: int | None, flow: Flow, make: Callable[[Rules, int], list[Any]]) -> None:
        if job is not None:
            self._jobs[job] = len(flow.hops)
        for index, hop in enumerate(flow.hops):
            if connection := self.connections.get(hop.switch):
                connection.change(make(connection.rules, index), job)
            else:
                self._finish(job, "a switch is not connected")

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
