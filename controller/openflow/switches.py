"""A domain's connected switches: it passes the agent's decisions to them, and their news to the part that needs it."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from time import monotonic
from typing import Any

from ...agent.runtime.events import Event, Flow, Installed
from ...agent.tables.best_effort import RouteKey
from ...model.network import DomainSlice
from ..ryu_imports import hub, ofp, parser
from .auditor import Auditor
from .base_rules import fixed_rules
from .channel import Job, SwitchChannel
from .domain_rules import Changes, DomainRules
from .link_states import LinkStates
from .queues import Queues
from .reconciler import replacing
from .rules import Pipeline

log = logging.getLogger(__name__)

_GIVEN_UP_AFTER_S = 3


def is_up(port: Any) -> bool:
    """A port that is blocked, or told not to receive or forward, carries as little as one that is down."""
    stopped = ofp.OFPPC_PORT_DOWN | ofp.OFPPC_NO_RECV | ofp.OFPPC_NO_FWD
    return not (port.state & (ofp.OFPPS_LINK_DOWN | ofp.OFPPS_BLOCKED) or port.config & stopped)


class Switches:
    def __init__(
        self, ted: DomainSlice, post: Callable[[Event | Callable[[], None]], None], layout: Pipeline | None = None
    ) -> None:
        self.connections: dict[str, SwitchChannel] = {}  # those whose entries have been read
        self.queues = Queues(ted)
        self.paused_until = 0.0  # for audits and link probes
        self._post = post
        self._channels: dict[int, SwitchChannel] = {}  # all, by datapath id
        self._rules = DomainRules(ted, layout or Pipeline())
        self._auditor = Auditor(self._rules, self.connections, post)
        self._unclaimed: set[Flow] = set()  # an earlier agent's, until the new one asks for them
        self._learn(ted)

    def _learn(self, ted: DomainSlice) -> None:
        self._names = {switch.dpid: switch.name for switch in ted.switches}
        self._links = LinkStates(ted, self._post)

    @property
    def busy(self) -> bool:
        return any(channel.batches for channel in self.connections.values())

    @contextmanager
    def changing_to(self, ted: DomainSlice) -> Iterator[None]:
        """A new agent starts in this block. Traffic goes on meanwhile, and the flows that it does not install go."""
        self._learn(ted)
        self._rules.learn(ted)
        self._auditor.relearn()
        self.queues.learn(ted)
        self._unclaimed = set(self._rules.flows)
        for dpid, channel in list(self._channels.items()):
            for _, job in channel.batches.values():
                job.switches_left = 0  # the new agent would take its number for one of its own
            if self._names.get(dpid) != channel.name:
                self._drop(dpid)
                channel.datapath.close()
        yield
        while self._unclaimed:
            self.remove(None, self._unclaimed.pop())
        for name, channel in self.connections.items():
            self._read_ports(channel)
            # For new hosts and labels. A table-miss rule may be the user's, and what is left over goes with an audit.
            fixed = fixed_rules(self._rules.wirings[name], channel.open_vswitch)
            channel.send(replacing((), (rule for rule in fixed if rule.priority)))

    def set_routes(self, routes: dict[RouteKey, int]) -> None:
        self._send(None, self._rules.set_routes(routes))

    def install(self, job: int, flow: Flow) -> None:
        self._unclaimed.discard(flow)
        self.queues.add(flow)
        self._send(job, self._rules.install(flow, self.queues.numbers.get(flow, 0)))

    def remove(self, job: int | None, flow: Flow) -> None:
        self.queues.remove(flow)
        self._send(job, self._rules.remove(flow))

    def keep_auditing(self, rules_a_second: int) -> None:
        self._auditor.run(rules_a_second, self.wait_out_pause)

    def wait_out_pause(self) -> None:
        while (left_s := self.paused_until - monotonic()) > 0:
            hub.sleep(min(left_s, 0.2))  # it may be called off

    def connected(self, datapath: Any) -> None:
        """A switch's rules are read before any is changed, so that traffic goes on through a controller's restart."""
        if datapath.id not in self._names:
            log.warning("refused switch %016x: it is not of this domain", datapath.id)
            datapath.close()
            return
        self._drop(datapath.id)
        channel = self._channels[datapath.id] = SwitchChannel(self._names[datapath.id], datapath)
        channel.start_listing(parser.OFPDescStatsRequest)

    def disconnected(self, datapath: Any) -> None:
        if name := self.name_of(datapath):
            log.warning("switch %s has disconnected", name)
            self._drop(datapath.id)
            hub.spawn_after(_GIVEN_UP_AFTER_S, self._post, lambda: self._give_up(name))

    def name_of(self, datapath: Any) -> str | None:
        channel = self._channel(datapath)
        return channel.name if channel and channel.name in self.connections else None

    def asked_for(self, datapath: Any, xid: int) -> bool:
        return bool((channel := self._channel(datapath)) and channel.asked == xid)

    def listed(self, datapath: Any, body: Any, more: bool) -> None:
        channel = self._channel(datapath)
        if channel and channel.asked is not None and (found := channel.take_listed(body, more)) is not None:
            arriving, self.connections[channel.name] = channel.name not in self.connections, channel
            self._auditor.mend(channel, found, arriving)
            if arriving:
                self._read_ports(channel)

    def port_changed(self, datapath: Any, port: int, up: bool) -> None:
        if name := self.name_of(datapath):
            self._links.set_port(name, port, up)

    def barrier_answered(self, datapath: Any, xid: int) -> None:
        if (channel := self._channel(datapath)) and xid in channel.batches:
            channel.batches.pop(xid)[1].report()

    def failed(self, datapath: Any, xid: int, error: str) -> None:
        log.error("switch %s answered with %s", datapath.id, error)
        if self.asked_for(datapath, xid):  # such as a switch that has no meters
            self.listed(datapath, [], more=False)
        elif channel := self._channel(datapath):
            channel.fail(f"a switch answered with {error}", xid)

    def _channel(self, datapath: Any) -> SwitchChannel | None:
        channel = self._channels.get(datapath.id)
        return channel if channel and channel.datapath is datapath else None

    def _send(self, number: int | None, changes: Changes) -> None:
        job = Job(len(changes), lambda error: None if number is None else self._post(Installed(number, error)))
        for name, change in changes.items():
            if channel := self.connections.get(name):
                channel.send(change, job)
            else:
                job.report("a switch is not connected")

    def _read_ports(self, channel: SwitchChannel) -> None:
        for port, state in channel.datapath.ports.items():
            self._links.set_port(channel.name, port, is_up(state))

    def _give_up(self, name: str) -> None:
        """A switch that stays away has failed, and so have its links."""
        if name not in self.connections:
            self._links.lose_switch(name)

    def _drop(self, dpid: int) -> None:
        if channel := self._channels.pop(dpid, None):
            self.connections.pop(channel.name, None)
            channel.fail("a switch disconnected")
