"""Source routing on advertised state: a baseline that needs the whole topology, so only the simulator has it."""

from dataclasses import dataclass
from itertools import groupby
from typing import ClassVar

from ....model.metrics import UNLIMITED, Metrics
from ....model.request import Request
from ....pcep.envelope import Envelope, Item
from ....routing import labels
from ....routing.labels import Label, Vector
from ...settings import RequestRefused
from ...view import DomainView
from ..base import Finding, Scheme
from ..route import Route
from ..search import Search
from .scheme import SPARE_HOPS, Imprecise


@dataclass(frozen=True)
class SourceRouting(Scheme, Imprecise):
    """The least-cost path that the advertisements allow. Its set-up fails where the real links do not."""

    SIMULATOR_ONLY = True
    ATTEMPTS = 1
    HOP_LIMIT: ClassVar[bool] = False

    def __post_init__(self) -> None:
        self.check_ranges()

    def check(self, request: Request, metrics: Metrics) -> None:
        self.require_only(request, ("delay", "bandwidth"))

    def prepare(self, domain: DomainView, one_way: bool = False) -> None:
        self.table(domain, one_way)

    async def answer(self, search: Search, peer: int, asked: Envelope) -> list[Item]:
        raise RequestRefused("source routing asks no other domain")

    async def find(self, search: Search, via: tuple[str, ...]) -> Finding:
        searches = [each for opened in search.domain.everyone if (each := opened(search.tag, search.demand)).may_cross]
        numbers = {node.address: 0 for each in searches for node in each.graph.nodes}
        numbers = {address: number for number, address in enumerate(numbers)}
        adjacency: list[list[tuple[int, Vector, int]]] = [[] for _ in numbers]
        owners: list[tuple[Search, int]] = []
        for each in searches:
            for arc, state in self.table(each.domain, search.demand.one_way).settled_local.items():
                tail, head = (
                    numbers[each.graph.nodes[end].address]
                    for end in (each.graph.arcs[arc].tail, each.graph.arcs[arc].head)
                )
                if state.bandwidth >= search.rate:
                    adjacency[tail].append((head, (state.cost, state.delay, state.hops), len(owners)))
                    owners.append((each, arc))
        start, goal = numbers[search.demand.source], numbers.get(search.demand.destination, -1)
        most_hops = (
            labels.shortest_tree(adjacency, [start], 2).distance[goal] + SPARE_HOPS if self.HOP_LIMIT else UNLIMITED
        )
        limits = (UNLIMITED, search.bounds.get("delay", UNLIMITED), most_hops)
        for label in labels.search(adjacency, [Label(start, (0, 0, 0))], limits):
            if label.node == goal:
                weights = search.criteria.weigh(dict(zip(("cost", "delay"), label.weights)))
                return Finding(_lay_out([owners[arc] for arc in label.unwind()[1]], weights))
        return Finding(None)


class SourceRoutingHops(SourceRouting):
    HOP_LIMIT = True


def _lay_out(backwards: list[tuple[Search, int]], weights: Vector) -> Route:
    """Give each domain its stretch under a path key, so that the hold is the set-up message."""
    segments = [(owner, [arc for _, arc in steps][::-1]) for owner, steps in groupby(backwards, lambda step: step[0])]
    key = 0
    for (owner, arcs), before in zip(segments, [*segments[1:], None]):
        route = Route(owner.graph.arcs[arcs[0]].tail, tuple(arcs), weights, key)
        inside = [arc for arc in map(owner.graph.arcs.__getitem__, arcs) if owner.graph.nodes[arc.head].peer is None]
        owner.tally.messages += 2 * sum(
            arc.values["hops"] for arc in inside
        )  # the set-up and its ack, between switches
        key = owner.keys.issue(route, before[0].domain.asn) if before else 0
    return route
