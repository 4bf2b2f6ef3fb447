"""Setting a path up, and taking it down. It is held from the source on, and confirmed on the way back or later."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

from ...model.metrics import UNLIMITED, Values
from ...pcep.envelope import Envelope, Item
from ...pcep.extensions import (
    Audit,
    Changed,
    Confirm,
    Held,
    Hold,
    HoldAs,
    Lost,
    Passage,
    Release,
    Tag,
    Trace,
    Uses,
    Value,
)
from ...pcep.objects import Error
from ...pcep.wire import Malformed
from ..runtime.tasks import Future
from ..schemes.search import Route, Search
from ..schemes.sharing import Tokens
from ..settings import Refused, Rejected
from .domain_state import DomainState
from .held_paths import Crossing, Crossings

_PASSAGES_A_RECORD = 5000
# Marks among a hold's metrics.
UNMEASURED = "~unmeasured"  # the AS number of a domain that cannot measure one of its links
UNBOOKED = "~unbooked"  # that of the first domain that has no extensions, and so has only computed its part
TUNNELLED = "~tunnelled"  # every domain from here on knows what a tunnel is
CONFIRMED = "~confirmed"  # every domain from here on has confirmed the path too
_LATER = HoldAs()


class Reservations:
    on_news: Callable[[Tag, str], None]  # a path that starts here was lost, for this reason, or its metrics changed

    def __init__(self, domain: DomainState) -> None:
        self.crossings = Crossings(domain)
        self.crossings.on_evicted = lambda crossing, why: self._lose(crossing, f"{why} in domain {domain.name}")
        self._domain = domain
        self._to_audit: dict[int, dict[Passage, Crossing]] = {}

    async def hold(
        self,
        search: Search,
        route: Route,
        number: int = 0,
        entry: int | None = None,
        how: HoldAs = _LATER,
        descending: bool = False,
    ) -> dict[str, int]:
        """Hold a route here and in all domains after. Returns its real metrics, from here on."""
        domain, usable = self._domain, all(map(search.can_use, route.arcs))
        tag, demand, policy = search.tag, search.demand, domain.view.policy
        if not search.may_cross:
            raise Refused(f"domain {domain.name} carries no transit traffic")
        policy.require(
            descending, domain.graph.nodes[domain.graph.arcs[route.arcs[-1]].head].peer if route.arcs else None
        )
        free = min(
            (domain.books.free(arc, search.owner, demand.high_priority) for arc in route.arcs), default=UNLIMITED
        )
        crossing = (
            self.crossings.add(tag, number, demand, entry, route.arcs, search.label, how.role) if usable else None
        )
        search.drop_pre_reservations()
        if crossing is None:
            raise Refused(f"domain {domain.name} no longer has room on the path that it offered")
        search.was_held = True
        search.note(lambda: f"holds {' '.join(hop.switch for hop in crossing.flow.hops)}")
        expired = f"the hold in domain {domain.name} was not confirmed within {domain.settings.hold_s:g} s"
        crossing.expiry = domain.tasks.after(
            domain.settings.hold_s, lambda: self._lose(crossing, expired), background=True
        )
        # A new path for a live reservation would take its traffic away where the two part, so that must wait.
        if how.at_once and number and not demand.owner:
            self.crossings.install(crossing)
        if crossing.downstream and domain.peers.is_standard(crossing.downstream) and search.unbooked:
            # Of its bandwidth we know only that it has what was asked for.
            told = {**search.unbooked[route.onward_key], "bandwidth": search.rate or UNLIMITED}
            crossing.beyond, crossing.downstream = {**told, UNBOOKED: crossing.downstream}, None
        elif crossing.downstream is not None:
            last = domain.graph.arcs[route.arcs[-1]]
            onward = Hold(number + 1, route.onward_key, domain.graph.nodes[last.tail].address, last.out_port)
            marks = [*[how] * (how != _LATER), *policy.marks(descending, crossing.downstream)]
            crossing.beyond = _values((await self._pass_on(crossing, onward, *marks)).one(Held))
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
        if how.at_once and number:
            await self.confirm(tag, number, crossing.upstream, standby=how.role == HoldAs.STANDBY)
            held[CONFIRMED] = 1
        return held

    async def hold_for(
        self, peer: int, search: Search, hold: Hold, how: HoldAs | None = None, descending: bool = False
    ) -> Held:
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
                return _held(await self.hold(search, route, hold.crossing, arc ^ 1, how or _LATER, descending))
        raise Malformed("a hold that enters by no link of ours")

    async def confirm(self, tag: Tag, number: int = 0, peer: int | None = None, standby: bool = False) -> None:
        """Make a held path safe from take-over, and install it. A `standby` takes over with a second call."""
        crossing = self.crossings.find(tag, number)
        if crossing and crossing.upstream == peer and crossing.flow.role and crossing.claim.confirmed and not standby:
            return await self._take_over(crossing)
        if crossing is None or crossing.upstream != peer or (crossing.installed and crossing.claim.confirmed):
            raise Refused(f"domain {self._domain.name} no longer holds the path")
        installs = not standby or crossing.flow.role == HoldAs.STANDBY  # the first release only books a backup
        is_done_beyond, crossing.beyond = CONFIRMED in crossing.beyond, _without_mark(crossing.beyond)
        self.crossings.confirm(crossing, installs)
        # The source's rules let traffic in, so they wait for all the others.
        installing = crossing.installing or (self.crossings.install(crossing) if number and installs else None)
        if crossing.downstream is not None and not is_done_beyond:
            await self._pass_on(crossing, Confirm(number + 1, standby))
        return await self._await_rules(crossing, (installing or self.crossings.install(crossing)) if installs else None)

    async def trace(
        self, tag: Tag, offered: tuple[Search, Route] | None, disjoint: str, number: int = 0, peer: int | None = None
    ) -> set[int]:
        """What a path that was `offered`, or is held, uses from here on. Raises Rejected if a domain cannot say."""
        graph, crossing = self._domain.graph, self.crossings.find(tag, number)
        if offered:
            demand, arcs, key = offered[0].demand, offered[1].arcs, offered[1].onward_key
        elif crossing and crossing.upstream == peer:
            demand, arcs, key = crossing.flow.demand, crossing.arcs, 0
        else:
            raise Refused(f"domain {self._domain.name} no longer holds the path")
        tokens = Tokens(self._domain.view, tag, demand).used_by(arcs, disjoint)
        if arcs and (onward := graph.nodes[graph.arcs[arcs[-1]].head].peer):
            peers, question = self._domain.peers, Trace(number + 1, key, disjoint)
            if peers.is_standard(onward) or not (uses := (await peers.call(onward, tag, [question])).all(Uses)):
                raise Rejected(Error(4, 4))
            tokens.update(uses[0].tokens)
        return tokens

    async def _take_over(self, crossing: Crossing) -> None:
        """If a domain further on does not answer, the backup stays as it is, for it may be carrying the traffic."""
        if crossing.downstream is not None:
            await self._domain.peers.call(crossing.downstream, crossing.flow.tag, [Confirm(crossing.flow.crossing + 1)])
        if not crossing.lost_because:
            crossing.flow = replace(crossing.flow, role=HoldAs.WORKING)
            self.crossings.save(crossing, installed=True)
        await self._await_rules(crossing, None if crossing.lost_because else self.crossings.install(crossing))

    async def _await_rules(self, crossing: Crossing, installing: Future[str] | None) -> None:
        if installing and (error := await installing):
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
            # A protected path's rules now lead its packets to the backup, so they stay until the source has moved.
            turns_back = crossing.flow.role == HoldAs.WORKING and crossing.claim.confirmed
            if self.crossings.is_cut(crossing) and not turns_back:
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
            for crossing in (
                each for each in shared.values() if each.upstream == peer and each.flow.role == HoldAs.WORKING
            ):
                self._tell_totals(crossing)  # it may have missed a cut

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
            self._tell_totals(crossing)

    def _tell_totals(self, crossing: Crossing) -> None:
        news: list[Item] = [Changed(crossing.flow.crossing - 1), _held(crossing.totals)]
        self._domain.peers.tell(crossing.upstream or 0, crossing.flow.tag, news)

    async def _pass_on(self, crossing: Crossing, *step: Item) -> Envelope:
        assert crossing.downstream is not None
        try:
            answer = await self._domain.peers.call(crossing.downstream, crossing.flow.tag, [*step])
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


def _without_mark(values: Values) -> Values:
    return {name: value for name, value in values.items() if name != CONFIRMED}


def _values(held: Held) -> dict[str, int]:
    return {value.metric: min(value.value, UNLIMITED) for value in held.values}


def _held(values: Values) -> Held:
    return Held(tuple(Value(*pair) for pair in values.items()))
