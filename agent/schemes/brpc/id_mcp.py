"""Backward recursive computation: BRPC (RFC 5441), and ID-MCP by Bertrand, Lahoud, Texier and Molnár."""

from dataclasses import dataclass, field
from statistics import fmean
from typing import Literal

from ....model.metrics import UNLIMITED
from ....model.specs import require
from ...settings import RequestRefused
from ..base import Finding
from ..route import Route
from ..search import Search
from .backward import entries, extend
from .sequence import AlongSequence, Step


@dataclass(frozen=True)
class IdMcpScheme(AlongSequence):
    """Offers every feasible non-dominated path from each entry border. Exact for the sequence.

    path: take the nth of all non-dominated paths, counting from 1.
    order: rank them by the request's objective, or by the mean ratio of their weights to the bounds.
    """

    EXACT = True

    path: int = field(default=0, kw_only=True)
    order: Literal["objective", "mean"] = field(default="objective", kw_only=True)

    async def routes(self, step: Step) -> list[Route]:
        seeds, _ = await step.offers()
        if step.upstream is None and self._wants_all:
            return await step.search.solver.solve_backwards(seeds, entries(step.search, None), False) if seeds else []
        return await extend(step.search, seeds, step.upstream)

    def choose(self, search: Search, routes: list[Route], via: tuple[str, ...]) -> Finding:
        if not (self._wants_all and routes):
            return super().choose(search, routes, via)

        def mean_ratio(route: Route) -> float:
            pairs = zip(search.criteria.metrics, route.weights, search.criteria.limits)
            return fmean(
                [metric.number(w) / metric.number(most) for metric, w, most in pairs if 0 < most < UNLIMITED] or [0]
            )

        routes.sort(
            key=lambda route: (mean_ratio(route) if self.order == "mean" else 0, search.criteria.rank(route.weights))
        )
        search.tally.counters["paths"] = len(routes)
        if self.path > len(routes):
            raise RequestRefused(f"there are only {len(routes)} non-dominated paths along the sequence")
        return Finding(routes[max(self.path - 1, 0)])

    @property
    def _wants_all(self) -> bool:
        return bool(self.path) or self.order == "mean"


@dataclass(frozen=True)
class KIdMcp(IdMcpScheme):
    """Keeps at each node only the `k` paths that are furthest from the bounds."""

    EXACT = False

    k: int = 3

    def __post_init__(self) -> None:
        require(self.k >= 1, "k must be 1 or more")

    async def routes(self, step: Step) -> list[Route]:
        search, (seeds, _) = step.search, await step.offers()
        starts = entries(search, step.upstream)
        return (
            await search.solver.solve_backwards(seeds, starts, False, keep=self.k, by_tightness=True) if seeds else []
        )


@dataclass(frozen=True)
class Brpc(IdMcpScheme):
    """Offers the one best path from each entry border, and so may miss when there are several bounds."""

    EXACT = False

    async def routes(self, step: Step) -> list[Route]:
        search, best_from = step.search, dict[int, Route]()
        for route in sorted(await super().routes(step), key=lambda route: search.criteria.rank(route.weights)):
            if best_from.setdefault(route.start, route) is not route:
                search.note(lambda: f"prunes {search.describe(route)}; it is not its border's best")
        return list(best_from.values())
