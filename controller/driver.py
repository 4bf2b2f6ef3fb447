"""Gives the agent one thing at a time, and carries out what it decides."""

import logging
import sqlite3
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from itertools import count
from time import monotonic
from typing import Any

from ..agent.agent import Agent
from ..agent.runtime import events
from ..agent.schemes import DEFAULT_SCHEME
from ..agent.settings import Settings
from ..model.errors import InputError
from ..model.metrics import Values
from ..model.network import DomainSlice
from ..model.results import Outcome
from .config import Config
from .openflow.link_probes import LinkProbes
from .openflow.rules import APPS_ROUTE_TABLE, ROUTE_TABLE, Pipeline
from .openflow.switches import Switches
from .peering import Peering
from .ryu_imports import hub
from .store import OperatorValues, Store

log = logging.getLogger(__name__)

_LONGEST_SLEEP_S = 60
_MOST_WAITING, _MOST_MESSAGES_A_SECOND = 200, 10_000


class Driver:
    def __init__(self, config: Config) -> None:
        self._config = config
        self.agent = self._new_agent(config.slice)
        table = APPS_ROUTE_TABLE if config.apps else ROUTE_TABLE
        layout = Pipeline(config.queues, config.first_meter, table, config.labels if config.routers else None)
        self.switches = Switches(config.slice, self.post, layout)
        self.peering = Peering(config, self.post, lambda: self._inbox.qsize() < _MOST_WAITING)
        self.link_probes = LinkProbes(config.slice, self.switches, self.post)
        self._inbox = hub.Queue()
        self._tickets = count()
        self._waiting: dict[int, Any] = {}
        self._store = Store(config.state or ":memory:", config.slice.domain.asn)
        self._operator = OperatorValues(self._store)
        self._operator.configure(config.slice)
        for event in self._first_events(self._store.load()):
            self.post(event)

    @property
    def busy(self) -> bool:
        return self.agent.busy or self.switches.busy or not self._inbox.empty()

    def post(self, work: events.Event | Callable[[], None]) -> None:
        """Queue an event for the agent, or a call that must not interleave with one."""
        self._inbox.put((work, monotonic(), self.agent))

    def ask(self, make: Callable[[int], events.Command]) -> Outcome:
        """Give the agent a user's command, and wait for the answer. Raises InputError."""
        ticket = next(self._tickets)
        mailbox = self._waiting[ticket] = hub.Queue()
        self.post(make(ticket))
        answer: Outcome | InputError = mailbox.get()
        if isinstance(answer, InputError):
            raise answer
        return answer

    def adopt(self, ted: DomainSlice, renumbered: Mapping[str, str]) -> None:
        """Carry on with a changed slice, and wait until that is done. Raises InputError."""
        ours = self.agent.query.ted
        if (ted.domain.asn, ted.domain.address, ted.metrics) != (ours.domain.asn, ours.domain.address, ours.metrics):
            raise InputError("a domain's AS number, address and metrics change only with a restart")
        self._in_turn(lambda: self._adopt(ted, renumbered))

    def revalue(self, link: int, values: Values) -> None:
        """Give a link an operator's values, both ways, and wait until they are saved and in use."""

        def work() -> None:
            for change in (events.LinkRevalued(link, way, values) for way in (0, 1)):
                self._operator.set(change)
                self._do(change, monotonic())

        self._in_turn(work)

    def _in_turn(self, work: Callable[[], None]) -> None:
        done = hub.Event()
        self.post(work)
        self.post(done.set)
        done.wait()

    def _adopt(self, ted: DomainSlice, renumbered: Mapping[str, str]) -> None:
        before, self._config = self._config.slice, replace(self._config, slice=ted)
        self.link_probes.adopt(ted)
        self._operator.configure(ted)
        if ted.same_shape(before) and not renumbered:
            for link, old in zip(ted.links, before.links):
                for way in (0, 1):  # a measured delay, like an operator's value, holds until another is configured
                    if changed := dict(link.values[way].items() - old.values[way].items()):
                        self._do(events.LinkRevalued(link.id, way, changed), monotonic())
            return
        log.info("the network has changed: %d switches, %d hosts", len(ted.switches), len(ted.hosts))
        records, self.agent = self.agent.records(renumbered), self._new_agent(ted)
        for mailbox in map(self._waiting.pop, list(self._waiting)):
            mailbox.put(InputError("the network changed meanwhile; ask again"))
        self.peering.restart(ted)
        with self.switches.changing_to(ted):
            for event in self._first_events(records):
                self._do(event, monotonic())
        self.link_probes.tell_again()

    def _new_agent(self, ted: DomainSlice) -> Agent:
        config = self._config
        settings = Settings(
            seed=config.seed,
            labels=config.labels,
            routers=config.routers,
            router_scheme=config.router_scheme,
            router_state_s=config.router_state_s,
            router_wait_s=config.router_wait_s,
            reveal_to=tuple(each.asn for each in ted.neighbours if each.name in config.reveal_to),
            distinct_flows=True,
            save_state=True,
            messages_a_second=_MOST_MESSAGES_A_SECOND,
        )
        return Agent(ted, settings)

    def _first_events(self, records: dict[str, Any]) -> Iterator[events.Event]:
        yield from self._operator.events()  # first, for a reservation may fit only into the operator's capacity
        yield events.Restore(records)
        yield from map(events.Prepare, (None, DEFAULT_SCHEME, *self._config.schemes))
        yield events.Prepare(self._config.router_scheme, one_way=True)

    def run(self) -> None:
        while True:
            hub.sleep(0)  # the sockets get their turn, however much is waiting
            wait_s = min(max(self.agent.next_timer() - monotonic(), 0), _LONGEST_SLEEP_S)
            try:
                work, posted, addressee = self._inbox.get(timeout=wait_s)
            except hub.QueueEmpty:
                work, posted, addressee = events.Tick(), monotonic(), self.agent
            if addressee is not self.agent and not callable(work):
                continue
            try:
                self._do(work, posted)
            except sqlite3.Error as error:
                raise InputError(f"the state cannot be saved, so no more promises are made: {error}") from None
            except Exception:
                log.exception("a bug in handling %s; the domain carries on", type(work).__name__)

    def _do(self, work: events.Event | Callable[[], None], posted: float) -> None:
        if callable(work):
            work()
            return
        if isinstance(work, events.Received):
            work = replace(work, queued_s=monotonic() - posted)
        elif isinstance(work, events.LinkRevalued):  # probes report the configured delay once a link is back to it
            work = self._operator.over(work)
        actions = self.agent.handle(work, monotonic())
        if saves := [action for action in actions if isinstance(action, events.Save)]:
            self._store.write(saves)
        for action in actions:
            self._perform(action)

    def _perform(self, action: events.Action) -> None:
        match action:
            case events.Send(peer, data):
                self.peering.send(peer, data)
            case events.HangUp(peer, reason):
                who = f"router {peer.address}" if isinstance(peer, events.RouterId) else f"AS {peer}"
                log.warning("the session with %s ended: %s", who, reason)
                self.peering.hang_up(peer)
            case events.Install(job, flow):
                log.info("installing %s on %r", flow.tag, [hop.switch for hop in flow.hops])
                self.switches.install(job, flow)
            case events.Remove(job, flow):
                log.info("removing %s", flow.tag)
                self.switches.remove(job, flow)
            case events.Note(request, text):
                log.info("%s: %s", request, text)
            case events.RoutesChanged():
                self.switches.set_routes(self.agent.query.forwarding())
            case events.Answered(ticket, answer):
                self._waiting.pop(ticket).put(answer)
