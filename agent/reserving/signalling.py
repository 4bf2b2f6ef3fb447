"""Setting a path up in two phases, hold and confirm, and taking it down. Each step runs from the source on."""

from collections.abc import Callable
from contextlib import suppress

from ...model.metrics import UNLIMITED, Values
from ...pcep.envelope import Envelope
from ...pcep.extensions import Audit, Changed, Confirm, Held, Hold, Lost, Passage, Release, Tag, Value
from ...pcep.wire import Malformed
from ..schemes.search import Route, Search
from ..settings import Refused
from .domain_state import DomainState
from .held_paths import Crossing, Crossings

_PASSAGES_A_RECORD = 5000
# Marks among a hold's metrics.
UNMEASURED = "~unmeasured"  # the AS number of a domain that cannot measure one of its links
UNBOOKED = "~unbooked"  # that of the first domain that has no extensions, and so has only computed its part
TUNNELLED = "~tunnelled"  # every domain from here on knows what a tunnel is


class Reservations:
    on_news: Callable[[Tag, str], None]  # a path that starts here was lost, for this reason, or its metrics changed

    def __init__(self, domain: DomainState) -> None:
        self.crossings = Crossings(domain)
        self.crossings.on_evicted = lambda crossing, why: self._lose(crossing, f"{why} in domain {domain.name}")
        self._domain = domain
        self._to_audit: dict[int, dict[Passage, Crossing]] = {}

    async def hold(self, search: Search, route: Route, number: int = 0, entry: int | None = None) -> dict[str, int]:
        """Hold a route here and in all domains after. Returns its real metrics, from here on."""
        domain, usable = self._domain, all(map(search.can_use, route.arcs))
        tag, demand = search.tag, search.demand
        free = min(
            (domain.books.free(arc, search.owner, demand.high_priority) for arc in route.arcs), default=UNLIMITED
        )
        crossing = self.crossings.add(tag, number, demand, entry, route.arcs, search.label) if usable else None
        search.drop_pre_reservations()
        if crossing is None:
            raise Refused(f"domain {domain.name} no longer has room on the path that it offered")
        search.was_held = True
        search.note(lambda: f"holds {' '.join(hop.switch for hop in crossing.flow.hops)}")
        expired = f"the hold in domain {domain.name} was not confirmed within {domain.settings.hold_s:g} s"
        crossing.expiry = domain.tasks.after(
            domain.settings.hold_s, lambda: self._lose(crossing, expired), background=True
        )
        if crossing.downstream and domain.peers.is_standard(crossing.downstream) and search.unbooked:
            # Of its bandwidth we know only that it has what was asked for.
            told = {**search.unbooked[route.onward_key], "bandwidth": search.rate or UNLIMITED}
            crossing.beyond, crossing.downstream = {**told, UNBOOKED: crossing.downstream}, None
        elif crossing.downstream is not None:
            last = domain.graph.arcs[route.arcs[-1]]
            onward = Hold(number + 1, route.onward_key, domain.graph.nodes[last.tail].address, last.out_port)
            crossing.beyond = _values((await self._pass_on(crossing, onward)).one(Held))
        crossing.totals = self.crossings.metrics(crossing)
        totals = {**crossing.totals, "bandwidth": min(free, crossing.beyond.get("bandwidth", UNLIMITED))}
        held = {name: totals[name] for name in domain.known.metrics}
        silent = domain.unmeasured.intersection(domain.graph.arcs[arc].link for arc in route.arcs)
        if "delay" in search.bounds and (doubter := domain.asn if silent else crossing.beyond.get(UNMEASURED)):
            held[UNMEASURED] = doubter
        if UNBOOKED in crossing.beyond:
            held[UNBOOKED] = crossing.beyond[UNBOOKED]
        if demand.is_tunnel and (crossing.downstream is None or TUNNELLED in crossing.beyond):
            held[TUNNELLED] = 1
        return held

    async def hold_for(self, peer: int, search: Search, hold: Hold) -> Held:
        graph, route, most = (
            self._domain.graph,
            search.route_behind(hold.key, peer),
            self._domain.settings.holds_per_peer,
        )
        if self.crossings.holds_from[peer] >= most:
            raise Refused(f"domain {self._domain.name} already has its limit of {most} holds from one neighbour")
        for arc in graph.exits[peer]:
            back = graph.arcs[arc]
            if hold.crossing and (back.tail, graph.nodes[back.head].address, back.in_port) == (
                route.start,
                hold.switch,
                hold.port,
            ):
                return _held(await self.hold(search, route, hold.crossing, entry=arc ^ 1))
        raise Malformed("a hold that enters by no link of ours")

    async def confirm(self, tag: Tag, number: int = 0, peer: int | None = None, standby: bool = False) -> None:
        """Make a held path safe from take-over, and install it. A `standby` is installed by a second call."""
        crossing = self.crossings.find(tag, number)
        if crossing is None or crossing.upstream != peer or crossing.installed:
            raise Refused(f"domain {self._domain.name} no longer holds the path")
        self.crossings.confirm(crossing, install=not standby)
        # The source's rules let traffic in, so they wait for all the others.
        installing = self.crossings.install(crossing) if number and not standby else None
        if crossing.downstream is not None:
            await self._pass_on(crossing, Confirm(number + 1, standby))
        if not standby and (error := await (installing or self.crossings.install(crossing))):
            self._lose(crossing, f"domain {self._domain.name} could not install the path: {error}")
        if crossing.lost_because:
            raise Refused(crossing.lost_because)

    async def release(self, tag: Tag | None, number: int = 0, peer: int | None = None) -> None:
        crossing = self.crossings.find(tag, number)
        if crossing is None or crossing.upstream != peer:
            return
        removing = self.crossings.remove(crossing, "it was released")
        if crossing.downstream is not None:
            with suppress(Refused):  # a neighbour that is away learns of it in the audit
                await self._domain.peers.call(crossing.downstream, crossing.flow.tag, [Release(number + 1)])
        if removing:
            await removing

    def lost_downstream(self, tag: Tag, lost: Lost, peer: int) -> None:
        crossing = self.crossings.find(tag, lost.crossing)
        if crossing and crossing.downstream == peer:
            self._lose(crossing, lost.reason, tell_downstream=False)

    def changed_downstream(self, tag: Tag, changed: Changed, held: Held, peer: int) -> None:
        crossing = self.crossings.find(tag, changed.crossing)
        if crossing and crossing.downstream == peer:
            crossing.beyond = _values(held)
            self._report_change(crossing)

    def links_changed(self) -> None:
        for crossing in self.crossings:
            if self._domain.graph.down.intersection((crossing.entry, *crossing.arcs)):
                self._lose(crossing, f"a link of its path went down in domain {self._domain.name}")
            elif crossing.totals:
                self._report_change(crossing)

    def peer_changed(self, peer: int, up: bool) -> None:
        """Confirmed paths outlive a session, since switches go on forwarding. A new session compares notes."""
        shared = {}
        for crossing in self.crossings:
            tag, number = crossing.flow.tag, crossing.flow.crossing
            if peer in (crossing.upstream, crossing.downstream) and not crossing.claim.confirmed:
                self._lose(crossing, f"the session with domain {self._domain.peers.name(peer)} ended")
                continue
            if crossing.upstream == peer:
                shared[Passage(tag.origin, tag.serial, number)] = crossing
            if crossing.downstream == peer:
                shared[Passage(tag.origin, tag.serial, number + 1)] = crossing
        self._to_audit[peer] = shared if up else {}
        if up:
            passages, step = tuple(shared), _PASSAGES_A_RECORD
            self._domain.peers.tell(
                peer, None, [Audit(passages[at : at + step]) for at in range(0, len(shared) or 1, step)]
            )

    def audit(self, peer: int, envelope: Envelope) -> None:
        theirs = {passage for record in envelope.all(Audit) for passage in record.passages}
        for passage, crossing in self._to_audit.pop(peer, {}).items():
            if passage not in theirs:
                self._lose(crossing, f"domain {self._domain.peers.name(peer)} no longer has the path")

    def _report_change(self, crossing: Crossing) -> None:
        if crossing.lost_because or (totals := self.crossings.metrics(crossing)) == crossing.totals:
            return
        crossing.totals = totals
        if crossing.claim.confirmed:
            self.crossings.save(crossing, crossing.installed)
        if crossing.upstream is None:
            self.on_news(crossing.flow.tag, "")
        else:
            self._domain.peers.tell(
                crossing.upstream, crossing.flow.tag, [Changed(crossing.flow.crossing - 1), _held(totals)]
            )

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
        self.crossings.remove(crossing, reason)
        tag, number = crossing.flow.tag, crossing.flow.crossing
        if tell_downstream and crossing.downstream is not None:
            self._domain.peers.tell(crossing.downstream, tag, [Release(number + 1)])
        if crossing.upstream is None:
            self.on_news(tag, reason)
        elif tell_upstream:
            self._domain.peers.tell(crossing.upstream, tag, [Lost(number - 1, reason)])


def _values(held: Held) -> dict[str, int]:
    return {value.metric: min(value.value, UNLIMITED) for value in held.values}


def _held(values: Values) -> Held:
    return Held(tuple(Value(*pair) for pair in values.items()))
