"""HID-MCP by Frikha and Lahoud: combine precomputed segments, and compute on demand only when that fails."""

from dataclasses import dataclass
from math import inf
from operator import itemgetter

from ....model.specs import require
from ....routing.labels import Label, non_dominated
from ...view import DomainView
from ..brpc.backward import entries, extend, note_pruned
from ..brpc.sequence import AlongSequence, Step
from ..brpc.vspt import describe_seed
from ..route import Route
from ..search import Search
from .messages import Crankback, Hierarchy
from .precomputed_paths import PrecomputedPaths


@dataclass(frozen=True)
class HidLocal(AlongSequence):
    """Where combination fails, that domain alone computes on demand.

    k: the most labels that a node keeps. l: the most VSPH entries that a domain extends.
    period, threshold: when segments are refreshed, in seconds and as a share of a link's capacity.
    """

    k: float = 2
    l: float = 2  # noqa: E741  (the paper's name)
    period: float = 30
    threshold: float = 0.2

    def __post_init__(self) -> None:
        for count in (self.k, self.l):
            require(count == inf or (count >= 1 and count == int(count)), "k and l are 1 or more, whole, or inf")
        require(self.period >= 0.1, "period must be at least 0.1 s")

    def prepare(self, domain: DomainView, one_way: bool = False) -> None:
        super().prepare(domain)
        domain.table(PrecomputedPaths, self.period, self.threshold)

    async def routes(self, step: Step) -> list[Route]:
        seeds, _ = await step.offers()
        return self._combine(step, seeds) or await self._on_demand(step, seeds)

    def _combine(self, step: Step, seeds: list[Label]) -> list[Route]:
        search, criteria = step.search, step.search.criteria
        table = search.domain.table(PrecomputedPaths, self.period, self.threshold)
        blocked, floors = search.links.blocked(), tuple(criteria.floors)
        routes = []
        for start in sorted(entries(search, step.upstream)):
            joined = [
                (criteria.join(own, seed.weights), arcs, seed.arc)
                for seed in seeds
                for arcs, own in table.between(start, seed.node, criteria.names, floors)
                if blocked.isdisjoint(arcs)
            ]
            routes += [
                Route(start, arcs, weights, key)
                for weights, arcs, key in non_dominated(joined, itemgetter(0))
                if criteria.allows(weights)
            ]
        if seeds:
            search.tally.counters["combinations"] += 1
            search.tally.counters["combined"] += bool(routes)
            search.note(lambda: f"combines precomputed segments: {len(routes) or 'none'} feasible")
        if routes:
            note_pruned(search, seeds, routes)
        step.extras = [Hierarchy(on_demand=False)]
        return routes

    async def _on_demand(self, step: Step, seeds: list[Label]) -> list[Route]:
        search = step.search
        if not seeds:
            return []
        search.note(lambda: f"computes on demand, with TAMCRA (k={self.k:g}, l={self.l:g})")
        step.extras = [Hierarchy(on_demand=True)]
        return await extend(
            search, self._most_promising(search, seeds, step.upstream), step.upstream, keep=self.k, by_tightness=True
        )

    def _most_promising(self, search: Search, seeds: list[Label], upstream: int | None) -> list[Label]:
        criteria = search.criteria
        look_aheads = [search.solver.look_ahead([start], backwards=True) for start in entries(search, upstream)]
        ranked = []
        for seed in seeds:
            estimates = [criteria.join(seed.weights, ahead(seed.node)) for ahead in look_aheads if ahead]
            costs = [(criteria.tightness(estimate), estimate) for estimate in filter(criteria.allows, estimates)]
            if costs:
                ranked.append((min(costs), seed))
            else:
                search.note(lambda: f"prunes {describe_seed(search, seed)}; look-ahead rules it out")
        if search.destination is None:
            search.tally.counters.update(looked_ahead=len(seeds), ruled_out=len(seeds) - len(ranked))
        ranked.sort()
        kept = int(min(self.l, len(ranked)))
        for _, seed in ranked[kept:]:
            search.note(lambda: f"prunes {describe_seed(search, seed)}; it is not among the best l")
        return [seed for _, seed in ranked[:kept]]


@dataclass(frozen=True)
class HidCrankback(HidLocal):
    """Where combination fails, a crankback goes to the destination domain, and all compute on demand."""

    async def routes(self, step: Step) -> list[Route]:
        search = step.search
        if crankback := step.asked.get(Crankback):
            search.note(lambda: "receives the crankback")
            return await self._on_demand(step, (await step.offers(crankback))[0])
        seeds, reply = await step.offers()
        if not seeds or reply.get(Hierarchy) == Hierarchy(on_demand=True):
            return await self._on_demand(step, seeds)
        if routes := self._combine(step, seeds):
            return routes
        if step.downstream is not None:
            search.note(lambda: "cranks back to the destination domain")
            search.tally.crankbacks += 1
            seeds, _ = await step.offers(Crankback(search.domain.asn))
        return await self._on_demand(step, seeds)
