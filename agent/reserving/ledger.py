"""Who has how much of each link. Nothing gets bandwidth except through `Books.take`."""

from collections import defaultdict, deque
from collections.abc import Callable, Iterable
from dataclasses import dataclass

from ...model.metrics import UNLIMITED
from ...pcep.extensions import Demand, Tag, owner_of
from ...routing.domain_graph import DomainGraph
from ..runtime.tasks import Tasks
from ..settings import Settings


@dataclass(eq=False, slots=True)
class Claim:
    """A request's bandwidth on some arcs: a pre-reservation at first, and safe once it is confirmed.

    The claims of one `owner` share their bandwidth, since its traffic takes one path at a time.
    """

    owner: Tag
    arcs: frozenset[int]
    rate: int
    high_priority: bool
    on_lost: Callable[[str], None]
    confirmed: bool = False


class Books:
    def __init__(self, graph: DomainGraph, tasks: Tasks, settings: Settings) -> None:
        self.claims: set[Claim] = set()
        self.listeners: list[Callable[[Iterable[int]], None]] = []  # told the arcs that changed
        self._graph = graph
        self._tasks = tasks
        self._settings = settings
        self._capacity = [arc.values["peak"] for arc in graph.arcs]
        self._unconfirmed = list(self._capacity)
        self._confirmed: dict[Tag, list[Claim]] = {}
        self._pending: dict[int, list[Claim]] = {}
        self._take_overs: dict[int, deque[float]] = defaultdict(lambda: deque(maxlen=settings.take_overs))

    def unconfirmed(self, arc: int) -> int:
        """The bandwidth that no confirmed reservation has."""
        return UNLIMITED if self._capacity[arc] >= UNLIMITED else self._unconfirmed[arc]

    def free(self, arc: int, owner: Tag | None = None, high_priority: bool = False) -> int:
        """The bandwidth that a request could have: what is unclaimed, its own, or open to take-over."""
        if self._capacity[arc] >= UNLIMITED:
            return UNLIMITED
        free = self._unconfirmed[arc] + (self._owned(arc, owner) if owner in self._confirmed else 0)
        if arc not in self._pending:
            return free
        may_take = high_priority and self._allows_take_over(arc)
        in_the_way: dict[Tag, int] = {}
        for claim in self._pending[arc]:
            if claim.owner != owner and (claim.high_priority or not may_take):
                more = claim.rate - self._owned(arc, claim.owner)
                in_the_way[claim.owner] = max(in_the_way.get(claim.owner, 0), more)
        return free - sum(in_the_way.values())

    def maybe_short_of(self, rate: int) -> list[int]:
        """A quick first cut: every other arc has this much `free`, for anyone."""
        if min(self._unconfirmed) >= rate:
            return list(self._pending)
        return [*self._pending, *(arc for arc, free in enumerate(self._unconfirmed) if free < rate)]

    def take(self, claim: Claim) -> bool:
        """Pre-reserve all of the claim's arcs, or none."""
        if not claim.rate:
            return True
        if any(self.free(arc, claim.owner, claim.high_priority) < claim.rate for arc in claim.arcs):
            return False
        contested = set()
        for arc in sorted(claim.arcs):
            while self.free(arc, claim.owner) < claim.rate:
                # The newest loses: the oldest is the nearest to being confirmed.
                loser = [other for other in self._pending[arc] if not other.high_priority][-1]
                self._evict(loser, "a high-priority request took over its pre-reservation")
                contested.add(arc // 2)
            self._pending.setdefault(arc, []).append(claim)
        for link in contested:
            self._take_overs[link].append(self._tasks.now)
        self.claims.add(claim)
        self._announce(claim)
        return True

    def set_aside(self, tag: Tag, demand: Demand, arcs: Iterable[int]) -> Callable[[], None] | None:
        claim = claim_for(tag, demand, arcs, lambda _: None)
        return (lambda: self.drop(claim)) if self.take(claim) else None

    def confirm(self, claim: Claim) -> None:
        if claim in self.claims and not claim.confirmed:
            self._leave_pending(claim)
            self._set_confirmed(claim, [*self._confirmed.get(claim.owner, ()), claim])
            self._announce(claim)
        claim.confirmed = True

    def drop(self, claim: Claim) -> None:
        if claim not in self.claims:
            return
        self.claims.remove(claim)
        if claim.confirmed:
            self._set_confirmed(claim, [other for other in self._confirmed[claim.owner] if other is not claim])
        else:
            self._leave_pending(claim)
        self._announce(claim)

    def capacities_changed(self) -> None:
        """Where a link no longer has room for all its claims, the least important lose theirs."""
        for number, arc in enumerate(self._graph.arcs):
            self._unconfirmed[number] += arc.values["peak"] - self._capacity[number]
            self._capacity[number] = arc.values["peak"]
            while self.free(number) < 0:
                claims = (claim for claim in self.claims if number in claim.arcs)
                loser = min(
                    claims,
                    key=lambda claim: (claim.confirmed, claim.high_priority, -claim.owner.serial, claim.owner.origin),
                )
                self._evict(loser, "a link of its path lost capacity")

    def _evict(self, claim: Claim, why: str) -> None:
        self.drop(claim)
        claim.on_lost(why)

    def _owned(self, arc: int, owner: Tag) -> int:
        return _largest_rate(arc, self._confirmed.get(owner, ()))

    def _set_confirmed(self, changed: Claim, claims: list[Claim]) -> None:
        before, self._confirmed[changed.owner] = self._confirmed.get(changed.owner, []), claims
        for arc in changed.arcs:
            self._unconfirmed[arc] += _largest_rate(arc, before) - _largest_rate(arc, claims)
        if not claims:
            del self._confirmed[changed.owner]

    def _leave_pending(self, claim: Claim) -> None:
        for arc in claim.arcs:
            self._pending[arc].remove(claim)
            if not self._pending[arc]:
                del self._pending[arc]

    def _allows_take_over(self, arc: int) -> bool:
        since = self._tasks.now - self._settings.take_over_window_s
        return sum(when > since for when in self._take_overs[arc // 2]) < self._settings.take_overs

    def _announce(self, claim: Claim) -> None:
        for listener in self.listeners:
            listener(claim.arcs)


def _largest_rate(arc: int, claims: Iterable[Claim]) -> int:
    largest = 0
    for claim in claims:
        if claim.rate > largest and arc in claim.arcs:
            largest = claim.rate
    return largest


def claim_for(tag: Tag, demand: Demand, arcs: Iterable[int], on_lost: Callable[[str], None]) -> Claim:
    ways = (0,) if demand.one_way else (0, 1)
    rate = next((bound.value for bound in demand.bounds if bound.metric == "bandwidth"), 0)
    return Claim(
        owner_of(tag, demand), frozenset(arc ^ way for arc in arcs for way in ways), rate, demand.high_priority, on_lost
    )
