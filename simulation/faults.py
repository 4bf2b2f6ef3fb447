"""A simulator in which controllers crash and restart, fall silent, and lose their sessions."""

import json
from collections import defaultdict
from dataclasses import replace
from math import inf
from typing import Any

from ..agent.agent import Agent
from ..agent.runtime import events
from ..agent.settings import Settings
from ..model.errors import InputError
from ..model.network import Network
from .simulator import Simulator


class FaultySimulator(Simulator):
    """None of the faults waits for the network to settle, so they can strike in the middle of anything."""

    DIALS_WHEN_NEEDED = False

    def __init__(self, network: Network, settings: Settings | None = None) -> None:
        self.crashed: set[str] = set()
        self.silent: set[str] = set()
        self.disks: dict[str, dict[str, str]] = defaultdict(dict)
        self._cut: set[frozenset[str]] = set()
        self._asked_of: dict[int, str] = {}
        super().__init__(network, replace(settings or Settings(), save_state=True))

    def crash(self, name: str) -> None:
        """Its switches keep their flows. Users who wait for it get an error, as from a closed connection."""
        for neighbour in self.network.slices[name].neighbours:
            self.cut_session(name, neighbour.name)
        self.crashed.add(name)
        self._discard(lambda to, event: to == name)
        self._busy.discard(name)
        self._wake_at[name] = inf
        self.agents[name] = Agent(self.network.slices[name], self._settings)
        for ticket in [ticket for ticket in self._waiting if self._asked_of[ticket] == name]:
            self._waiting.pop(ticket)(InputError(f"the controller of domain {name} has stopped"))

    def restart(self, name: str) -> None:
        self.crashed.discard(name)
        self._start_agent(name, {key: json.loads(value) for key, value in self.disks[name].items()})
        for neighbour in self.network.slices[name].neighbours:
            self.mend_session(name, neighbour.name)

    def cut_session(self, first: str, second: str) -> None:
        self._cut.add(frozenset((first, second)))
        ends = {(first, self.network.domains[second].asn), (second, self.network.domains[first].asn)}
        self._discard(lambda to, event: (to, getattr(event, "peer", None)) in ends)
        for name, peer in sorted(ends):
            self._post(self.now, name, events.Disconnected(peer))

    def mend_session(self, first: str, second: str) -> None:
        if frozenset((first, second)) in self._cut and self.crashed.isdisjoint((first, second)):
            self._cut.remove(frozenset((first, second)))
            for name, other in ((first, second), (second, first)):
                self._post(self.now, name, events.Connected(self.network.domains[other].asn))

    def flip_link(self, link: int, *, up: bool) -> None:
        (self._links_down.discard if up else self._links_down.add)(link)
        for name in dict.fromkeys(map(self.network.domain_of, self.network.links[link].ends)):
            self._post(self.now, name, events.LinkChanged(link, up))

    def _discard(self, unwanted: Any) -> None:
        self._queue[:] = sorted(entry for entry in self._queue if not unwanted(*entry[2:]))
        self._in_flight = sum(not isinstance(entry[3], events.Tick) for entry in self._queue)

    def _post(self, when: float, name: str, event: events.Event) -> None:
        if isinstance(event, events.Command):
            self._asked_of[event.ticket] = name
        super()._post(when, name, event)

    def _handle(self, name: str, event: events.Event) -> None:
        if name not in self.crashed:
            super()._handle(name, event)
        elif isinstance(event, events.Command):
            self._waiting.pop(event.ticket)(InputError(f"the controller of domain {name} has stopped"))

    def _perform(self, name: str, action: events.Action) -> None:
        if isinstance(action, events.Save) and action.value is None:
            self.disks[name].pop(action.key, None)
        elif isinstance(action, events.Save):
            self.disks[name][action.key] = json.dumps(action.value)
        elif isinstance(action, events.HangUp) and isinstance(action.peer, int):
            self._cut.add(frozenset((name, self._names[action.peer])))
        super()._perform(name, action)

    def _transmit(self, sender: str, peer: int, event: events.Event) -> None:
        lost = sender in self.silent or frozenset((sender, self._names[peer])) in self._cut
        if not lost or isinstance(event, events.Disconnected):
            super()._transmit(sender, peer, event)
