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
    Release,
    SegmentId,
    Tag,
    Trace,
    Uses,
    Value,
)
from ...pcep.objects import Error
from ...pcep.wire import Malformed
from ..runtime.tasks import Future
from ..schemes.resource_ids import ResourceIds
from ..schemes.search import Route, Search
from ..settings import Rejected, RequestRefused
from .domain_state import DomainState
from .path_segments import PathSegment, PathSegments

_SEGMENTS_A_RECORD = 5000
# Marks among a hold's metrics.
UNMEASURED = "~unmeasured"  # the AS number of a domain that cannot measure one of its links
UNBOOKED = "~unbooked"  # that of the first domain that has no extensions, and so has only computed its part
TUNNELLED = "~tunnelled"  # every domain from here on knows what a tunnel is
CONFIRMED = "~confirmed"  # every domain from here on has confirmed the path too
_LATER = HoldAs()


class Signalling:
    on_news: Callable[[Tag, str], None]  # a path that starts here was lost, for this reason, or its metrics changed

    def __init__(self, domain: DomainState) -> None:
        self.segments = PathSegments(domain)
        self.segments.on_evicted = lambda segment, why: self._lose(segment, f"{why} in domain {domain.name}")
        self._domain = domain
        self._to_audit: dict[int, dict[SegmentId, PathSegment]] = {}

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
            raise RequestRefused(f"domain {domain.name} carries no transit traffic")
        policy.require(
            descending, domain.graph.nodes[domain.graph.arcs[route.arcs[-1]].head].peer if route.arcs else None
        )
        free = min(
            (domain.ledger.free(arc, search.owner, demand.high_priority) for arc in route.arcs), default=UNLIMITED
        )
        segment = self.segments.add(tag, number, demand, entry, route.arcs, search.label, how.role) if usable else None
        search.drop_pre_reservations()
        if segment is None:
            raise RequestRefused(f"domain {domain.name} no longer has room on the path that it offered")
        search.was_held = True
        search.note(lambda: f"holds {' '.join(hop.switch for hop in segment.flow.hops)}")
        expired = f"the hold in domain {domain.name} was not confirmed within {domain.settings.hold_s:g} s"
        segment.expiry = domain.tasks.after(
            domain.settings.hold_s, lambda: self._lose(segment, expired), background=True
        )
        # A new path for a live reservation would take its traffic away where the two part, so that must wait.
        if how.at_once and number and not demand.owner:
            self.segments.install(segment)
        if segment.downstream and domain.peers.is_standard(segment.downstream) and search.unbooked:
            # Of its bandwidth we know only that it has what was asked for.
            told = {**search.unbooked[route.onward_key], "bandwidth": search.rate or UNLIMITED}
            segment.beyond, segment.downstream = {**told, UNBOOKED: segment.downstream}, None
        elif segment.downstream is not None:
            last = domain.graph.arcs[route.arcs[-1]]
            onward = Hold(number + 1, route.onward_key, domain.graph.nodes[last.tail].address, last.out_port)
            marks = [*[how] * (how != _LATER), *policy.marks(descending, segment.downstream)]
            segment.beyond = _values((await self._pass_on(segment, onward, *marks)).one(Held))
        segment.totals = self.segments.metrics(segment)
        totals = {**segment.totals, "bandwidth": min(free, segment.beyond.get("bandwidth", UNLIMITED))}
        held = {name: totals[name] for name in domain.ted.metrics}
        silent = domain.unmeasured.intersection(domain.graph.arcs[arc].link for arc in route.arcs)
        if "delay" in search.bounds and (doubter := domain.asn if silent else segment.beyond.get(UNMEASURED)):
            held[UNMEASURED] = doubter
        if UNBOOKED in segment.beyond:
            held[UNBOOKED] = segment.beyond[UNBOOKED]
        if demand.is_tunnel and (segment.downstream is None or TUNNELLED in segment.beyond):
            held[TUNNELLED] = 1
        if how.at_once and number:
            await self.confirm(tag, number, segment.upstream, standby=how.role == HoldAs.STANDBY)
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
        if self.segments.holds_from[peer] >= most:
            raise RequestRefused(f"domain {self._domain.name} already has its limit of {most} holds from one neighbour")
        for arc in graph.exits[peer]:
            back = graph.arcs[arc]
            if hold.segment and (back.tail, graph.nodes[back.head].address, back.in_port) == (
                route.start,
                hold.switch,
                hold.port,
            ):
                return _held(await self.hold(search, route, hold.segment, arc ^ 1, how or _LATER, descending))
        raise Malformed("a hold that enters by no link of ours")

    async def confirm(self, tag: Tag, number: int = 0, peer: int | None = None, standby: bool = False) -> None:
        """Make a held path safe from take-over, and install it. A `standby` takes over with a second call."""
        segment = self.segments.find(tag, number)
        if segment and segment.upstream == peer and segment.flow.role and segment.allocation.confirmed and not standby:
            return await self._fail_over(segment)
        if segment is None or segment.upstream != peer or (segment.installed and segment.allocation.confirmed):
            raise RequestRefused(f"domain {self._domain.name} no longer holds the path")
        installs = not standby or segment.flow.role == HoldAs.STANDBY  # the first release only books a backup
        is_done_beyond, segment.beyond = CONFIRMED in segment.beyond, _without_mark(segment.beyond)
        self.segments.confirm(segment, installs)
        # The source's rules let traffic in, so they wait for all the others.
        installing = segment.installing or (self.segments.install(segment) if number and installs else None)
        if segment.downstream is not None and not is_done_beyond:
            await self._pass_on(segment, Confirm(number + 1, standby))
        return await self._await_rules(segment, (installing or self.segments.install(segment)) if installs else None)

    async def trace(
        self, tag: Tag, offered: tuple[Search, Route] | None, disjoint: str, number: int = 0, peer: int | None = None
    ) -> set[int]:
        """What a path that was `offered`, or is held, uses from here on. Raises Rejected if a domain cannot say."""
        graph, segment = self._domain.graph, self.segments.find(tag, number)
        if offered:
            demand, arcs, key = offered[0].demand, offered[1].arcs, offered[1].onward_key
        elif segment and segment.upstream == peer:
            demand, arcs, key = segment.flow.demand, segment.arcs, 0
        else:
            raise RequestRefused(f"domain {self._domain.name} no longer holds the path")
        resources = ResourceIds(self._domain.view, tag, demand).used_by(arcs, disjoint)
        if arcs and (onward := graph.nodes[graph.arcs[arcs[-1]].head].peer):
            peers, question = self._domain.peers, Trace(number + 1, key, disjoint)
            if peers.is_standard(onward) or not (uses := (await peers.call(onward, tag, [question])).all(Uses)):
                raise Rejected(Error(4, 4))
            resources.update(uses[0].resources)
        return resources

    async def _fail_over(self, segment: PathSegment) -> None:
        """If a domain further on does not answer, the backup stays as it is, for it may be carrying the traffic."""
        if segment.downstream is not None:
            await self._domain.peers.call(segment.downstream, segment.flow.tag, [Confirm(segment.flow.segment + 1)])
        if not segment.lost_because:
            segment.flow = replace(segment.flow, role=HoldAs.WORKING)
            self.segments.save(segment, installed=True)
        await self._await_rules(segment, None if segment.lost_because else self.segments.install(segment))

    async def _await_rules(self, segment: PathSegment, installing: Future[str] | None) -> None:
        if installing and (error := await installing):
            self._lose(segment, f"domain {self._domain.name} could not install the path: {error}")
        if segment.lost_because:
            raise RequestRefused(segment.lost_because)

    async def release(self, tag: Tag | None, number: int = 0, peer: int | None = None) -> None:
        segment = self.segments.find(tag, number)
        if segment is None or segment.upstream != peer:
            return
        removing = self.segments.remove(segment, "it was released")
        if segment.downstream is not None:
            with suppress(RequestRefused):  # a neighbour that is away learns of it in the audit
                await self._domain.peers.call(segment.downstream, segment.flow.tag, [Release(number + 1)])
        if removing:
            await removing

    def lost_downstream(self, tag: Tag, lost: Lost, peer: int) -> None:
        segment = self.segments.find(tag, lost.segment)
        if segment and segment.downstream == peer:
            self._lose(segment, lost.reason, tell_downstream=False)

    def changed_downstream(self, tag: Tag, changed: Changed, held: Held, peer: int) -> None:
        segment = self.segments.find(tag, changed.segment)
        if segment and segment.downstream == peer:
            segment.beyond = _values(held)
            self._report_change(segment)

    def links_changed(self) -> None:
        for segment in self.segments:
            # A protected path's rules now lead its packets to the backup, so they stay until the source has moved.
            turns_back = segment.flow.role == HoldAs.WORKING and segment.allocation.confirmed
            if self.segments.is_cut(segment) and not turns_back:
                self._lose(segment, f"a link of its path went down in domain {self._domain.name}")
            elif segment.totals:
                self._report_change(segment)

    def peer_changed(self, peer: int, up: bool) -> None:
        """Confirmed paths outlive a session, since switches go on forwarding. A new session compares notes."""
        shared = {}
        for segment in self.segments:
            tag, number = segment.flow.tag, segment.flow.segment
            if peer in (segment.upstream, segment.downstream) and not segment.allocation.confirmed:
                self._lose(segment, f"the session with domain {self._domain.peers.name(peer)} ended")
                continue
            if segment.upstream == peer:
                shared[SegmentId(tag.origin, tag.serial, number)] = segment
            if segment.downstream == peer:
                shared[SegmentId(tag.origin, tag.serial, number + 1)] = segment
        self._to_audit[peer] = shared if up else {}
        if up:
            segments, step = tuple(shared), _SEGMENTS_A_RECORD
            self._domain.peers.tell(
                peer, None, [Audit(segments[at : at + step]) for at in range(0, len(shared) or 1, step)]
            )
            for segment in (
                each for each in shared.values() if each.upstream == peer and each.flow.role == HoldAs.WORKING
            ):
                self._tell_totals(segment)  # it may have missed a cut

    def audit(self, peer: int, envelope: Envelope) -> None:
        theirs = {passage for record in envelope.all(Audit) for passage in record.segments}
        for passage, segment in self._to_audit.pop(peer, {}).items():
            if passage not in theirs:
                self._lose(segment, f"domain {self._domain.peers.name(peer)} no longer has the path")

    def _report_change(self, segment: PathSegment) -> None:
        if segment.lost_because or (totals := self.segments.metrics(segment)) == segment.totals:
            return
        segment.totals = totals
        if segment.allocation.confirmed:
            self.segments.save(segment, segment.installed)
        if segment.upstream is None:
            self.on_news(segment.flow.tag, "")
        else:
            self._tell_totals(segment)

    def _tell_totals(self, segment: PathSegment) -> None:
        news: list[Item] = [Changed(segment.flow.segment - 1), _held(segment.totals)]
        self._domain.peers.tell(segment.upstream or 0, segment.flow.tag, news)

    async def _pass_on(self, segment: PathSegment, *step: Item) -> Envelope:
        assert segment.downstream is not None
        try:
            answer = await self._domain.peers.call(segment.downstream, segment.flow.tag, [*step])
        except RequestRefused as refusal:
            # A neighbour that was only slow may still take the step, so it is told to undo it.
            self._lose(segment, str(refusal), tell_upstream=False)
        if segment.lost_because:
            raise RequestRefused(segment.lost_because)
        return answer

    def _lose(
        self, segment: PathSegment, reason: str, tell_upstream: bool = True, tell_downstream: bool = True
    ) -> None:
        if segment.lost_because:
            return
        self.segments.remove(segment, reason)
        tag, number = segment.flow.tag, segment.flow.segment
        if tell_downstream and segment.downstream is not None:
            self._domain.peers.tell(segment.downstream, tag, [Release(number + 1)])
        if segment.upstream is None:
            self.on_news(tag, reason)
        elif tell_upstream:
            self._domain.peers.tell(segment.upstream, tag, [Lost(number - 1, reason)])


def _without_mark(values: Values) -> Values:
    return {name: value for name, value in values.items() if name != CONFIRMED}


def _values(held: Held) -> dict[str, int]:
    return {value.metric: min(value.value, UNLIMITED) for value in held.values}


def _held(values: Values) -> Held:
    return Held(tuple(Value(*pair) for pair in values.items()))
