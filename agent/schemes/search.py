"""One request as one domain sees it: what is asked, and the parts with which a scheme works on it."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, TypeVar

from ...model.errors import unknown
from ...model.request import TIGHTNESS
from ...pcep.extensions import Demand, Tag, owner_of
from ...pcep.wire import Malformed
from ...routing.criteria import Criteria
from ...routing.labels import Vector
from ..runtime.events import Note
from ..view import DomainView
from .path_keys import PathKeys
from .pre_reservations import PreReservations
from .request_solver import RequestSolver
from .route import Reached, Route
from .usable_links import UsableLinks

T = TypeVar("T")


@dataclass(slots=True)
class Tally:
    """What a request has cost this domain. `counters` are a scheme's own, for the result."""

    messages: int = 0
    bytes: int = 0
    crankbacks: int = 0
    counters: Counter[str] = field(default_factory=Counter)


class Search:
    def __init__(self, domain: DomainView, tag: Tag, demand: Demand) -> None:
        self.domain, self.graph = domain, domain.graph
        self.tag, self.demand, self.owner = tag, demand, owner_of(tag, demand)
        self.bounds = {bound.metric: bound.value for bound in demand.bounds}
        metrics = domain.ted.metrics
        for name in (*self.bounds, demand.minimize):
            if name not in metrics and (name != TIGHTNESS or name in self.bounds):
                raise unknown("metric", name, metrics)
        if demand.minimize == TIGHTNESS and all(metrics[name].is_bottleneck for name in self.bounds):
            raise Malformed("tightness without a bound")
        self.criteria = Criteria(metrics, self.bounds, demand.minimize)
        self.rate = self.bounds.get("bandwidth", 0)
        # A router's path may start or end at a switch. Only its own domain may ask about an interior one.
        is_ours = tag.origin == domain.asn
        find = partial(self.graph.own_node, interior=is_ours) if demand.tunnel else self.graph.hosts.get
        self.source, self.destination = find(demand.source), find(demand.destination)
        self.label = 0  # by which the source's router enters the path
        self.heeds_policy = True  # only an inquiry may not
        self.was_held = False
        self.links = UsableLinks(domain, tag, demand, self.criteria)
        self.solver = RequestSolver(domain, self.links, self.criteria)
        self.keys, self.tally = PathKeys(domain.name), Tally()
        self.set_aside = PreReservations(domain.bandwidth, tag, demand, self.rate)
        self._memory: dict[type, Any] = {}

    @property
    def may_cross(self) -> bool:
        return self.domain.ted.domain.transit or self.source is not None or self.destination is not None

    def memory(self, kind: type[T]) -> T:
        """A scheme's own record of this request, made on first use and forgotten with the request."""
        if kind not in self._memory:
            self._memory[kind] = kind()
        record: T = self._memory[kind]
        return record

    def start_attempt(self, attempt: int) -> None:
        """Forget what an earlier attempt's search learnt: the bandwidth has changed since."""
        if attempt > self.demand.attempt:
            self.demand = replace(self.demand, attempt=attempt)
            self.was_held = False
            self._memory.clear()

    def note(self, text: Callable[[], str]) -> None:
        """Tell `route --explain` what the domain does. The text is only made if someone listens."""
        if self.domain.settings.trace and not self.demand.inquiry:
            self.domain.emit(Note(str(self.tag), text()))

    def read_weights(self, weights: Vector) -> Vector:
        if len(weights) != len(self.criteria.names):
            raise Malformed("a weight vector of the wrong length")
        return weights

    def read_switch(self, address: str, among: frozenset[int]) -> int:
        node = self.graph.switches.get(address)
        if node not in among:
            raise Malformed(f"{address} is not a switch on this border")
        return node

    def forwards(self, found: Reached, weights: Vector | None = None, onward_key: int = 0) -> Route:
        start = self.graph.arcs[found.arcs[-1]].tail if found.arcs else found.node
        return Route(start, found.arcs[::-1], weights or found.weights, onward_key)

    def describe(self, route: Route) -> str:
        nodes = [route.start, *(self.graph.arcs[arc].head for arc in route.arcs)]
        return f"{' '.join(self.graph.nodes[node].name for node in nodes)}: {self.criteria.show(route.weights)}"
