"""A simulator in which controllers crash and restart, fall silent, and lose their sessions.

It keeps its own account of faults, since its runs must repeat: a restart mends every session, even one that was cut.
"""

import json
from collections import defaultdict
from dataclasses import replace
from math import inf

from ..agent.agent import Agent
from ..agent.runtime import events
from ..agent.settings import Settings
from ..model.changes import Change, ControllerState, LinkState, SessionState, require_domain, stopped
from ..model.network import Network
from ..simulation.simulator import Simulator


class FaultySimulator(Simulator):
    """None of the faults waits for the network to settle, so they can strike in the middle of anything."""

    DIALS_WHEN_NEEDED = False

    def __init__(self, network: Network, settings: Settings | None = None) -> None:
        self.crashed: set[str] = set()
        self.silent: set[str] = set()
        self.disks: dict[str, dict[str, str]] = defaultdict(dict)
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
        for ticket in [ticket for ticket, (asked, _) in self._waiting.items() if asked == name]:
            self._waiting.pop(ticket)[1](stopped(name))

    def restart(self, name: str) -> None:
        self.crashed.discard(name)
        self._start_agent(name, {key: json.loads(value) for key, value in self.disks[name].items()})
        for neighbour in self.network.slices[name].neighbours:
            self.mend_session(name, neighbour.name)

    def cut_session(self, first: str, second: str) -> None:
        self._cut.add(frozenset((first, second)))
        self._end_session(first, second)

    def mend_session(self, first: str, second: str) -> None:
        if frozenset((first, second)) in self._cut and self.crashed.isdisjoint((first, second)):
            self._cut.remove(frozenset((first, second)))
            for name, other in ((first, second), (second, first)):
                self._post(self.now, name, events.Connected(self.network.domains[other].asn))

    def flip_link(self, link: int, *, up: bool) -> None:
        super().apply(LinkState(self.network.links[link], up))

    def apply(self, change: Change) -> None:
        match change:
            case ControllerState(name, up, silent):
                require_domain(self.network, name)
                (self.silent.add if silent else self.silent.discard)(name)
                if up == (name in self.crashed):
                    (self.restart if up else self.crash)(name)
            case SessionState(first, second, up) if (first, second) in self.network.control_delays:
                (self.mend_session if up else self.cut_session)(first, second)
            case _:
                super().apply(change)

    def _handle(self, name: str, event: events.Event) -> None:
        if name not in self.crashed:
            super()._handle(name, event)
        elif isinstance(event, events.Command):
            self._waiting.pop(event.ticket)[1](stopped(name))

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
