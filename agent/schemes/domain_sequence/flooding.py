"""Finding the domain sequence by passing a request to every neighbour, with or without pruning its copies."""

from dataclasses import dataclass, field
from math import inf

from ....model.errors import InputError
from ....model.metrics import DELAY, UNLIMITED, Metrics
from ....model.request import Request
from ....model.specs import require
from ....pcep.envelope import Envelope, Item
from ....pcep.objects import NoPath
from ....routing.labels import Label
from ...settings import RequestRefused
from ...view import DomainView, Table
from ..base import Finding, Scheme
from ..brpc import vspt
from ..brpc.backward import best, destination_seed, extend
from ..messages import Incomplete, Withdraw
from ..route import Route
from ..search import Search
from .messages import PreReserved, RequestCost


@dataclass
class _Copies:
    """One row of the table of requests."""

    passed_on: int = 0
    least_cost: float = inf
    offering: set[int] = field(default_factory=set)  # neighbours that pre-reserved for us
    incomplete: Incomplete | None = None


class QueueingDelay(Table):
    def __init__(self, domain: DomainView, beta: float) -> None:
        super().__init__(domain)
        self._beta = beta
        self._smoothed_ms = 0.0

    def sample(self) -> float:
        self._smoothed_ms = self._beta * self._smoothed_ms + (1 - self._beta) * self.domain.queued_s * 1000
        return self._smoothed_ms


@dataclass(frozen=True)
class Flood(Scheme):
    """Path computation flooding: VSPTs come back along every sequence that crosses each domain once.

    copies: the most copies of one request that a domain passes on. There is one for each sequence that leads to
    it, a number that grows exponentially.
    """

    HONOURS_POLICY = True

    copies: int = 1000

    def check(self, request: Request, metrics: Metrics) -> None:
        if request.via:
            raise InputError("flood and pruned find the sequence themselves; with via, use id-mcp or exact", "via")

    async def find(self, search: Search, via: tuple[str, ...]) -> Finding:
        routes = await self._routes(search, (search.domain.asn,), None, RequestCost(0, 0))
        incomplete = search.memory(_Copies).incomplete
        return Finding(best(search, routes), caveat=f"not proven optimal: {incomplete.reason}" if incomplete else "")

    async def answer(self, search: Search, peer: int, asked: Envelope) -> list[Item]:
        if asked.get(Withdraw):
            self.finish(search)
            return []
        sequence, cost = (vspt.read_sequence(search, peer, asked), self._on_arrival(search, asked.one(RequestCost)))
        routes = []
        if search.destination is not None or (search.may_cross and self._passes_on(search, cost)):
            routes = await self._routes(search, sequence, peer, cost, search.domain.policy.descends(peer, asked))
        search.set_aside.add(routes)
        offers = vspt.write_offers(search, peer, routes) if routes else [NoPath()]
        copies = search.memory(_Copies)
        marks: list[Item] = [PreReserved()] if search.set_aside.undoings or copies.offering else []
        return [*marks, *filter(None, [copies.incomplete]), *offers]

    def finish(self, search: Search) -> None:
        search.set_aside.drop()
        offering = search.memory(_Copies).offering
        for peer in sorted(offering):
            search.domain.peers.tell(peer, search.tag, [search.demand, Withdraw()])
        offering.clear()

    def _on_arrival(self, search: Search, cost: RequestCost) -> RequestCost:
        return cost

    def _passes_on(self, search: Search, cost: RequestCost) -> bool:
        copies = search.memory(_Copies)
        copies.passed_on += 1
        if copies.passed_on > self.copies:
            copies.incomplete = Incomplete(f"domain {search.domain.name} reached its limit of {self.copies} copies")
        return copies.passed_on <= self.copies

    def _onward(self, search: Search, peer: int) -> bool:
        return True

    async def _routes(
        self,
        search: Search,
        sequence: tuple[int, ...],
        upstream: int | None,
        cost: RequestCost,
        descending: bool = False,
    ) -> list[Route]:
        seeds = destination_seed(search)
        if not seeds:
            allowed = (peer for peer in search.graph.exits if search.domain.policy.allows(descending, peer))
            peers = [peer for peer in allowed if peer not in sequence and self._onward(search, peer)]
            answers = await search.domain.tasks.gather(
                *(self._ask(search, peer, sequence, cost, descending) for peer in peers)
            )
            seeds = [seed for answer in answers for seed in answer]
        return await extend(search, seeds, upstream)

    async def _ask(
        self, search: Search, peer: int, sequence: tuple[int, ...], cost: RequestCost, descending: bool
    ) -> list[Label]:
        copies, neighbour = search.memory(_Copies), search.domain.peers.neighbours[peer]
        search.note(lambda: f"passes the request to {neighbour.name}")
        onward = RequestCost(min(cost.hops + 1, 0xFFFF), cost.delay_ms + DELAY.number(neighbour.delay_ns))
        try:
            reply = await vspt.ask(
                search, peer, (*sequence, peer), onward, *search.domain.policy.marks(descending, peer)
            )
            seeds = vspt.read_offers(search, peer, reply)
        except RequestRefused as refusal:
            copies.incomplete = Incomplete(str(refusal))
            return []
        copies.incomplete = reply.get(Incomplete) or copies.incomplete
        if reply.get(PreReserved):
            copies.offering.add(peer)
        return seeds


@dataclass(frozen=True)
class Pruned(Flood):
    """Passes on only a copy that is cheaper than the one recorded, which may suppress the only feasible one.

    A copy costs alpha × hops + (1 − alpha) × delay in ms. The delay is that of the border links, plus each
    PCE's queueing delay smoothed by `beta`.
    """

    alpha: float = 0.5
    beta: float = 0.8

    def __post_init__(self) -> None:
        require(self.alpha <= 1 and self.beta <= 1, "alpha and beta must be from 0 to 1")

    def _on_arrival(self, search: Search, cost: RequestCost) -> RequestCost:
        return RequestCost(cost.hops, cost.delay_ms + search.domain.table(QueueingDelay, self.beta).sample())

    def _passes_on(self, search: Search, cost: RequestCost) -> bool:
        copies = search.memory(_Copies)
        price, recorded = self.alpha * cost.hops + (1 - self.alpha) * cost.delay_ms, copies.least_cost
        if round(cost.delay_ms * DELAY.scale) > search.bounds.get("delay", UNLIMITED):
            search.note(lambda: f"drops a copy that has already taken {cost.delay_ms:g} ms")
            return False
        if price >= recorded:
            search.note(lambda: f"drops the copy of cost {price:g}, having recorded cost {recorded:g}")
            return False
        search.note(lambda: f"records cost {price:g}")
        copies.least_cost = price
        return super()._passes_on(search, cost)

    def _onward(self, search: Search, peer: int) -> bool:
        return any(map(search.links.can_use, search.graph.exits[peer]))
