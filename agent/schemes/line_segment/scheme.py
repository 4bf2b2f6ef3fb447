"""Routing under two bottleneck metrics by distance vector, after Leung, Lui, Leung and Baker.

The source judges a request from its own table. The request then goes hop by hop to borders whose advertisements
promise enough, over links that really have it, and cranks back from a dead end.
"""

from dataclasses import dataclass, field
from typing import Literal

from ....model.errors import InputError
from ....model.metrics import Metrics
from ....model.request import Request
from ....model.specs import require
from ....pcep.envelope import Envelope, Item
from ....routing import labels
from ....routing.labels import Label
from ...settings import RequestRefused
from ...tables.path_vector import DRIFT, drift_parameter
from ...view import DomainView
from ..base import Finding, Scheme
from ..exact.messages import Completion, Explore
from ..exact.scheme import Exact, back_through_the_source
from ..messages import Arrival
from ..route import Route
from ..search import Search
from .tables import LineSegments, Staircases


@dataclass
class _Visited:
    fronts: dict[int, list[labels.Vector]] = field(default_factory=dict)


@dataclass(frozen=True)
class Staircase(Scheme):
    """Advertises every representative point. Once its tables have settled it finds a path if there is one."""

    s: str = "peak"
    w: str = "bandwidth"
    drift: float = field(default=DRIFT, kw_only=True)

    def __post_init__(self) -> None:
        require(self.s != self.w, "s and w must be two different metrics")
        require(self.drift < 1, "drift is a share, below 1")

    def table(self, domain: DomainView, one_way: bool) -> Staircases:
        return domain.table(Staircases, self.s, self.w, self._ways(one_way), *drift_parameter(self.drift))

    def check(self, request: Request, metrics: Metrics) -> None:
        bottlenecks = [name for name, metric in metrics.items() if metric.is_bottleneck]
        if self.s not in bottlenecks or self.w not in bottlenecks:
            raise InputError(f"s and w must be bottleneck metrics: {', '.join(bottlenecks)}")
        self.require_only(request, (self.s, self.w))

    async def has_news(self, search: Search, since: float) -> bool:
        return await self.table(search.domain, search.demand.one_way).rebuilt_since(since)

    def prepare(self, domain: DomainView, one_way: bool = False) -> None:
        self.table(domain, one_way)

    async def find(self, search: Search, via: tuple[str, ...]) -> Finding:
        assert search.source is not None
        route = await self._forward(search, Label(search.source, search.criteria.zero))
        return Finding(route) if route else await back_through_the_source(search)

    async def answer(self, search: Search, peer: int, asked: Envelope) -> list[Item]:
        if asked.get(Explore):
            return await Exact().answer(search, peer, asked)
        arrival = asked.one(Arrival)
        start = Label(
            search.read_switch(arrival.switch, search.graph.borders(peer)), search.read_weights(arrival.weights)
        )
        if search.may_cross and (route := await self._forward(search, start)):
            return [Completion(0, search.keys.issue(route, peer), route.weights)]
        search.note(lambda: "is at a dead end, and cranks back")
        search.tally.crankbacks += 1
        return []

    def _ways(self, one_way: bool) -> str:
        return "one-way" if one_way and "bandwidth" in (self.s, self.w) else "two-way"

    async def _forward(self, search: Search, start: Label) -> Route | None:
        # A switch is reached once for each request. What lies beyond it is then already someone's to try.
        visited, graph = search.memory(_Visited).fronts, search.graph
        reached = list(
            labels.search(
                search.links.adjacency(),
                [start],
                search.criteria.limits,
                blocked=search.links.blocked(),
                keep=1,
                fronts=visited,
            )
        )
        for label in reached:
            if label.node == search.destination:
                return Route.forwards(label, label.weights)
        table = self.table(search.domain, search.demand.one_way)
        rows = table.settled.get(table.row_of(search.demand.destination), {})
        wanted = [search.bounds.get(m, 0) for m in (self.s, self.w)]
        promising = [
            each for each in reached if each.node in rows and table.promises(rows[each.node], (wanted[0], wanted[1]))
        ]
        search.note(lambda: f"finds in its table {len(promising) or 'no'} borders that promise enough")
        for label in sorted(promising, key=lambda each: len(each.unwind()[1]) + rows[each.node][0]):
            far_end = graph.nodes[label.node]
            search.note(lambda: f"forwards along {search.describe(Route.forwards(label, label.weights))} so far")
            try:
                asking: list[Item] = [search.demand, Arrival(far_end.address, label.weights)]
                found = (await search.domain.peers.call(far_end.peer or 0, search.tag, asking)).get(Completion)
            except RequestRefused:
                continue
            if found:
                return Route.forwards(label, search.read_weights(found.weights), found.key)
        return None


@dataclass(frozen=True)
class LineSegmentScheme(Staircase):
    """Advertises one least-squares segment in place of a staircase, and so may promise too much or too little."""

    mode: Literal["tc", "ahc"] = "tc"
    threshold: float = 0.05

    def table(self, domain: DomainView, one_way: bool) -> Staircases:
        return domain.table(
            LineSegments,
            self.s,
            self.w,
            self._ways(one_way),
            self.mode,
            str(self.threshold),
            *drift_parameter(self.drift),
        )
