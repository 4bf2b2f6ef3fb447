"""Per-domain computation (RFC 5152): each domain picks its own best segment, going forwards."""

from dataclasses import dataclass

from ....model.specs import require
from ....routing.labels import Label
from ..messages import Arrival
from ..route import Route
from .sequence import AlongSequence, Step


@dataclass(frozen=True)
class PerDomain(AlongSequence):
    """After a refusal downstream a domain cranks back, until it has tried `exits` of the next one's borders."""

    exits: int = 3

    def __post_init__(self) -> None:
        require(1 <= self.exits <= 1000, "exits must be from 1 to 1000")

    async def routes(self, step: Step) -> list[Route]:
        search, tried = step.search, set[int]()
        ends = search.graph.far_ends(step.downstream) if step.downstream else [search.destination or 0]
        run = search.solver.start([_start(step)], ends, by_tightness=search.criteria.by_tightness, first_only=True)
        async for label in search.solver.paths(run):
            if label.node in tried:
                continue
            if (attempt := len(tried)) == self.exits:
                break
            tried.add(label.node)
            segment = search.forwards(label)
            search.tally.crankbacks += attempt > 0
            verb = "cranks back, and picks" if attempt else "picks"
            search.note(lambda: f"{verb} {search.describe(segment)} so far")
            seeds, _ = await step.offers(Arrival(search.graph.nodes[label.node].address, label.weights))
            for seed in seeds:
                weights = seed.weights
                for arc in segment.arcs:
                    weights = search.criteria.join(weights, search.links.weigh(arc))
                return [search.forwards(label, weights, seed.arc)]
        return []


def _start(step: Step) -> Label:
    search = step.search
    if step.upstream is None:
        assert search.source is not None
        return Label(search.source, search.criteria.zero)
    arrival = step.asked.one(Arrival)
    node = search.read_switch(arrival.switch, search.graph.borders(step.upstream))
    return Label(node, search.read_weights(arrival.weights))
