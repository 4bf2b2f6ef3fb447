"""The cheapest two paths that share nothing, by conflict-based search. It sees paths only as sets of resources.

Each of the two is the best that keeps off some resources. Where they share one, one of them must give it up, so the
search tries both ways, the cheapest first.
"""

from collections.abc import Callable, Coroutine, Iterable
from dataclasses import dataclass
from heapq import heappop, heappush
from itertools import count
from typing import Any, Generic, TypeVar

from ..settings import RequestRefused

T = TypeVar("T")
Avoided = frozenset[int]


@dataclass(frozen=True, eq=False)
class Candidate(Generic[T]):
    score: int
    uses: frozenset[int]
    path: T


Find = Callable[[list[Avoided]], Coroutine[Any, Any, list[Candidate[T] | None]]]


class PairSearch(Generic[T]):
    """The search for a pair. `find` gives the best path for each set to avoid, or raises RequestRefused at a limit."""

    def __init__(self, find: Find[T]) -> None:
        self.best: tuple[Candidate[T], Candidate[T]] | None = None
        self.stopped_by = ""
        self._find = find
        self._paths: dict[Avoided, Candidate[T] | None] = {}

    async def run(self, first: Candidate[T]) -> None:
        self._paths[frozenset()] = first
        try:
            await self._search(first)
        except RequestRefused as limit:
            self.stopped_by = str(limit)

    async def _search(self, first: Candidate[T]) -> None:
        await self._complete(first)
        if self._beats(2 * first.score):
            return
        await self._look_up(frozenset([resource]) for resource in sorted(first.uses))
        detours = {resource: self._paths[frozenset([resource])] for resource in first.uses}
        if None in detours.values():
            return  # every path has that one
        order, seen, nothing = count(), set[frozenset[Avoided]](), frozenset[int]()
        waiting = [(2 * first.score, next(order), nothing, nothing)]
        while waiting and not self._beats(waiting[0][0]):
            _, _, *avoided = heappop(waiting)
            one, other = (self._paths[each] for each in avoided)
            assert one and other
            # The resource that costs most to do without raises the bound soonest.
            resource = max(one.uses & other.uses, key=lambda each: (getattr(detours.get(each), "score", 0), each))
            children = [(avoided[0] | {resource}, avoided[1]), (avoided[0], avoided[1] | {resource})]
            await self._look_up(each for child in children for each in child)
            for child in children:
                left, right = (self._paths[each] for each in child)
                if left and right and frozenset(child) not in seen:
                    seen.add(frozenset(child))
                    if not self._offer(left, right):
                        heappush(waiting, (left.score + right.score, next(order), *child))
            if self.best is None:
                await self._complete(one)

    async def _complete(self, path: Candidate[T]) -> None:
        """The best partner for one path: a pair to fall back on, and a bound."""
        await self._look_up([path.uses])
        if partner := self._paths[path.uses]:
            self._offer(path, partner)

    def _offer(self, one: Candidate[T], other: Candidate[T]) -> bool:
        if (disjoint := one.uses.isdisjoint(other.uses)) and not self._beats(one.score + other.score):
            self.best = (one, other) if one.score <= other.score else (other, one)
        return disjoint

    def _beats(self, total: int) -> bool:
        return self.best is not None and self.best[0].score + self.best[1].score <= total

    async def _look_up(self, sets: Iterable[Avoided]) -> None:
        if new := [each for each in dict.fromkeys(sets) if each not in self._paths]:
            self._paths.update(zip(new, await self._find(new)))
