"""The best path over all domain sequences, re-entry included: one label search, spread over the domains.

Labels travel forwards in batches. Each domain keeps the non-dominated ones at its switches, so a label that
comes round again is dropped. A round explores only labels that, with look-ahead, can still score its ceiling or
less, and ends when every batch is answered. The best path within a ceiling is the best of all.
"""

from dataclasses import dataclass, field
from functools import partial
from itertools import product, starmap

from ....model.metrics import UNLIMITED
from ....pcep.envelope import Envelope, Item
from ....pcep.wire import Malformed
from ....routing.kernel_fallback import LabelSearch
from ....routing.labels import Label, Vector, shortest_tree
from ...settings import RequestRefused
from ...view import DomainView
from ..base import Finding, Scheme
from ..brpc import standard
from ..brpc.id_mcp import IdMcpScheme
from ..messages import Arrival, Incomplete
from ..route import Reached, Route
from ..search import Search
from .cone_bounds import ConeBounds, answer_query, gather_cone_bounds
from .look_ahead import LookAhead
from .messages import Completion, Explore, Explored, Query, Unruled
from .ways import Ways, ways_for

# By how many tenths each round raises the ceiling. Then it is lifted, or an infeasible search would repeat many times.
_RAISES = (5, 5)
_GENTLE_RAISES = (1, 1, 1, 1, 1, 1, 2, 2, 3, 5)  # where a ceiling that is much too high would wake a large network


@dataclass
class _Memory:
    round: int = 0
    ceiling: int = UNLIMITED
    runs: dict[type, LabelSearch] = field(
        default_factory=dict
    )  # the round's first search in each kernel, for its labels
    labels: int = 0
    cone_bounds: ConeBounds | None = None
    ways: Ways | None = None
    trees: dict[int, list[Label]] = field(default_factory=dict)  # of the neighbours that have no extensions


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

    ENDS_AT_SWITCHES = HONOURS_POLICY = True

    labels: int = 200_000

    def prepare(self, domain: DomainView, one_way: bool = False) -> None:
        if not domain.ted.federation.hierarchy:
            domain.table(LookAhead)

    async def find(self, search: Search, via: tuple[str, ...]) -> Finding:
        if via:
            return await IdMcpScheme().find(search, via)
        assert search.source is not None
        start = Label(search.source, search.criteria.zero)
        await _gather_cone_bounds(search)
        least = UNLIMITED if search.criteria.widest else (await _ways(search)).least_score(start.node)
        if least is None:
            search.note(lambda: "refuses at once: look-ahead proves that no path meets the bounds")
            return Finding(None)
        # With loose bounds the first ceiling admits only best paths, so one neighbour at a time will do.
        order, table = Explore(1, least, not search.criteria.widest), search.domain.running(LookAhead)
        raises = iter(_GENTLE_RAISES if search.domain.ted.federation.large or (table and table.folded) else _RAISES)
        while True:
            search.note(lambda: f"starts round {order.round}, {_describe_ceiling(search, order.ceiling)}")
            report = await self._explore(search, order, [start], False)
            caveat = f"not proven optimal: {report.incomplete.reason}" if report.incomplete else ""
            if report.route or report.least_cut_off == UNLIMITED:
                return Finding(report.route, optimal=not caveat, caveat=caveat)
            tenths = next(raises, None)
            ceiling = max(report.least_cut_off, order.ceiling * (10 + tenths) // 10) if tenths else UNLIMITED
            order = Explore(order.round + 1, min(ceiling, UNLIMITED), False)

    async def answer(self, search: Search, peer: int, asked: Envelope) -> list[Item]:
        if query := asked.get(Query):
            return await answer_query(search, peer, query, asked)
        order, memory = asked.get(Explore), search.memory(_Memory)
        if order is None:
            return await IdMcpScheme().answer(search, peer, asked)
        search.heeds_policy = not (search.demand.inquiry and asked.get(Unruled))
        memory.cone_bounds = memory.cone_bounds or ConeBounds.within(search, asked)
        if search.heeds_policy and not search.may_cross:
            search.note(lambda: "carries no transit traffic")
            return [Explored(UNLIMITED)]
        borders = search.graph.borders(peer)
        arrivals = [
            Label(search.read_switch(arrival.switch, borders), search.read_weights(arrival.weights))
            for arrival in asked.all(Arrival)
        ]
        descending = search.heeds_policy and search.domain.policy.descends(peer, asked)
        report = await self._explore(search, order, arrivals, descending)
        items: list[Item] = [Explored(report.least_cut_off), *filter(None, [report.incomplete])]
        if route := report.route:
            items.append(Completion(report.arrival, search.keys.issue(route, peer), route.weights))
            search.note(lambda: f"offers {search.domain.peers.name(peer)} {search.describe(route)} in all")
        return items

    async def _explore(self, search: Search, order: Explore, arrivals: list[Label], descending: bool) -> _Report:
        ways, memory, report = await _ways(search), search.memory(_Memory), _Report()
        if order.round != memory.round:
            memory.round, memory.ceiling, memory.runs = order.round, UNLIMITED, {}
        memory.ceiling = min(memory.ceiling, order.ceiling)
        try:
            batches = await self._extend(ways, arrivals, descending, report)
        except RequestRefused as limit:
            return _Report(incomplete=Incomplete(str(limit)))
        hand_over = partial(_hand_over, search, order, descending, report)
        if order.one_by_one:
            for peer in ways.nearest_first(batches):
                if report.route is None:
                    await hand_over(peer, batches[peer])
        else:
            await search.domain.tasks.gather(*starmap(hand_over, batches.items()))
        return report

    async def _extend(
        self, ways: Ways, arrivals: list[Label], descending: bool, report: _Report
    ) -> dict[int, list[Reached]]:
        """Search this domain. Returns, by neighbour, the labels that reach its borders."""
        search, run = ways.search, ways.start(arrivals, descending)
        memory, batches = search.memory(_Memory), dict[int, list[Reached]]()
        run.follow(memory.runs.setdefault(type(run), run))
        run.ceiling, run.most_labels = memory.ceiling, max(self.labels - memory.labels, 0)
        async for reached in search.solver.paths(run):
            found = ways.read(reached)
            if found.node == search.destination:
                _complete(search, report, found, found.weights, 0)
                break
            batches.setdefault(search.graph.nodes[found.node].peer or 0, []).append(found)
        memory.labels += run.settled
        report.least_cut_off = int(min(run.cut_off, UNLIMITED))
        if memory.labels > self.labels:
            report.incomplete = Incomplete(f"domain {search.domain.name} reached its limit of {self.labels} labels")
        if not batches and not report.route:
            search.note(lambda: "prunes every label: each breaks a bound, is above the ceiling, or is beaten")
        return batches


async def back_through_the_source(search: Search) -> Finding:
    """A path for a scheme whose tables have none. A domain without transit advertises no way through itself.

    So its own request may need one that no table knows, if it cannot reach all of its borders from inside.
    """
    if not search.domain.ted.domain.transit:
        assert search.source is not None
        graph = search.graph
        reached = shortest_tree(graph.adjacency(("hops",)), [search.source], blocked=search.links.blocked()).distance
        if {reached[border] < UNLIMITED for peer in graph.exits for border in graph.borders(peer)} == {True, False}:
            return Finding((await Exact().find(search, ())).route)
    return Finding(None)


async def _gather_cone_bounds(search: Search) -> None:
    """Get a hierarchy's lower bounds. A blind search is as exact, but only a small network can afford it."""
    federation = search.domain.ted.federation
    try:
        if federation.hierarchy and search.heeds_policy:
            search.memory(_Memory).cone_bounds = await gather_cone_bounds(search)
    except (RequestRefused, Malformed) as failure:
        if federation.large:
            raise
        search.note(partial("searches without look-ahead: {}".format, failure))


async def _ways(search: Search) -> Ways:
    memory = search.memory(_Memory)
    if memory.ways is None:
        ways = await ways_for(search, memory.cone_bounds)
        memory.ways = memory.ways or ways  # another batch may have been quicker
    return memory.ways


async def _hand_over(
    search: Search, order: Explore, descending: bool, report: _Report, peer: int, batch: list[Reached]
) -> None:
    memory = search.memory(_Memory)
    if memory.ceiling < 0:
        return
    if search.domain.peers.is_standard(peer):
        await _join_to_tree(search, peer, batch, report)
        return
    items: list[Item] = [search.demand, Explore(order.round, memory.ceiling, order.one_by_one)]
    items += search.domain.policy.marks(descending, peer) if search.heeds_policy else [Unruled()]
    items += memory.cone_bounds.records if memory.cone_bounds else ()
    for label in batch:
        items.append(Arrival(search.graph.nodes[label.node].address, label.weights))
        search.note(lambda: f"hands {search.domain.peers.name(peer)} {search.describe(search.forwards(label))} so far")
    try:
        answer = await search.domain.peers.call(peer, search.tag, items)
        report.least_cut_off = min(report.least_cut_off, answer.one(Explored).least_cut_off)
        report.incomplete = answer.get(Incomplete) or report.incomplete
        if found := answer.get(Completion):
            if found.arrival >= len(batch):
                raise Malformed("a completion of no arrival")
            _complete(search, report, batch[found.arrival], search.read_weights(found.weights), found.key)
    except (RequestRefused, Malformed) as refusal:
        report.incomplete = Incomplete(str(refusal))


async def _join_to_tree(search: Search, peer: int, batch: list[Reached], report: _Report) -> None:
    """Continue the labels by a standard PCE's offers. It can book nothing, so it is asked only for unknown hosts."""
    memory, criteria = search.memory(_Memory), search.criteria
    table = search.domain.running(LookAhead)
    if search.destination is not None or (table and table.knows(search.demand.destination)):
        return
    try:
        if peer not in memory.trees:
            memory.trees[peer] = standard.seeds(search, await standard.ask(search, peer))
    except (RequestRefused, Malformed) as refusal:
        report.incomplete = Incomplete(str(refusal))
        return
    for label, seed in product(batch, memory.trees[peer]):
        if label.node == seed.node and criteria.allows(weights := criteria.join(label.weights, seed.weights)):
            if criteria.score(weights) > memory.ceiling:
                report.least_cut_off = min(report.least_cut_off, criteria.score(weights))
            else:
                _complete(search, report, label, weights, seed.arc)
                report.incomplete = Incomplete(f"domain {search.domain.peers.name(peer)} chose its own paths")


def _complete(search: Search, report: _Report, label: Reached, weights: Vector, key: int) -> None:
    criteria, memory = search.criteria, search.memory(_Memory)
    if report.route is None or criteria.rank(weights) < criteria.rank(report.route.weights):
        report.route, report.arrival = search.forwards(label, weights, key), label.seed
        memory.ceiling = min(memory.ceiling, criteria.score(weights) - 1)


def _describe_ceiling(search: Search, ceiling: int) -> str:
    if ceiling == UNLIMITED:
        return "with no ceiling"
    if search.criteria.by_tightness:
        return "for paths no tighter than its ceiling"
    objective = search.criteria.metrics[0]
    return f"for paths of {objective.name} {objective.show(ceiling)} or less"
