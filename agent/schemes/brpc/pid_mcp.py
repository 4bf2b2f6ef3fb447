"""pID-MCP by Bertrand, Lahoud, Molnár and Texier: a domain's segments do not depend on what the next one offers."""

from dataclasses import dataclass
from operator import attrgetter

from ....routing.labels import Label, non_dominated
from ...settings import RequestRefused
from ..route import Route
from .backward import entries
from .id_mcp import IdMcpScheme
from .sequence import Step


@dataclass(frozen=True)
class PIdMcp(IdMcpScheme):
    """While the next domain works, it finds all non-dominated segments to each exit, and then only joins. Exact."""

    async def routes(self, step: Step) -> list[Route]:
        search, criteria, starts = step.search, step.search.criteria, entries(step.search, step.upstream)

        async def offers() -> list[Label] | Exception:
            try:
                return (await step.offers())[0]
            except (RequestRefused, ValueError) as refusal:  # a task must not end with one
                return refusal

        asking = search.domain.tasks.spawn(offers())
        await search.domain.tasks.pause()  # so that the request is on its way first
        ends = search.graph.far_ends(step.downstream) if step.downstream else [search.destination or 0]
        segments = {
            end: await search.solver.solve_backwards([Label(end, criteria.zero)], starts, False) for end in ends
        }
        if isinstance(seeds := await asking, Exception):
            raise seeds
        joined = [
            Route(segment.start, segment.arcs, weights, seed.arc)
            for seed in seeds
            for segment in segments[seed.node]
            if criteria.allows(weights := criteria.join(segment.weights, seed.weights))
        ]
        by_start = ([route for route in joined if route.start == start] for start in sorted(starts))
        return [route for routes in by_start for route in non_dominated(routes, attrgetter("weights"))]
