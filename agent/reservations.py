"""Setting a path up in two phases, hold and confirm, and taking it down. Each step runs from the source on."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import count, pairwise

from ..pcep.envelope import Envelope
from ..pcep.extensions import Confirm, Held, Hold, Lost, Release, Tag, Value
from ..pcep.wire import Malformed
from ..routing.metrics import combine_values
from .books import Claim
from .events import Flow, Hop, Install, Installed, Remove
from .search import Route, Search
from .settings import Refused
from .state import DomainState
from .tasks import Future, Timer


@dataclass(eq=False)
class Crossing:
    """One passage of a path through this domain. A path that comes back has several."""

    flow: Flow
    arcs: tuple[int, ...]
    upstream: int | None
    downstream: int | None
    claim: Claim = field(init=False)
    expiry: Timer | None = None
    installed: bool = False
    lost_because: str = ""


class Reservations:
    on_lost: Callable[[Tag, str], None]  # for paths that start here

    def __init__(self, domain: DomainState) -> None:
        self.crossings: dict[Tag, dict[int, Crossing]] = {}
        self._domain = domain
        self._jobs: dict[int, Future[str]] = {}
        self._job_ids = count(1)

    async def hold(self, search: Search, route: Route, number: int = 0, entry: int | None = None) -> dict[str, int]:
        """Hold a route here and in all domains after. Returns its real metrics, from here on."""
        domain = self._domain
        crossing = self._plan(search, route, number, entry)
        stretches = [
            {
                **domain.graph.arcs[arc].values,
                "bandwidth": domain.books.free(arc, search.tag, search.demand.high_priority),
            }
            for arc in route.arcs
        ]
        usable = all(map(search.can_use, route.arcs)) and not self._find(search.tag, number)
        taken = usable and domain.books.take(crossing.claim)
        search.drop_pre_reservations()
        if not taken:
            raise Refused(f"domain {domain.name} no longer has room on the path that it offered")
        search.was_held = True
        search.note(lambda: f"holds {' '.join(hop.switch for hop in crossing.flow.hops)}")
        self.crossings.setdefault(search.tag, {})[number] = crossing
        expired = f"the hold in domain {domain.name} was not confirmed within {domain.settings.hold_s:g} s"
        crossing.expiry = domain.tasks.after(
            domain.settings.hold_s, lambda: self._lose(crossing, expired), background=True
        )
        if crossing.downstream is not None:
            last = domain.graph.arcs[route.arcs[-1]]
            onward = Hold(number + 1, route.onward_key, domain.graph.nodes[last.tail].address, last.out_port)
            held = (await self._pass_on(crossing, onward)).one(Held)
            stretches.append({value.metric: value.value for value in held.values})
        return combine_values(domain.known.metrics, *stretches)

    async def hold_for(self, peer: int, search: Search, hold: Hold) -> Held:
        graph, route = self._domain.graph, search.route_behind(hold.key, peer)
        for arc in graph.exits[peer]:
            back = graph.arcs[arc]
            if (back.tail, graph.nodes[back.head].address, back.in_port) == (route.start, hold.switch, hold.port):
                values = await self.hold(search, route, hold.crossing, entry=arc ^ 1)
                return Held(tuple(Value(*pair) for pair in values.items()))
        raise Malformed("a hold that enters by no link of ours")

    async def confirm(self, tag: Tag, number: int = 0, peer: int | None = None) -> None:
        """Make a held path safe from take-over, and install it."""
        crossing = self._find(tag, number)
        if crossing is None or crossing.upstream != peer or crossing.claim.confirmed:
            raise Refused(f"domain {self._domain.name} no longer holds the path")
        self._domain.books.confirm(crossing.claim)
        self._domain.tasks.cancel(crossing.expiry)
        # The source's rules let traffic in, so they wait for all the others.
        installing = self._install(crossing) if number else None
        if crossing.downstream is not None:
            await self._pass_on(crossing, Confirm(number + 1))
        if error := await (installing or self._install(crossing)):
            self._lose(crossing, f"domain {self._domain.name} could not install the path: {error}")
        if crossing.lost_because:
            raise Refused(crossing.lost_because)

    async def release(self, tag: Tag, number: int = 0, peer: int | None = None) -> None:
        crossing = self._find(tag, number)
        if crossing is None or crossing.upstream != peer:
            return
        removing = self._forget(crossing, "it was released")
        if crossing.downstream is not None:
            with suppress(Refused):
                await self._domain.peers.call(crossing.downstream, tag, [Release(number + 1)])
        if removing:
            await removing

    def lost_downstream(self, tag: Tag, lost: Lost, peer: int) -> None:
        crossing = self._find(tag, lost.crossing)
        if crossing and crossing.downstream == peer:
            self._lose(crossing, lost.reason, tell_downstream=False)

    def links_changed(self) -> None:
        down = self._domain.graph.down
        for crossing in [crossing for crossings in self.crossings.values() for crossing in crossings.values()]:
            if down.intersection(crossing.arcs):
                self._lose(crossing, f"a link of its path went down in domain {self._domain.name}")

    def installed(self, event: Installed) -> None:
        self._jobs.pop(event.job).resolve(event.error)

    def _find(self, tag: Tag, number: int) -> Crossing | None:
        return self.crossings.get(tag, {}).get(number)

    def _plan(self, search: Search, route: Route, number: int, entry: int | None) -> Crossing:
        graph = self._domain.graph
        numbers = route.arcs if entry is None else (entry, *route.arcs)
        arcs = [graph.arcs[arc] for arc in numbers]
        hops = tuple(Hop(graph.nodes[out.tail].name, into.in_port, out.out_port) for into, out in pairwise(arcs))
        upstream, downstream = graph.nodes[arcs[0].tail].peer, graph.nodes[arcs[-1].head].peer
        flow = Flow(search.tag, number, search.demand, search.rate, hops, ends_here=downstream is None)
        crossing = Crossing(flow, route.arcs, upstream, downstream)
        crossing.claim = search.claim(numbers, lambda why: self._lose(crossing, f"{why} in domain {self._domain.name}"))
        return crossing

    async def _pass_on(self, crossing: Crossing, step: Hold | Confirm) -> Envelope:
        assert crossing.downstream is not None
        try:
            answer = await self._domain.peers.call(crossing.downstream, crossing.flow.tag, [step])
        except Refused as refusal:
            # A neighbour that was only slow may still take the step, so it is told to undo it.
            self._lose(crossing, str(refusal), tell_upstream=False)
        if crossing.lost_because:
            raise Refused(crossing.lost_because)
        return answer

    def _lose(self, crossing: Crossing, reason: str, tell_upstream: bool = True, tell_downstream: bool = True) -> None:
        if crossing.lost_because:
            return
        self._forget(crossing, reason)
        tag, number = crossing.flow.tag, crossing.flow.crossing
        if tell_downstream and crossing.downstream is not None:
            self._domain.peers.tell(crossing.downstream, tag, [Release(number + 1)])
        if crossing.upstream is None:
            self.on_lost(tag, reason)
        elif tell_upstream:
            self._domain.peers.tell(crossing.upstream, tag, [Lost(number - 1, reason)])

    def _forget(self, crossing: Crossing, reason: str) -> Future[str] | None:
        crossing.lost_because = reason
        self._domain.books.drop(crossing.claim)
        self._domain.tasks.cancel(crossing.expiry)
        siblings = self.crossings[crossing.flow.tag]
        del siblings[crossing.flow.crossing]
        if not siblings:
            del self.crossings[crossing.flow.tag]
        return self._start_job(Remove, crossing.flow) if crossing.installed else None

    def _install(self, crossing: Crossing) -> Future[str]:
        crossing.installed = True
        return self._start_job(Install, crossing.flow)

    def _start_job(self, kind: type[Install | Remove], flow: Flow) -> Future[str]:
        job = next(self._job_ids)
        self._jobs[job] = Future()
        self._domain.emit(kind(job, flow))
        return self._jobs[job]
