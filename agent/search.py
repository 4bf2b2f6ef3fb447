"""One request as one domain sees it: what is asked, what the domain has offered, and what it has sent."""

from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Any, TypeVar

from ..pcep.extensions import Demand, Tag
from ..pcep.wire import Malformed
from ..routing.criteria import Criteria
from ..routing.errors import unknown
from ..routing.labels import Adjacency, Label, Vector
from ..routing.request import TIGHTNESS
from .books import Claim
from .events import Note
from .settings import Refused
from .state import DomainState

T = TypeVar("T")

_MOST_KEYS = 0xFFFF


@dataclass(frozen=True)
class Route:
    """A way from one of our nodes to the destination: our own arcs, then the next domain's path key."""

    start: int
    arcs: tuple[int, ...]
    weights: Vector
    onward_key: int = 0

    @classmethod
    def forwards(cls, label: Label, weights: Vector, onward_key: int = 0) -> "Route":
        """The way that a forward search took to a label."""
        seed, arcs = label.unwind()
        return cls(seed.node, tuple(reversed(arcs)), weights, onward_key)


class Search:
    def __init__(self, domain: DomainState, tag: Tag, demand: Demand) -> None:
        self.domain = domain
        self.graph = domain.graph
        self.tag = tag
        self.demand = demand
        self.bounds = {bound.metric: bound.value for bound in demand.bounds}
        metrics = domain.known.metrics
        for name in (*self.bounds, demand.minimize):
            if name not in metrics and (name != TIGHTNESS or name in self.bounds):
                raise unknown("metric", name, metrics)
        if demand.minimize == TIGHTNESS and all(metrics[name].is_bottleneck for name in self.bounds):
            raise Malformed("tightness without a bound")
        self.criteria = Criteria(metrics, self.bounds, demand.minimize)
        self.rate = self.bounds.get("bandwidth", 0)
        self.source = self.graph.hosts.get(demand.source)
        self.destination = self.graph.hosts.get(demand.destination)
        self.messages = self.bytes = self.crankbacks = 0
        self.counters: Counter[str] = Counter()  # a scheme's own, for the result
        self.was_held = False
        self.pre_reservations: list[Claim] = []
        self._offered: list[tuple[int, Route]] = []
        self._memory: dict[type, Any] = {}

    @property
    def may_cross(self) -> bool:
        return self.domain.known.domain.transit or self.source is not None or self.destination is not None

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

    def issue_key(self, route: Route, peer: int) -> int:
        """A path key that stands for the route, and that only this neighbour can use."""
        if len(self._offered) == _MOST_KEYS:
            raise Refused(f"domain {self.domain.name} reached its limit of {_MOST_KEYS} paths for one request")
        self._offered.append((peer, route))
        return len(self._offered)

    def route_behind(self, key: int, peer: int) -> Route:
        if not 0 < key <= len(self._offered) or self._offered[key - 1][0] != peer:
            raise Refused(f"domain {self.domain.name} does not know path key {key}")
        return self._offered[key - 1][1]

    def available(self, arc: int) -> int:
        """The bandwidth that this request could reserve on an arc, with the way back if it needs that too."""
        free, high = self.domain.books.free, self.demand.high_priority
        ahead = free(arc, self.tag, high)
        return ahead if self.demand.one_way else min(ahead, free(arc ^ 1, self.tag, high))

    def can_use(self, arc: int) -> bool:
        """Whether an arc is up and meets the bounds on bottleneck metrics, at this moment."""
        values = self.graph.arcs[arc].values
        for name, floor in self.criteria.floors.items():
            if (self.available(arc) if name == "bandwidth" else values[name]) < floor:
                return False
        return arc not in self.graph.down

    def blocked(self) -> set[int]:
        if not self.criteria.floors:
            return self.graph.down
        return {arc for arc in range(len(self.graph.arcs)) if not self.can_use(arc)}

    def weigh(self, arc: int) -> Vector:
        if self.demand.minimize == "bandwidth":
            return self.criteria.weigh({"bandwidth": self.available(arc)})
        return self.criteria.weigh(self.graph.arcs[arc].values)

    def adjacency(self, backwards: bool = False) -> Adjacency:
        if self.criteria.widest:
            return self.graph.weighted(self.weigh, backwards)
        return self.graph.adjacency(self.criteria.names, backwards)

    def look_ahead(self, ends: Iterable[int], backwards: bool = False) -> Callable[[int], Vector] | None:
        """For a search towards `ends`, the least weights between each node and the nearest of them."""
        if self.criteria.widest:
            return None
        trees = [self.graph.tree(ends, name, not backwards).distance for name in self.criteria.names]
        return list(zip(*trees)).__getitem__

    def claim(self, arcs: Iterable[int], on_lost: Callable[[str], None] = lambda _: None) -> Claim:
        ways = (0,) if self.demand.one_way else (0, 1)
        needed = frozenset(arc ^ way for arc in arcs for way in ways)
        return Claim(self.tag, needed, self.rate, self.demand.high_priority, on_lost)

    def pre_reserve(self, routes: Iterable[Route]) -> bool:
        """Keep the routes' bandwidth, if it is there, until the source has chosen or the request is forgotten."""
        claim = self.claim(arc for route in routes for arc in route.arcs)
        if not (claim.arcs and claim.rate):
            return True
        if taken := self.domain.books.take(claim):
            self.pre_reservations.append(claim)
        return taken

    def drop_pre_reservations(self) -> None:
        while self.pre_reservations:
            self.domain.books.drop(self.pre_reservations.pop())

    def read_weights(self, weights: Vector) -> Vector:
        if len(weights) != len(self.criteria.names):
            raise Malformed("a weight vector of the wrong length")
        return weights

    def read_switch(self, address: str, among: frozenset[int]) -> int:
        node = self.graph.switches.get(address)
        if node not in among:
            raise Malformed(f"{address} is not a switch on this border")
        return node

    def describe(self, route: Route) -> str:
        nodes = [route.start, *(self.graph.arcs[arc].head for arc in route.arcs)]
        return f"{' '.join(self.graph.nodes[node].name for node in nodes)}: {self.criteria.show(route.weights)}"


class Searches:
    """The requests that a domain has heard of lately."""

    def __init__(self, domain: DomainState) -> None:
        self.by_tag: dict[Tag, Search] = {}
        self._domain = domain

    def open(self, tag: Tag, demand: Demand) -> Search:
        if tag not in self.by_tag:
            self.by_tag[tag] = Search(self._domain, tag, demand)
            self._domain.tasks.after(
                self._domain.settings.search_s, lambda: self.by_tag.pop(tag).drop_pre_reservations(), background=True
            )
        self.by_tag[tag].start_attempt(demand.attempt)
        return self.by_tag[tag]

    def count(self, tag: Tag, size: int) -> None:
        if search := self.by_tag.get(tag):
            search.messages += 1
            search.bytes += size
