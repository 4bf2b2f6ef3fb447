"""Who has how much of each link. Nothing gets bandwidth except through `Ledger.take`."""

from collections import defaultdict, deque
from collections.abc import Callable, Iterable
from dataclasses import dataclass

from ...model.metrics import UNLIMITED
from ...pcep.extensions import Demand, Tag, owner_of
from ...routing.domain_graph import DomainGraph
from ..runtime.tasks import Tasks
from ..settings import Settings


@dataclass(eq=False, slots=True)
class Allocation:
    """A request's bandwidth on some arcs: a pre-reservation at first, and safe once it is confirmed.

    The allocations of one `owner` share their bandwidth, since its traffic takes one path at a time.
    """

    owner: Tag
    arcs: frozenset[int]
    rate: int
    high_priority: bool
    on_lost: Callable[[str], None]
    confirmed: bool = False


class Ledger:
    def __init__(self, graph: DomainGraph, tasks: Tasks, settings: Settings) -> None:
        self.allocations: set[Allocation] = set()
        self.listeners: list[Callable[[Iterable[int]], None]] = []  # told the arcs that changed
        self._graph = graph
        self._tasks = tasks
        self._settings = settings
        self._capacity = [arc.values["peak"] for arc in graph.arcs]
        self._unconfirmed = list(self._capacity)
        self._confirmed: dict[Tag, list[Allocation]] = {}
        self._pending: dict[int, list[Allocation]] = {}
        self._preemptions: dict[int, deque[float]] = defaultdict(lambda: deque(maxlen=settings.preemptions))

    def unconfirmed(self, arc: int) -> int:
        """The bandwidth that no confirmed reservation has."""
        return UNLIMITED if self._capacity[arc] >= UNLIMITED else self._unconfirmed[arc]

    def free(self, arc: int, owner: Tag | None = None, high_priority: bool = False) -> int:
        """The bandwidth that a request could have: what is unallocated, its own, or open to preemption."""
        if self._capacity[arc] >= UNLIMITED:
            return UNLIMITED
        free = self._unconfirmed[arc] + (self._owned(arc, owner) if owner in self._confirmed else 0)
        if arc not in self._pending:
            return free
        may_take = high_priority and self._allows_preemption(arc)
        in_the_way: dict[Tag, int] = {}
        for allocation in self._pending[arc]:
            if allocation.owner != owner and (allocation.high_priority or not may_take):
                more = allocation.rate - self._owned(arc, allocation.owner)
                in_the_way[allocation.owner] = max(in_the_way.get(allocation.owner, 0), more)
        return free - sum(in_the_way.values())

    def maybe_short_of(self, rate: int) -> list[int]:
        """A quick first cut: every other arc has this much `free`, for anyone."""
        if min(self._unconfirmed) >= rate:
            return list(self._pending)
        return [*self._pending, *(arc for arc, free in enumerate(self._unconfirmed) if free < rate)]

    def take(self, allocation: Allocation) -> bool:
        """Pre-reserve all of the allocation's arcs, or none."""
        if not allocation.rate:
            return True
        if any(self.free(arc, allocation.owner, allocation.high_priority) < allocation.rate for arc in allocation.arcs):
            return False
        contested = set()
        for arc in sorted(allocation.arcs):
            while self.free(arc, allocation.owner) < allocation.rate:
                # The newest loses: the oldest is the nearest to being confirmed.
                loser = [other for other in self._pending[arc] if not other.high_priority][-1]
                self._evict(loser, "a high-priority request took over its pre-reservation")
                contested.add(arc // 2)
            self._pending.setdefault(arc, []).append(allocation)
        for link in contested:
            self._preemptions[link].append(self._tasks.now)
        self.allocations.add(allocation)
        self._announce(allocation)
        return True

    def set_aside(self, tag: Tag, demand: Demand, arcs: Iterable[int]) -> Callable[[], None] | None:
        allocation = allocation_for(tag, demand, arcs, lambda _: None)
        return (lambda: self.drop(allocation)) if self.take(allocation) else None

    def confirm(self, allocation: Allocation) -> None:
        if allocation in self.allocations and not allocation.confirmed:
            self._leave_pending(allocation)
            self._set_confirmed(allocation, [*self._confirmed.get(allocation.owner, ()), allocation])
            self._announce(allocation)
        allocation.confirmed = True

    def drop(self, allocation: Allocation) -> None:
        if allocation not in self.allocations:
            return
        self.allocations.remove(allocation)
        if allocation.confirmed:
            self._set_confirmed(
                allocation, [other for other in self._confirmed[allocation.owner] if other is not allocation]
            )
        else:
            self._leave_pending(allocation)
        self._announce(allocation)

    def capacities_changed(self) -> None:
        """Where a link no longer has room for all its allocations, the least important lose theirs."""
        for number, arc in enumerate(self._graph.arcs):
            self._unconfirmed[number] += arc.values["peak"] - self._capacity[number]
            self._capacity[number] = arc.values["peak"]
            while self.free(number) < 0:
                allocations = (allocation for allocation in self.allocations if number in allocation.arcs)
                loser = min(
                    allocations,
                    key=lambda allocation: (
                        allocation.confirmed,
                        allocation.high_priority,
                        -allocation.owner.serial,
                        allocation.owner.origin,
                    ),
                )
                self._evict(loser, "a link of its path lost capacity")

    def _evict(self, allocation: Allocation, why: str) -> None:
        self.drop(allocation)
        allocation.on_lost(why)

    def _owned(self, arc: int, owner: Tag) -> int:
        return _largest_rate(arc, self._confirmed.get(owner, ()))

    def _set_confirmed(self, changed: Allocation, allocations: list[Allocation]) -> None:
        before, self._confirmed[changed.owner] = self._confirmed.get(changed.owner, []), allocations
        for arc in changed.arcs:
            self._unconfirmed[arc] += _largest_rate(arc, before) - _largest_rate(arc, allocations)
        if not allocations:
            del self._confirmed[changed.owner]

    def _leave_pending(self, allocation: Allocation) -> None:
        for arc in allocation.arcs:
            self._pending[arc].remove(allocation)
            if not self._pending[arc]:
                del self._pending[arc]

    def _allows_preemption(self, arc: int) -> bool:
        since = self._tasks.now - self._settings.preemption_window_s
        return sum(when > since for when in self._preemptions[arc // 2]) < self._settings.preemptions

    def _announce(self, allocation: Allocation) -> None:
        for listener in self.listeners:
            listener(allocation.arcs)


def _largest_rate(arc: int, allocations: Iterable[Allocation]) -> int:
    largest = 0
    for allocation in allocations:
        if allocation.rate > largest and arc in allocation.arcs:
            largest = allocation.rate
    return largest


def allocation_for(tag: Tag, demand: Demand, arcs: Iterable[int], on_lost: Callable[[str], None]) -> Allocation:
    ways = (0,) if demand.one_way else (0, 1)
    rate = next((bound.value for bound in demand.bounds if bound.metric == "bandwidth"), 0)
    return Allocation(
        owner_of(tag, demand), frozenset(arc ^ way for arc in arcs for way in ways), rate, demand.high_priority, on_lost
    )
