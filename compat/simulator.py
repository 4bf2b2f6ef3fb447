"""The simulator's released verbs. Those that change a link wait for the network to settle."""

from dataclasses import replace
from typing import Any

from ..agent.runtime import events
from ..model.metrics import Values
from ..model.results import Result
from ..simulation.simulator import Simulator
from .extending import adds_to


@adds_to(Simulator)
def current(self: Simulator, result: Result) -> tuple[Result, str]:
    """A reservation as it is now, perhaps rerouted, and its state."""
    entry = self.agents[self._keeper(result)].query.reservation(result.outcome.id)
    return self.result(result.request, entry.outcome), entry.state


@adds_to(Simulator)
def modify(self: Simulator, result: Result, **changes: object) -> Result:
    changed = self.change(result, **changes)
    backup = changed.backup and replace(changed.backup, request=result.request)
    return replace(changed, request=result.request, backup=backup)


@adds_to(Simulator)
def set_link(self: Simulator, link: int, *, up: bool) -> None:
    (self._links_down.discard if up else self._links_down.add)(link)
    _tell_at_once(self, link, events.LinkChanged(link, up))


@adds_to(Simulator)
def revalue_link(self: Simulator, link: int, values: Values) -> None:
    """Change a link both ways, in the model's units. Capacity is "peak"."""
    self._keep_values(self.network.links[link], values)
    _tell_at_once(self, link, *(events.LinkRevalued(link, way, values) for way in (0, 1)))


def _tell_at_once(simulator: Simulator, link: int, *news: Any) -> None:
    """The news goes ahead of whatever else is due at this moment, unlike that of `apply`."""
    for name in dict.fromkeys(map(simulator.network.domain_of, simulator.network.links[link].ends)):
        for event in news:
            simulator._handle(name, event)
    simulator.settle()
