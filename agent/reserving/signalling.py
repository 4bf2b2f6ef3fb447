"""Setting a path up, and taking it down. It is held from the source on, and confirmed on the way back or later."""

from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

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
    PathStatus,
    Release,
    SegmentId,
    Tag,
    Trace,
    Uses,
    Value,
)
from ...pcep.objects import Error
from ...pcep.wire import Malformed
from ..runtime.states import SegmentState
from ..runtime.tasks import Future
from ..schemes.resource_ids import ResourceIds
from ..schemes.route import Route
from ..schemes.search import Search
from ..settings import Rejected, RequestRefused
from .domain_state import DomainState
from .path_segments import Evicted, PathSegment, PathSegments

_SEGMENTS_A_RECORD = 5000
_LATER = HoldAs()


class PathNews(NamedTuple):
    """A path that starts here was lost, for this reason, or else its metrics or status changed."""

    path: Tag
    lost_because: str


class Signalling:
    def __init__(self, domain: DomainState) -> None:
        self.segments = PathSegments(domain)
        self._domain, self._emit = domain, domain.emit
        self._to_audit: dict[int, dict[SegmentId, PathSegment]] = {}
        domain.bus.subscribe(Evicted, self._evicted)

    async def hold_route(
        self,
        search: Search,
        route: Route,
        number: int = 0,
        entry: int | None = None,
        how: HoldAs = _LATER,
        descending: bool = False,
    ) -> Held:
        """Hold a route here and in all domains after. Gives its real metrics and its status, from here on."""
        domain, graph, demand = self._domain, self._domain.graph, search.demand
        if not search.may_cross:
            raise RequestRefused(f"domain {domain.name} carries no transit traffic")
        domain.view.policy.require(
            descending, graph.nodes[graph.arcs[route.arcs[-1]].head].peer if route.arcs else None
        )
        free = [domain.ledger.free(arc, search.owner, demand.high_priority) for arc in route.arcs]
        segment = self._hold_here(search, route, number, entry, how.role)
        # A new path for a live reservation would take its traffic away where the two part, so that must wait.
        if how.at_once and number and not demand.owner:
            self.segments.install(segment)
        await self._hold_beyond(search, route, segment, how, descending)
        self.segments.add_up(segment)
        totals = {**segment.totals, "bandwidth": min([*free, segment.beyond.get("bandwidth", UNLIMITED)])}
        status = replace(segment.status_beyond, confirmed=bool(how.at_once and number), cut_in=0)
        if "delay" in search.bounds and not domain.unmeasured.isdisjoint(graph.arcs[arc].link for arc in route.arcs):
            status = replace(status, unmeasured_in=domain.asn)
        if status.confirmed:
            await self.confirm(search.tag, number, segment.upstream, standby=how.role == HoldAs.STANDBY)
        return _held({name: totals[name] for name in domain.ted.metrics}, status)

    async def hold_for(
        self, peer: int, search: Search, hold: Hold, how: HoldAs | None = None, descending: bool = False
    ) -> Held:
        graph, most = self._domain.graph, self._domain.settings.holds_per_peer
        route = search.keys.route_behind(hold.key, peer)
        if self.segments.holds_from[peer] >= most:
            raise RequestRefused(f"domain {self._domain.name} already has its limit of {most} holds from one neighbour")
        for arc in graph.exits[peer] if hold.segment else ():
            back = graph.arcs[arc]
            if (back.tail, graph.nodes[back.head].address, back.in_port) == (route.start, hold.switch, hold.port):
                return await self.hold_route(search, route, hold.segment, arc ^ 1, how or _LATER, descending)
        raise Malformed("a hold that enters by no link of ours")

    async def confirm(self, tag: Tag, number: int = 0, peer: int | None = None, standby: bool = False) -> None:
        """Make a held path safe from preemption, and install it. A second call fails over to a `standby`."""
        segment = self.segments.find(tag, number)
        if segment and segment.upstream == peer and segment.flow.role and segment.is_confirmed and not standby:
            return await self._fail_over(segment)
        if segment is None or segment.upstream != peer or segment.state is SegmentState.INSTALLED:
            raise RequestRefused(f"domain {self._domain.name} no longer holds the path")
        installs = not standby or segment.flow.role == HoldAs.STANDBY  # without its role, a backup has no safe rules
        is_done_beyond = segment.status_beyond.confirmed
        segment.status_beyond = replace(segment.status_beyond, confirmed=False)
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
            segment.beyond, segment.status_beyond = values_in(held), held.status
            self._report_change(segment)

    def links_changed(self) -> None:
        for segment in self.segments:
            # A protected path's rules now lead its packets to the backup, so they stay until the source has moved.
            turns_back = segment.flow.role == HoldAs.WORKING and segment.is_confirmed
            if self.segments.is_cut(segment) and not turns_back:
                self._lose(segment, f"a link of its path went down in domain {self._domain.name}")
            elif segment.totals:
                self._report_change(segment)

    def peer_changed(self, peer: int, up: bool) -> None:
        """Confirmed paths outlive a session, since switches go on forwarding. A new session compares notes."""
        shared = {}
        for segment in self.segments:
            tag, number = segment.flow.tag, segment.flow.segment
            if peer in (segment.upstream, segment.downstream) and not segment.is_confirmed:
                self._lose(segment, f"the session with domain {self._domain.peers.name(peer)} ended")
                continue
            if segment.upstream == peer:
                shared[SegmentId(tag.origin, tag.serial, number)] = segment
            if segment.downstream == peer:
                shared[SegmentId(tag.origin, tag.serial, number + 1)] = segment
        self._to_audit[peer] = shared if up else {}
        if up:
            ids, step = tuple(shared), _SEGMENTS_A_RECORD
            self._domain.peers.tell(peer, None, [Audit(ids[at : at + step]) for at in range(0, len(ids) or 1, step)])
            for segment in shared.values():
                if segment.upstream == peer and segment.flow.role == HoldAs.WORKING:
                    self._tell_totals(segment)  # it may have missed a cut

    def audit(self, peer: int, envelope: Envelope) -> None:
        theirs = {each for record in envelope.all(Audit) for each in record.segments}
        for name, segment in self._to_audit.pop(peer, {}).items():
            if name not in theirs:
                self._lose(segment, f"domain {self._domain.peers.name(peer)} no longer has the path")

    def _hold_here(self, search: Search, route: Route, number: int, entry: int | None, role: int) -> PathSegment:
        domain, segment = self._domain, None
        if all(map(search.links.can_use, route.arcs)):
            segment = self.segments.add(search.tag, number, search.demand, entry, route.arcs, search.label, role)
        search.set_aside.drop()
        if segment is None:
            raise RequestRefused(f"domain {domain.name} no longer has room on the path that it offered")
        search.was_held, hold_s = True, domain.settings.hold_s
        search.note(lambda: f"holds {' '.join(hop.switch for hop in segment.flow.hops)}")
        expired = f"the hold in domain {domain.name} was not confirmed within {hold_s:g} s"
        segment.expiry = domain.tasks.after(hold_s, lambda: self._lose(segment, expired), background=True)
        return segment

    async def _hold_beyond(
        self, search: Search, route: Route, segment: PathSegment, how: HoldAs, descending: bool
    ) -> None:
        domain, downstream = self._domain, segment.downstream
        if downstream and domain.peers.is_standard(downstream) and search.keys.unbooked:
            # Of its bandwidth we know only that it has what was asked for.
            segment.beyond = {**search.keys.unbooked[route.onward_key], "bandwidth": search.rate or UNLIMITED}
            segment.status_beyond, segment.downstream = PathStatus(unbooked_from=downstream), None
        elif downstream is not None:
            last = domain.graph.arcs[route.arcs[-1]]
            hold = Hold(
                segment.flow.segment + 1, route.onward_key, domain.graph.nodes[last.tail].address, last.out_port
            )
            marks = [*[how] * (how != _LATER), *domain.view.policy.marks(descending, downstream)]
            held = (await self._pass_on(segment, hold, *marks)).one(Held)
            segment.beyond, segment.status_beyond = values_in(held), held.status

    async def _fail_over(self, segment: PathSegment) -> None:
        """Make a backup the working path. If a later domain is silent it stays as it is, for it may carry traffic."""
        if segment.downstream is not None:
            await self._domain.peers.call(segment.downstream, segment.flow.tag, [Confirm(segment.flow.segment + 1)])
        if not segment.is_removed:
            segment.flow = replace(segment.flow, role=HoldAs.WORKING)
            self.segments.save(segment, installed=True)
        await self._await_rules(segment, None if segment.is_removed else self.segments.install(segment))

    async def _await_rules(self, segment: PathSegment, installing: Future[str] | None) -> None:
        if installing and (error := await installing):
            self._lose(segment, f"domain {self._domain.name} could not install the path: {error}")
        if segment.is_removed:
            raise RequestRefused(segment.reason)

    def _report_change(self, segment: PathSegment) -> None:
        if segment.is_removed or not self.segments.add_up(segment):
            return
        if segment.is_confirmed:
            self.segments.save(segment, segment.has_rules)
        if segment.upstream is None:
            self._emit(PathNews(segment.flow.tag, ""))
        else:
            self._tell_totals(segment)

    def _tell_totals(self, segment: PathSegment) -> None:
        news: list[Item] = [Changed(segment.flow.segment - 1), _held(segment.totals, PathStatus(cut_in=segment.cut_in))]
        self._domain.peers.tell(segment.upstream or 0, segment.flow.tag, news)

    async def _pass_on(self, segment: PathSegment, *step: Item) -> Envelope:
        assert segment.downstream is not None
        try:
            answer = await self._domain.peers.call(segment.downstream, segment.flow.tag, [*step])
        except RequestRefused as refusal:
            # A neighbour that was only slow may still take the step, so it is told to undo it.
            self._lose(segment, str(refusal), tell_upstream=False)
        if segment.is_removed:
            raise RequestRefused(segment.reason)
        return answer

    def _evicted(self, segment: PathSegment, why: str) -> None:
        self._lose(segment, f"{why} in domain {self._domain.name}")

    def _lose(
        self, segment: PathSegment, reason: str, tell_upstream: bool = True, tell_downstream: bool = True
    ) -> None:
        if segment.is_removed:
            return
        self.segments.remove(segment, reason)
        tag, number = segment.flow.tag, segment.flow.segment
        if tell_downstream and segment.downstream is not None:
            self._domain.peers.tell(segment.downstream, tag, [Release(number + 1)])
        if segment.upstream is None:
            self._emit(PathNews(tag, reason))
        elif tell_upstream:
            self._domain.peers.tell(segment.upstream, tag, [Lost(number - 1, reason)])


def values_in(held: Held) -> dict[str, int]:
    return {value.metric: min(value.value, UNLIMITED) for value in held.values}


def _held(values: Values, status: PathStatus) -> Held:
    return Held(tuple(Value(*pair) for pair in values.items()), status)
