"""Per-domain computation (RFC 5152): each domain picks its own best segment, going forwards."""

from collections.abc import AsyncIterator
from dataclasses import dataclass

from ...pcep.extensions import Arrival
from ...routing import labels
from ...routing.labels import Label
from ...routing.specs import require
from ..search import Route, Search
from .sequence import AlongSequence, Step


@dataclass(frozen=True)
class PerDomain(AlongSequence):
    """After a refusal downstream a domain cranks back, until it has tried `exits` of the next one's borders."""

    exits: int = 3

    def __post_init__(self) -> None:
        require(1 <= self.exits <= 1000, "exits must be from 1 to 1000")

    async def routes(self, step: Step) -> list[Route]:
        search, start = step.search, _start(step)
        attempt = -1
        async for label in _best_to_each(search, start, step.downstream):
            if (attempt := attempt + 1) == self.exits:
                break
            segment = Route.forwards(label, label.weights)
            search.crankbacks += attempt > 0
            verb = "cranks back, and picks" if attempt else "picks"
            search.note(lambda: f"{verb} {search.describe(segment)} so far")
            seeds, _ = await step.offers(Arrival(search.graph.nodes[label.node].address, label.weights))
            for seed in seeds:
                weights = seed.weights
                for arc in segment.arcs:
                    weights = search.criteria.join(weights, search.weigh(arc))
                return [Route.forwards(label, weights, seed.arc)]
        return []


def _start(step: Step) -> Label:
    search = step.search
    if step.upstream is None:
        assert search.source is not None
        return Label(search.source, search.criteria.zero)
    arrival = step.asked.one(Arrival)
    node = search.read_switch(arrival.switch, search.graph.borders(step.upstream))
    return Label(node, search.read_weights(arrival.weights))


async def _best_to_each(search: Search, start: Label, downstream: int | None) -> AsyncIterator[Label]:
    """The best feasible path to each border of the next domain, or to the destination. Best first."""
    criteria = search.criteria
    ends = set(search.graph.far_ends(downstream)) if downstream else {search.destination or 0}
    found = labels.search(
        search.adjacency(),
        [start],
        criteria.limits,
        ahead=search.look_ahead(frozenset(ends)),
        blocked=search.blocked(),
        score=criteria.score,
        combine=criteria.combine,
    )
    async for label in search.paced(found):
        if label.node in ends:
            ends.remove(label.node)
            yield label
