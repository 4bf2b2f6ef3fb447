"""What each of a domain's switches should hold, and how that changes with each flow and route."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator
from itertools import count

from ...agent.reserving.path_segments import match_of
from ...agent.runtime.events import Flow
from ...agent.tables.best_effort import RouteKey
from ...model.network import DomainSlice
from ...pcep.extensions import HoldAs
from .base_rules import fixed_rules, route_rules
from .flow_rules import NumberedFlow, hop_entries
from .reconciler import TableChange, replacing
from .rules import Entry, Pipeline
from .wiring import wirings_of

Changes = dict[str, TableChange]  # by switch


class DomainRules:
    """A domain's flows and routes. A flow's changes depend only on its siblings, the few that have its match."""

    def __init__(self, ted: DomainSlice, pipeline: Pipeline) -> None:
        self.pipeline = pipeline
        self.flows: dict[Flow, NumberedFlow] = {}  # the latest last, since its rules count
        self._siblings: dict[Hashable, list[NumberedFlow]] = {}
        self._spare_meters: list[int] = []
        self._new_meters = count(pipeline.first_meter, 2)
        self.learn(ted)

    def learn(self, ted: DomainSlice) -> None:
        self.wirings = wirings_of(ted, self.pipeline)
        self._routes: dict[RouteKey, int] = {}

    def wanted(self, switch: str, open_vswitch: bool) -> Iterator[Entry]:
        """Every entry of one switch, from nothing but the slice, the flows and the routes."""
        yield from self._flow_entries(switch, self.flows.values())
        yield from fixed_rules(self.wirings[switch], open_vswitch)
        for to, port in self._routes.items():
            if to.switch == switch:
                yield from route_rules(self.wirings[switch], to.address, to.length, port)

    def set_routes(self, routes: dict[RouteKey, int]) -> Changes:
        old, new = defaultdict[str, list[Entry]](list), defaultdict[str, list[Entry]](list)
        for entries, these, others in ((old, self._routes, routes), (new, routes, self._routes)):
            for to, port in sorted(these.items() - others.items()):
                entries[to.switch] += route_rules(self.wirings[to.switch], to.address, to.length, port)
        self._routes = routes
        return {switch: replacing(old[switch], new[switch]) for switch in sorted({*old, *new})}

    def install(self, flow: Flow, queue: int) -> Changes:
        """The changes that install a flow, or give an installed one its new role."""
        siblings = self._siblings.setdefault(match_of(flow.demand), [])
        if earlier := self.flows.pop(flow, None):
            siblings.remove(earlier)
            self._spare_meters.append(earlier.meter)
        meter = self._spare_meters.pop() if self._spare_meters else next(self._new_meters)
        # The path that a backup protects now has somewhere to turn to.
        protected = [each for each in siblings if (flow.role, each.flow.role) == (HoldAs.STANDBY, HoldAs.WORKING)]
        numbered = self.flows[flow] = NumberedFlow(flow, meter, queue)
        siblings.append(numbered)
        return self._changes(flow, [], [numbered, *protected])

    def remove(self, flow: Flow) -> Changes:
        numbered, siblings = self.flows.pop(flow), self._siblings[match_of(flow.demand)]
        siblings.remove(numbered)
        if not siblings:
            del self._siblings[match_of(flow.demand)]
        self._spare_meters.append(numbered.meter)
        # A reservation's new path overwrites the old one's rules where they meet. If it is withdrawn, they come back.
        return self._changes(flow, [numbered], siblings)

    def _changes(self, flow: Flow, old: list[NumberedFlow], new: list[NumberedFlow]) -> Changes:
        switches = (hop.switch for hop in flow.hops)
        return {at: replacing(self._flow_entries(at, old), self._flow_entries(at, new)) for at in switches}

    def _flow_entries(self, switch: str, flows: Iterable[NumberedFlow]) -> Iterator[Entry]:
        for each in flows:
            for index in (index for index, hop in enumerate(each.flow.hops) if hop.switch == switch):
                siblings = self._siblings.get(match_of(each.flow.demand), ())
                yield from hop_entries(self.wirings[switch], each, index, siblings)
