"""One request as one domain sees it: what is asked, what the domain has offered, and what it has sent."""

from collections import Counter
from collections.abc import AsyncIterator, Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, NamedTuple, TypeVar

from ...model.errors import unknown
from ...model.metrics import Values
from ...model.request import TIGHTNESS, avoided_by
from ...pcep.extensions import Demand, Tag, owner_of
from ...pcep.wire import Malformed
from ...routing.criteria import Criteria
from ...routing.kernel_fallback import LabelSearch
from ...routing.labels import STEPS_A_LABEL, Adjacency, Label, Vector
from ...routing.solver import Solver
from ..runtime.events import Note
from ..settings import RequestRefused
from ..view import DomainView
from .exclusions import links_at
from .resource_ids import MARK, ResourceIds

T = TypeVar("T")

_MOST_KEYS = 0xFFFF
_STEPS_A_TURN = 50_000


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


class Reached(NamedTuple):
    """A search's path from its nth seed to one of its ends. `arcs` run from there back to the seed."""

    seed: int
    node: int
    weights: Vector
    arcs: tuple[int, ...]


class Search:
    def __init__(self, domain: DomainView, tag: Tag, demand: Demand) -> None:
        self.domain = domain
        self.graph = domain.graph
        self.tag = tag
        self.demand = demand
        self.owner = owner_of(tag, demand)
        self.places = [place for bound in demand.bounds if (place := avoided_by(bound.metric))]
        self.heeds_policy = True  # only an inquiry may not
        self._steps = self.largest_front = 0
        self.bounds = {bound.metric: bound.value for bound in demand.bounds if not avoided_by(bound.metric)}
        metrics = domain.ted.metrics
        for name in (*self.bounds, demand.minimize):
            if name not in metrics and (name != TIGHTNESS or name in self.bounds):
                raise unknown("metric", name, metrics)
        if demand.minimize == TIGHTNESS and all(metrics[name].is_bottleneck for name in self.bounds):
            raise Malformed("tightness without a bound")
        self.criteria = Criteria(metrics, self.bounds, demand.minimize)
        self.rate = self.bounds.get("bandwidth", 0)
        # A router's path may start or end at a switch. Only its own domain may ask about an interior one.
        find = (
            partial(self.graph.own_node, interior=tag.origin == domain.asn)
            if demand.is_tunnel
            else self.graph.hosts.get
        )
        self.source, self.destination = find(demand.source), find(demand.destination)
        self.label = 0  # by which the source's router enters the path
        self.unbooked: list[Values] = []  # the offers of neighbours without our extensions; a key is a place here
        self.messages = self.bytes = self.crankbacks = 0
        self.counters: Counter[str] = Counter()  # a scheme's own, for the result
        self.was_held = False
        self.pre_reservations: list[Callable[[], None]] = []
        self.offered: list[tuple[int, Route]] = []
        self._memory: dict[type, Any] = {}

    @cached_property
    def avoided(self) -> set[int]:
        """Links, as half their arcs' numbers."""
        resources = [
            int(name[1:]) for name, *_ in self.places if name[:1] == MARK and name[1:].isdecimal() and len(name) < 30
        ]
        named = links_at(self.domain.ted, self.places) if len(self.places) > len(resources) else set()
        return named | (ResourceIds(self.domain, self.tag, self.demand).links_using(resources) if resources else set())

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

    def issue_key(self, route: Route, peer: int) -> int:
        """A path key that stands for the route, and that only this neighbour can use."""
        if len(self.offered) == _MOST_KEYS:
            raise RequestRefused(f"domain {self.domain.name} reached its limit of {_MOST_KEYS} paths for one request")
        self.offered.append((peer, route))
        return len(self.offered)

    def route_behind(self, key: int, peer: int) -> Route:
        if not 0 < key <= len(self.offered) or self.offered[key - 1][0] != peer:
            raise RequestRefused(f"domain {self.domain.name} does not know path key {key}")
        return self.offered[key - 1][1]

    def available(self, arc: int) -> int:
        """The bandwidth that this request could reserve on an arc, with the way back if it needs that too."""
        free, high = self.domain.bandwidth.free, self.demand.high_priority
        ahead = free(arc, self.owner, high)
        return ahead if self.demand.one_way else min(ahead, free(arc ^ 1, self.owner, high))

    def can_use(self, arc: int) -> bool:
        """Whether an arc is up and meets the bounds on bottleneck metrics, at this moment."""
        values = self.graph.arcs[arc].values
        for name, floor in self.criteria.floors.items():
            if (self.available(arc) if name == "bandwidth" else values[name]) < floor:
                return False
        return arc not in self.graph.down and arc // 2 not in self.avoided

    def blocked(self) -> set[int]:
        """All arcs that fail `can_use`."""
        doubtful = set(self.avoided)
        for name, floor in self.criteria.floors.items():
            if name == "bandwidth":
                doubtful.update(arc // 2 for arc in self.domain.bandwidth.maybe_short_of(floor))
            else:
                doubtful.update(number // 2 for number, arc in enumerate(self.graph.arcs) if arc.values[name] < floor)
        return self.graph.down | {arc for link in doubtful for arc in (2 * link, 2 * link + 1) if not self.can_use(arc)}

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

    def start(
        self,
        seeds: Sequence[Label],
        ends: Iterable[int],
        *,
        backwards: bool = False,
        by_tightness: bool = False,
        **options: Any,
    ) -> LabelSearch:
        """A label search over the arcs that the request can use. `options` are those of `Solver.search`."""
        criteria = self.criteria
        if by_tightness:
            options["score"] = criteria.tightness
        if criteria.widest:
            solver = Solver(self.adjacency(backwards), 1, whole_trees=True)
            options.update(combine=max, ahead=None)
        else:
            solver = self.graph.solver(criteria.names, backwards)
        return solver.search([seed[:2] for seed in seeds], tuple(ends), criteria.limits, self.blocked(), **options)

    async def paths(self, run: LabelSearch) -> AsyncIterator[Reached]:
        """What a search finds. It lets the agent do other work now and then, and raises Refused past the limit."""
        while True:
            before = run.steps
            stopped = run.advance(before + _STEPS_A_TURN)
            await self._spend(run.steps - before, run.largest_front)
            found = run.take()
            for seed, node, weights, arcs in found:
                yield Reached(seed, node, tuple(map(int, weights)), tuple(arcs))
            if stopped and not found:
                return

    async def paced(self, labels: Iterable[Label]) -> AsyncIterator[Label]:
        """A search of the scheme's own, with the rests and the limit of `paths`."""
        at_node: Counter[int] = Counter()
        for label in labels:
            at_node[label.node] += 1
            yield label
            await self._spend(at_node[label.node] + STEPS_A_LABEL, at_node[label.node])

    async def solve_backwards(
        self, seeds: list[Label], starts: frozenset[int], first_only: bool, **options: Any
    ) -> list[Route]:
        """Every non-dominated route from `starts` to a seed. `options` are those of `start`."""
        routes = []
        async for found in self.paths(self.start(seeds, starts, backwards=True, first_only=first_only, **options)):
            routes.append(Route(found.node, found.arcs, found.weights, seeds[found.seed].arc))
            if first_only:
                break
        return routes

    async def _spend(self, steps: int, front: int) -> None:
        turns, self.largest_front = self._steps // _STEPS_A_TURN, max(self.largest_front, front)
        self._steps += steps
        if self._steps > (most := self.domain.settings.search_steps):
            raise RequestRefused(f"domain {self.domain.name} reached its limit of {most:,} search steps")
        if self._steps // _STEPS_A_TURN > turns:
            await self.domain.tasks.pause()

    def pre_reserve(self, routes: Iterable[Route]) -> bool:
        """Keep the routes' bandwidth, if it is there, until the source has chosen or the request is forgotten."""
        arcs = [arc for route in routes for arc in route.arcs]
        if not (arcs and self.rate):
            return True
        if undo := self.domain.bandwidth.set_aside(self.tag, self.demand, arcs):
            self.pre_reservations.append(undo)
        return undo is not None

    def drop_pre_reservations(self) -> None:
        while self.pre_reservations:
            self.pre_reservations.pop()()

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
