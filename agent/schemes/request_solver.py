"""The label searches that one request makes in one domain, with pauses and within a limit of steps."""

from collections.abc import AsyncIterator, Callable, Iterable, Sequence
from typing import Any

from ...routing.criteria import Criteria
from ...routing.kernel_fallback import LabelSearch
from ...routing.labels import Label, Vector
from ...routing.solver import Solver
from ..settings import RequestRefused
from ..view import DomainView
from .route import Reached, Route
from .usable_links import UsableLinks

_STEPS_A_TURN = 50_000


class RequestSolver:
    def __init__(self, domain: DomainView, links: UsableLinks, criteria: Criteria) -> None:
        self.largest_front = self._steps = 0
        self._domain, self._graph, self._links, self._criteria = domain, domain.graph, links, criteria

    def look_ahead(self, ends: Iterable[int], backwards: bool = False) -> Callable[[int], Vector] | None:
        """For a search towards `ends`, the least weights between each node and the nearest of them."""
        if self._criteria.widest:
            return None
        trees = [self._graph.tree(ends, name, not backwards).distance for name in self._criteria.names]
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
        criteria = self._criteria
        if by_tightness:
            options["score"] = criteria.tightness
        if criteria.widest:
            solver = Solver(self._links.adjacency(backwards), 1, whole_trees=True)
            options.update(combine=max, ahead=None)
        else:
            solver = self._graph.solver(criteria.names, backwards)
        return solver.search(
            [seed[:2] for seed in seeds], tuple(ends), criteria.limits, self._links.blocked(), **options
        )

    async def paths(self, run: LabelSearch) -> AsyncIterator[Reached]:
        """What a search finds. The agent may do other work now and then. Raises RequestRefused past the limit."""
        while True:
            before = run.steps
            stopped = run.advance(before + _STEPS_A_TURN)
            await self._spend(run.steps - before, run.largest_front)
            found = run.take()
            for seed, node, weights, arcs in found:
                yield Reached(seed, node, tuple(map(int, weights)), tuple(arcs))
            if stopped and not found:
                return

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
        if self._steps > (most := self._domain.settings.search_steps):
            raise RequestRefused(f"domain {self._domain.name} reached its limit of {most:,} search steps")
        if self._steps // _STEPS_A_TURN > turns:
            await self._domain.tasks.pause()
