"""What all probing schemes share: probes go out switch by switch, and an ack comes back along the best one.

Every switch is a node. A message between two of a domain's own switches is counted, and stays inside.
"""

from abc import abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from heapq import heappop, heappush
from itertools import count

from ....model.metrics import UNLIMITED, Metrics
from ....model.request import Request
from ....model.specs import require
from ....pcep.envelope import Envelope, Item
from ....pcep.wire import Malformed
from ...runtime.tasks import Future, Timer
from ...settings import RequestRefused
from ..base import Finding, Scheme
from ..messages import Withdraw
from ..route import Route
from ..search import Search
from .messages import Ack, Probe

MOST_PROBES = 200_000  # that one domain handles for one request

_COMPUTING_S, _UNBOUNDED_S, _LONGEST_S = 0.05, 1, 10


@dataclass(frozen=True)
class Visit:
    """A message at a node, with the way back: the visit and arc before it, or the neighbour that sent it."""

    node: int
    probe: Probe
    parent: "Visit | None" = None
    arc: int = -1
    peer: int | None = None


@dataclass
class Probing:
    """One request's probes in one domain."""

    seen: dict[int, list[tuple[int, int]]] = field(default_factory=dict)
    used_arcs: set[int] = field(default_factory=set)  # twice an arc for a yellow ticket, and one more for a green
    handled: int = 0
    sent_out: list[Visit] = field(default_factory=list)
    best: Visit | None = None
    timer: Timer | None = None
    acknowledged: bool = False
    reserved_in: set[int] = field(default_factory=set)
    outcome: Future[Route | None] = field(default_factory=Future)

    def conclude(self, route: Route | None) -> None:
        if not self.outcome.done:
            self.outcome.resolve(route)


@dataclass(frozen=True)
class ProbingScheme(Scheme):
    """k: the destination waits this many times the longest that a feasible probe should take."""

    k: float = 1

    def __post_init__(self) -> None:
        require(self.k <= 3, "k must be at most 3")

    def launch(self, search: Search, probe: Probe) -> Probe | None:
        """The source's first message, or None to refuse at once."""
        return probe

    @abstractmethod
    def onward(self, search: Search, visit: Visit, steps: dict[int, Probe]) -> Iterable[tuple[int, Probe]]:
        """What a node sends on, by arc. `steps` has the arcs that really meet the bounds, with their totals."""

    def check(self, request: Request, metrics: Metrics) -> None:
        self.require_only(request, ("delay", "bandwidth"))

    async def find(self, search: Search, via: tuple[str, ...]) -> Finding:
        assert search.source is not None
        state, tasks, bound = search.memory(Probing), search.domain.tasks, search.bounds.get("delay")
        # Control links are no slower than the border links, so no feasible probe takes longer than the bound.
        horizon_s = _UNBOUNDED_S if bound is None else min(bound / 1e9 + _COMPUTING_S, _LONGEST_S)
        if probe := self.launch(search, Probe(Probe.PROBE, search.demand.source, wait_s=self.k * horizon_s)):
            self._spread(search, Visit(search.source, probe))
        if not state.sent_out:
            self._acknowledge(search)
            state.conclude(None)
        all_died = tasks.after((self.k + 2) * horizon_s, lambda: state.conclude(None))
        try:
            route = await state.outcome
        finally:
            tasks.cancel(all_died)
        return Finding(route)

    async def answer(self, search: Search, peer: int, asked: Envelope) -> list[Item]:
        state = search.memory(Probing)
        if asked.get(Withdraw):
            self.finish(search)
        elif ack := asked.get(Ack):
            if ack.probe >= len(state.sent_out) or search.graph.nodes[state.sent_out[ack.probe].node].peer != peer:
                raise Malformed("an ack of no probe")
            state.reserved_in.add(peer)
            self._pass_back(search, state.sent_out[ack.probe], ack)
        elif search.may_cross:
            probe = asked.one(Probe)
            self._spread(search, Visit(search.read_switch(probe.switch, search.graph.borders(peer)), probe, peer=peer))
        return []

    def finish(self, search: Search) -> None:
        """Undo the pre-reservations down to the destination, unless the path is held, which has taken their place."""
        state = search.memory(Probing)
        if search.set_aside.undoings or not search.was_held:
            search.set_aside.drop()
            while state.reserved_in:
                search.domain.peers.tell(state.reserved_in.pop(), search.tag, [search.demand, Withdraw()])

    def _spread(self, search: Search, first: Visit) -> None:
        """Play this domain's switches, in the order in which their links would deliver the messages."""
        state, graph, order = search.memory(Probing), search.graph, count()
        pending = [(first.probe.delay, next(order), first)]
        while pending and state.handled < MOST_PROBES:
            visit = heappop(pending)[2]
            state.handled += 1
            if visit.node == search.destination:
                self._arrive(search, visit)
            elif self._is_new(search, visit):
                for arc, probe in self.onward(search, visit, self._steps(search, visit)):
                    head = graph.nodes[graph.arcs[arc].head]
                    following = Visit(graph.arcs[arc].head, probe, visit, arc)
                    search.tally.counters["probes"] += graph.arcs[arc].values["hops"]
                    search.note(
                        lambda: f"sends a {Probe.KINDS[probe.kind]} from {graph.nodes[visit.node].name} to {head.name}"
                    )
                    if head.peer is None:
                        search.tally.messages += graph.arcs[arc].values["hops"]
                        heappush(pending, (probe.delay, next(order), following))
                    else:
                        segment = replace(probe, switch=head.address, number=len(state.sent_out))
                        state.sent_out.append(following)
                        search.domain.peers.tell(head.peer, search.tag, [search.demand, segment])

    def _is_new(self, search: Search, visit: Visit) -> bool:
        """A message no better than an earlier one is dropped. An equal one too, or it would circle on free links."""
        cost, delay = visit.probe.cost, visit.probe.delay if "delay" in search.bounds else 0
        earlier = search.memory(Probing).seen.setdefault(visit.node, [])
        if any(other[0] <= cost and other[1] <= delay for other in earlier):
            search.note(lambda: f"drops a dominated message at {search.graph.nodes[visit.node].name}")
            return False
        earlier.append((cost, delay))
        return True

    def _steps(self, search: Search, visit: Visit) -> dict[int, Probe]:
        steps, probe, graph = {}, visit.probe, search.graph
        back = visit.parent.node if visit.parent else graph.switches.get(probe.came_from)
        here = graph.nodes[visit.node].address
        for head, (cost, delay, hops), arc in graph.adjacency(("cost", "delay", "hops"))[visit.node]:
            on_the_way = head != back and (head == search.destination or not graph.nodes[head].is_host)
            if (
                on_the_way
                and probe.delay + delay <= search.bounds.get("delay", UNLIMITED)
                and search.links.can_use(arc)
            ):
                totals = {"cost": probe.cost + cost, "delay": probe.delay + delay, "hops": probe.hops + hops}
                steps[arc] = replace(probe, came_from=here, **totals)
        return steps

    def _arrive(self, search: Search, visit: Visit) -> None:
        state = search.memory(Probing)
        if state.acknowledged:
            search.tally.counters["late_probes"] += 1
            return
        if state.best is None or visit.probe.cost < state.best.probe.cost:
            state.best = visit
        if visit.probe.kind == Probe.SET:
            self._acknowledge(search)
        elif state.timer is None:
            wait_s = visit.probe.wait_s if 0 <= visit.probe.wait_s <= 3 * _LONGEST_S else 0
            state.timer = search.domain.tasks.after(wait_s, lambda: self._acknowledge(search))

    def _acknowledge(self, search: Search) -> None:
        state = search.memory(Probing)
        search.domain.tasks.cancel(state.timer)
        if state.best and not state.acknowledged:
            state.acknowledged, totals = True, {"cost": state.best.probe.cost, "delay": state.best.probe.delay}
            self._pass_back(search, state.best, Ack(0, 0, search.criteria.weigh(totals), reserved=True))

    def _pass_back(self, search: Search, last: Visit, ack: Ack) -> None:
        """Pre-reserve this domain's stretch, and send the ack on. A failure goes both ways."""
        state, first, arcs = search.memory(Probing), last, []
        while first.parent:
            arcs.append(first.arc)
            first = first.parent
        route = Route(first.node, tuple(reversed(arcs)), search.read_weights(ack.weights), ack.key)
        search.tally.messages += sum(search.graph.arcs[arc].values["hops"] for arc in arcs) - (
            last.node != search.destination
        )
        reserved = ack.reserved and not state.outcome.done and search.set_aside.add([route])
        search.note(lambda: f"{'acknowledges' if reserved else 'cannot reserve'} {search.describe(route)} in all")
        if not reserved:
            self.finish(search)
        if first.peer is not None:
            onward = Ack(first.probe.number, search.keys.issue(route, first.peer), ack.weights, reserved)
            search.domain.peers.tell(first.peer, search.tag, [search.demand, onward])
        elif reserved:
            state.conclude(route)
        elif not state.outcome.done:
            state.outcome.fail(RequestRefused("the bandwidth was taken while the ack was on its way"))
