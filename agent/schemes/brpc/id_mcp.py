"""Backward recursive computation: BRPC (RFC 5441), and ID-MCP by Bertrand, Lahoud, Texier and Molnár."""

from dataclasses import dataclass

from ..search import Route
from .backward import extend
from .sequence import AlongSequence, Step


@dataclass(frozen=True)
class IdMcp(AlongSequence):
    """Offers every feasible non-dominated path from each entry border. Exact for the sequence."""

    EXACT = True

    async def routes(self, step: Step) -> list[Route]:
        seeds, _ = await step.offers()
        return await extend(step.search, seeds, step.upstream)


@dataclass(frozen=True)
class Brpc(IdMcp):
    """Offers the one best path from each entry border, and so may miss when there are several bounds."""

    EXACT = False

    async def routes(self, step: Step) -> list[Route]:
        search, best_from = step.search, dict[int, Route]()
        for route in sorted(await super().routes(step), key=lambda route: search.criteria.rank(route.weights)):
            if best_from.setdefault(route.start, route) is not route:
                search.note(lambda: f"prunes {search.describe(route)}; it is not its border's best")
        return list(best_from.values())
