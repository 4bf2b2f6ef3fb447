"""The simulator's released verbs. Those that change a link wait for the network to settle."""

from collections import defaultdict
from dataclasses import replace
from typing import Any

from ..agent.runtime import events
from ..model.metrics import Values
from ..model.network import Link, Network
from ..model.results import Result
from ..simulation.simulator import Simulator
from ..topos.editing import Editor
from .extending import adds_to, around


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
    """Change a link both ways, in the model's units. Capacity is "peak". `network` stays as it was."""
    found = self.network.links[link]
    _given(self)[found.ends, found.ports] |= {name: (found.values[0][name], value) for name, value in values.items()}
    _tell_at_once(self, link, *(events.LinkRevalued(link, way, values) for way in (0, 1)))


def _given(simulator: Simulator) -> Any:
    """What `revalue_link` gave each link: by metric, the network's own value at the time, and the new one."""
    return vars(simulator).setdefault("_given", defaultdict(dict))


def _revalued(simulator: Simulator, network: Network) -> Network:
    """The network with the values that were given, except where its own have changed since."""
    if not (given := _given(simulator)):
        return network
    editor = Editor(network)
    for link in (link for link in network.links if (link.ends, link.ports) in given):
        values = given[link.ends, link.ports].items()
        editor.revalue(link, {name: new for name, (own, new) in values if link.values[0][name] == own})
    return editor.network


@around(Simulator, "_start_agent")
def _start_agent(live: Any, self: Simulator, name: str, records: dict[str, Any]) -> None:
    own, self.network = self.network, _revalued(self, self.network)
    live(self, name, records)
    self.network = own


@around(Simulator, "change_network")
def _change_network(live: Any, self: Simulator, network: Network) -> None:
    self.network = _revalued(self, self.network)
    live(self, _revalued(self, network))
    self.network = network


@around(Simulator, "_keep_values")
def _keep_values(live: Any, self: Simulator, link: Link, values: Values) -> None:
    for name in values:
        _given(self).get((link.ends, link.ports), {}).pop(name, None)
    live(self, link, values)


def _tell_at_once(simulator: Simulator, link: int, *news: Any) -> None:
    """The news goes ahead of whatever else is due at this moment, unlike that of `apply`."""
    for name in simulator._owners(simulator.network.links[link]):
        for event in news:
            simulator._handle(name, event)
    simulator.settle()
