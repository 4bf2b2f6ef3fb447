"""The best path over all domain sequences, re-entry included: one label search, spread over the domains.

Labels travel forwards in batches. Each domain keeps the non-dominated ones at its switches, so a label that
comes round again is dropped. A round explores only labels that, with look-ahead, can still score its ceiling or
less, and ends when every batch is answered. The best path within a ceiling is the best of all.
"""

from collections.abc import Callable
from dataclasses import dataclass, field

from ...pcep.envelope import Envelope, Item
from ...pcep.extensions import Arrival, Completion, Explore, Explored, Incomplete
from ...pcep.wire import Malformed
from ...routing import labels
from ...routing.labels import Label, Vector
from ...routing.metrics import UNLIMITED
from ..search import Route, Search
from ..settings import Refused
from ..state import DomainState
from .base import Finding, Scheme
from .id_mcp import IdMcp
from .lower_bounds import LookAhead, towards_destination

# Doubling rounds would repeat an infeasible search many times. After these, the ceiling is lifted.
_ROUNDS_WITH_CEILING = 3


@dataclass
class _Memory:
    round: int = 0
    ceiling: int = UNLIMITED
    fronts: dict[int, list[Vector]] = field(default_factory=dict)
    labels: int = 0
    ahead: Callable[[int], Vector] | None = None


@dataclass
class _Report:
    """What came of one batch: its best complete path, and which arrival that continues."""

    route: Route | None = None
    arrival: int = 0
    least_cut_off: int = UNLIMITED
    incomplete: Incomplete | None = None


@dataclass(frozen=True)
class Exact(Scheme):
    """labels: the most that one domain settles for one request. Past it, the answer is not proven optimal."""

    labels: int = 200_000

    def prepare(self, domain: DomainState, one_way: bool = False) -> None:
        domain.table(LookAhead)

    async def find(self, search: Search, via: tuple[str, ...]) -> Finding:
        if via:
            return await IdMcp().find(search, via)
        assert search.source is not None
        start, ahead = Label(search.source, search.criteria.zero), _look_ahead(search)
        if ahead and not search.criteria.allows(ahead(start.node)):
            search.note(lambda: "refuses at once: look-ahead proves that no path meets the bounds")
            return Finding(None)
        # With loose bounds the first ceiling admits only best paths, so one neighbour at a time will do.
        order = Explore(1, search.criteria.score(ahead(start.node)), True) if ahead else Explore(1, UNLIMITED, False)
        while True:
            search.note(lambda: f"starts round {order.round}, {_describe_ceiling(search, order.ceiling)}")
            report = await self._explore(search, order, [start])
            caveat = f"not proven optimal: {report.incomplete.reason}" if report.incomplete else ""
            if report.route or report.least_cut_off == UNLIMITED:
                return Finding(report.route, optimal=not caveat, caveat=caveat)
            ceiling = max(report.least_cut_off, order.ceiling * 3 // 2)
            lifted = order.round >= _ROUNDS_WITH_CEILING or ceiling > UNLIMITED
            order = Explore(order.round + 1, UNLIMITED if lifted else ceiling, False)

    async def answer(self, search: Search, peer: int, asked: Envelope) -> list[Item]:
        order = asked.get(Explore)
        if order is None:
            return await IdMcp().answer(search, peer, asked)
        if not search.may_cross:
            search.note(lambda: "carries no transit traffic")
            return [Explored(UNLIMITED)]
        borders = search.graph.borders(peer)
        arrivals = [
            Label(search.read_switch(arrival.switch, borders), search.read_weights(arrival.weights), number)
            for number, arrival in enumerate(asked.all(Arrival))
        ]
        report = await self._explore(search, order, arrivals)
        items: list[Item] = [Explored(report.least_cut_off), *filter(None, [report.incomplete])]
        if route := report.route:
            items.append(Completion(report.arrival, search.issue_key(route, peer), route.weights))
            search.note(lambda: f"offers {search.domain.peers.name(peer)} {search.describe(route)} in all")
        return items

    async def _explore(self, search: Search, order: Explore, arrivals: list[Label]) -> _Report:
        memory, report = search.memory(_Memory), _Report()
        if order.round != memory.round:
            memory.round, memory.ceiling, memory.fronts = order.round, UNLIMITED, {}
        memory.ceiling = min(memory.ceiling, order.ceiling)
        try:
            batches = await self._extend(search, arrivals, report)
        except Refused as limit:
            return _Report(incomplete=Incomplete(str(limit)))
        if order.one_by_one:
            for peer, batch in _nearest_first(search, batches):
                if report.route is None:
                    await _hand_over(search, order, peer, batch, report)
        else:
            await search.domain.tasks.gather(*(_hand_over(search, order, *each, report) for each in batches.items()))
        return report

    async def _extend(self, search: Search, arrivals: list[Label], report: _Report) -> dict[int, list[Label]]:
        """Search this domain. Returns, by neighbour, the labels that reach its borders."""
        criteria, memory, ahead = search.criteria, search.memory(_Memory), _look_ahead(search)
        batches: dict[int, list[Label]] = {}
        found = labels.search(
            search.adjacency(),
            arrivals,
            criteria.limits,
            ahead=ahead,
            blocked=search.blocked(),
            score=criteria.score,
            combine=criteria.combine,
            fronts=memory.fronts,
        )
        async for label in search.paced(found):
            score = criteria.score(criteria.join(label.weights, ahead(label.node)) if ahead else label.weights)
            if score > memory.ceiling:
                report.least_cut_off = score
                break
            if label.node == search.destination:
                _complete(search, report, label, label.weights, 0)
                break
            memory.labels += 1
            if memory.labels > self.labels:
                report.incomplete = Incomplete(f"domain {search.domain.name} reached its limit of {self.labels} labels")
                break
            if (peer := search.graph.nodes[label.node].peer) is not None:
                batches.setdefault(peer, []).append(label)
        if not batches and not report.route:
            search.note(lambda: "prunes every label: each breaks a bound, is above the ceiling, or is beaten")
        return batches


def _look_ahead(search: Search) -> Callable[[int], Vector] | None:
    memory = search.memory(_Memory)
    if memory.ahead is None and not search.criteria.widest:
        memory.ahead = towards_destination(search, search.criteria.names)
    return memory.ahead


def _nearest_first(search: Search, batches: dict[int, list[Label]]) -> list[tuple[int, list[Label]]]:
    """Batches of the first round score alike. Fewest hops first keeps a tie from wandering."""
    hops = towards_destination(search, ("hops",))
    return sorted(batches.items(), key=lambda each: min(hops(label.node) for label in each[1]))


async def _hand_over(search: Search, order: Explore, peer: int, batch: list[Label], report: _Report) -> None:
    ceiling = search.memory(_Memory).ceiling
    if ceiling < 0:
        return
    items: list[Item] = [search.demand, Explore(order.round, ceiling, order.one_by_one)]
    for label in batch:
        items.append(Arrival(search.graph.nodes[label.node].address, label.weights))
        search.note(
            lambda: (
                f"hands {search.domain.peers.name(peer)} {search.describe(Route.forwards(label, label.weights))} so far"
            )
        )
    try:
        answer = await search.domain.peers.call(peer, search.tag, items)
        report.least_cut_off = min(report.least_cut_off, answer.one(Explored).least_cut_off)
        report.incomplete = answer.get(Incomplete) or report.incomplete
        if found := answer.get(Completion):
            if found.arrival >= len(batch):
                raise Malformed("a completion of no arrival")
            _complete(search, report, batch[found.arrival], search.read_weights(found.weights), found.key)
    except (Refused, Malformed) as refusal:
        report.incomplete = Incomplete(str(refusal))


def _complete(search: Search, report: _Report, label: Label, weights: Vector, key: int) -> None:
    criteria, memory = search.criteria, search.memory(_Memory)
    if report.route is None or criteria.rank(weights) < criteria.rank(report.route.weights):
        report.route, report.arrival = Route.forwards(label, weights, key), label.unwind()[0].arc
        memory.ceiling = min(memory.ceiling, criteria.score(weights) - 1)


def _describe_ceiling(search: Search, ceiling: int) -> str:
    if ceiling == UNLIMITED:
        return "with no ceiling"
    if search.criteria.by_tightness:
        return "for paths no tighter than its ceiling"
    objective = search.criteria.metrics[0]
    return f"for paths of {objective.name} {objective.show(ceiling)} or less"
