"""Which of a domain's links one request can use at this moment, and what each weighs for it."""

from functools import cached_property

from ...pcep.extensions import Demand, Tag, owner_of
from ...routing.criteria import Criteria
from ...routing.labels import Adjacency, Vector
from ..view import DomainView
from .exclusions import links_at
from .resource_ids import ResourceIds


class UsableLinks:
    def __init__(self, domain: DomainView, tag: Tag, demand: Demand, criteria: Criteria) -> None:
        self._domain, self._graph, self._criteria = domain, domain.graph, criteria
        self._tag, self._demand, self._owner = tag, demand, owner_of(tag, demand)

    @cached_property
    def avoided(self) -> set[int]:
        """The links that the demand excludes, as half their arcs' numbers."""
        domain, demand = self._domain, self._demand
        links = links_at(domain.ted, demand.exclusions) if demand.exclusions else set()
        if demand.excluded_resources:
            links |= ResourceIds(domain, self._tag, demand).links_using(demand.excluded_resources)
        return links

    def available(self, arc: int) -> int:
        """The bandwidth that this request could reserve on an arc, with the way back if it needs that too."""
        free, high = self._domain.bandwidth.free, self._demand.high_priority
        ahead = free(arc, self._owner, high)
        return ahead if self._demand.one_way else min(ahead, free(arc ^ 1, self._owner, high))

    def can_use(self, arc: int) -> bool:
        """Whether an arc is up and meets the bounds on bottleneck metrics, at this moment."""
        values = self._graph.arcs[arc].values
        for name, floor in self._criteria.floors.items():
            if (self.available(arc) if name == "bandwidth" else values[name]) < floor:
                return False
        return arc not in self._graph.down and arc // 2 not in self.avoided

    def blocked(self) -> set[int]:
        """The arcs that fail `can_use`."""
        doubtful = set(self.avoided)
        for name, floor in self._criteria.floors.items():
            if name == "bandwidth":
                doubtful.update(arc // 2 for arc in self._domain.bandwidth.maybe_short_of(floor))
            else:
                doubtful.update(number // 2 for number, arc in enumerate(self._graph.arcs) if arc.values[name] < floor)
        return self._graph.down | {
            arc for link in doubtful for arc in (2 * link, 2 * link + 1) if not self.can_use(arc)
        }

    def weigh(self, arc: int) -> Vector:
        if self._demand.minimize == "bandwidth":
            return self._criteria.weigh({"bandwidth": self.available(arc)})
        return self._criteria.weigh(self._graph.arcs[arc].values)

    def adjacency(self, backwards: bool = False) -> Adjacency:
        if self._criteria.widest:
            return self._graph.weighted(self.weigh, backwards)
        return self._graph.adjacency(self._criteria.names, backwards)
