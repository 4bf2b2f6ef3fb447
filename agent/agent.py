"""The agent: events and the time in, actions out. Ryu and the simulator both drive this one class."""

import struct
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from ..model.errors import InputError
from ..model.network import DomainSlice
from ..model.results import Part
from ..pcep.envelope import Envelope, Item
from ..pcep.extensions import (
    VERSION,
    Advertisement,
    Audit,
    Changed,
    Confirm,
    Demand,
    Held,
    Hold,
    HoldAs,
    Lost,
    Refusal,
    Release,
    Tag,
    Trace,
    Uses,
)
from ..pcep.messages import MessageType
from ..pcep.objects import Error, ExplicitRoute, NoPath, RequestParameters, UnknownObject
from ..pcep.wire import Malformed, TooLong
from .reserving.domain_state import DomainState
from .reserving.negotiator import SERIALS_KEY, Negotiator
from .reserving.open_searches import OpenSearches
from .reserving.reservations import Reservations
from .reserving.retries import Retries
from .reserving.signalling import Signalling
from .routers.path_requests import OPEN_TLVS
from .routers.router_sessions import RouterSessions
from .routers.trees import Trees
from .runtime import events
from .runtime.events import Action, Event
from .schemes import scheme_named
from .settings import Rejected, RequestRefused, Settings
from .tables.advertised import AdvertisedTable
from .tables.best_effort import RouteKey, best_effort_routes
from .tables.reachability import Reachability

_UNKNOWN_OBJECT, _UNSUPPORTED, _MALFORMED_OBJECT = Error(3, 1), Error(4, 4), Error(10, 11)


class Agent:
    """After each event, carry out the actions returned, and send a `Tick` when `next_timer` says."""

    def __init__(self, ted: DomainSlice, settings: Settings | None = None) -> None:
        self.domain = DomainState(ted, settings or Settings())
        self._signalling = Signalling(self.domain)
        self._searches = OpenSearches(self.domain, self._signalling.segments.links_of)
        self._negotiator = Negotiator(self.domain, self._searches, self._signalling)
        self._reservations = Reservations(self.domain, self._negotiator, self._signalling)
        self._retries = Retries(self.domain, self._reservations)
        self._routers = RouterSessions(self.domain, self._reservations)
        self._trees = Trees(self.domain.view)
        self.domain.peers.on_router_message = self._routers.receive
        self.domain.peers.on_change = self._peer_changed
        self.domain.peers.on_message = self._on_message
        self.domain.peers.on_sent = self._searches.count

    def handle(self, event: Event, now: float) -> list[Action]:
        self.domain.tasks.now = now
        self._dispatch(event)
        self.domain.tasks.run()
        actions = self.domain.actions.copy()
        self.domain.actions.clear()
        return actions

    def next_timer(self) -> float:
        return self.domain.tasks.next_timer()

    @property
    def busy(self) -> bool:
        return self.domain.tasks.busy

    def forwarding(self) -> dict[RouteKey, int]:
        return best_effort_routes(self.domain.view)

    def records(self, renumbered: Mapping[str, str]) -> dict[str, Any]:
        """What `Restore` takes, for a new agent when the domain has changed. `renumbered` has hosts' new addresses."""
        serial = {SERIALS_KEY: self._negotiator.next_serials}
        reserved = self._signalling.segments.records() | self._reservations.records(renumbered)
        return serial | reserved | self._routers.bookings.records() | self._retries.records()

    def tables(self) -> list[dict[str, Any]]:
        return [described for table in self.domain.tables.values() if (described := table.describe())]

    def has_part(self, tag: Tag) -> bool:
        return tag in self._searches.by_tag or tag in self._signalling.segments.by_tag

    def part(self, request_id: str) -> Part:
        """This domain's share in a request, for whoever runs the domain. It is never sent to a neighbour."""
        tag, arcs = Tag.parse(request_id), self.domain.graph.arcs
        segments = {
            number: tuple((arcs[arc].link, arcs[arc].direction) for arc in segment.arcs)
            for number, segment in self._signalling.segments.by_tag.get(tag, {}).items()
        }
        if search := self._searches.by_tag.get(tag):
            return Part(search.messages, search.bytes, search.crankbacks, segments, dict(search.counters))
        return Part(segments=segments)

    def _dispatch(self, event: Event) -> None:
        domain = self.domain
        match event:
            case events.Received(peer, data, queued_s):
                domain.view.queued_s = queued_s
                domain.peers.received(peer, data)
            case events.Connected(peer):
                domain.peers.connected(peer, OPEN_TLVS if peer < 0 else (Tag(domain.asn, VERSION).to_tlv(),))
            case events.Disconnected(peer):
                domain.peers.disconnected(peer)
            case events.Installed():
                self._signalling.segments.installed(event)
            case events.LinkChanged(link, up):
                domain.graph.set_link_state(link, up)
                self._links_changed()
            case events.LinkRevalued(link, direction, values):
                domain.graph.revalue(link, direction, values)
                domain.ledger.capacities_changed()
                self._links_changed()
            case events.LinkUnmeasured(link, silent):
                (domain.unmeasured.add if silent else domain.unmeasured.discard)(link)
            case events.Prepare(None):
                domain.table(Reachability)
            case events.Prepare(str(spec), one_way):
                scheme_named(spec).prepare(domain.view, one_way)
            case events.Restore(records):
                self._restore(records)
            case events.Submit() | events.Commit() | events.Cancel() | events.Modify() | events.Push():
                domain.tasks.spawn(self._obey(event))

    def _links_changed(self) -> None:
        for listener in (self._signalling, *self.domain.tables.values()):
            listener.links_changed()
        self._reservations.network_changed()

    def _restore(self, records: dict[str, Any]) -> None:
        graph = self.domain.graph
        arc_at = {(graph.nodes[arc.tail].name, arc.out_port): number for number, arc in enumerate(graph.arcs)}
        self._negotiator.serial = records.get(SERIALS_KEY, 0)
        for key in sorted(records):
            if key.startswith("crossing/"):
                self._signalling.segments.restore(key, records[key], arc_at)
            elif key.startswith("entry/"):
                self._reservations.restore(records[key])
        self._reservations.release_orphans()
        self._routers.restore(records)
        self._retries.restore(records)

    async def _obey(self, command: events.Command) -> None:
        match command:
            case events.Submit(_, request, hold_only, key):
                work = (
                    self._retries.submit(key, request, hold_only)
                    if key
                    else self._reservations.submit(request, hold_only)
                )
            case events.Commit(_, request_id):
                work = self._reservations.commit(request_id)
            case events.Cancel(_, request_id):
                work = self._reservations.cancel(request_id)
            case events.Modify(_, request_id, changes):
                work = self._reservations.modify(request_id, changes)
            case events.Push(_, request_id, router, color):
                work = self._routers.push(request_id, router, color)
        try:
            self.domain.emit(events.Answered(command.ticket, await work))
        except InputError as error:
            self.domain.emit(events.Answered(command.ticket, error))

    def _peer_changed(self, peer: int, up: bool) -> None:
        if peer < 0:
            self._routers.peer_changed(peer, up)
        else:
            for listener in (self._signalling, *self.domain.tables.values()):
                listener.peer_changed(peer, up)

    def _on_message(self, peer: int, envelope: Envelope) -> None:
        is_standard = envelope.kind == MessageType.REQUEST and envelope.tag is None
        self.domain.tasks.spawn((self._serve_standard if is_standard else self._serve)(peer, envelope))

    async def _serve_standard(self, peer: int, asked: Envelope) -> None:
        answer = await self._trees.answer(peer, asked)
        hops = (hop for route in answer if isinstance(route, ExplicitRoute) for hop in route.hops)
        loose = RequestParameters.LOOSE * any(getattr(hop, "loose", False) for hop in hops)
        self.domain.peers.answer(peer, replace(asked, flags=asked.flags & ~RequestParameters.LOOSE | loose), answer)

    async def _serve(self, peer: int, envelope: Envelope) -> None:
        try:
            answer = await self._answer(peer, envelope)
        except (Malformed, TooLong, struct.error):  # the last two for values that a peer made overflow
            answer = [_MALFORMED_OBJECT]
        except (RequestRefused, InputError) as refusal:
            answer = [Refusal(str(refusal))]
            if envelope.kind == MessageType.REQUEST:
                answer.append(NoPath(NoPath.CHAIN_BROKEN))
        self.domain.peers.answer(peer, envelope, answer)

    async def _answer(self, peer: int, envelope: Envelope) -> list[Item]:
        tag = envelope.tag
        if any(item.mandatory for item in envelope.all(UnknownObject)):
            return [_UNKNOWN_OBJECT]
        match envelope.items[0] if envelope.items else None:
            case Advertisement(spec):
                AdvertisedTable.named(self.domain.view, spec).receive(peer, envelope)
            case Demand() as demand if tag:
                search = self._searches.open(tag, demand, peer)
                return await scheme_named(search.demand.scheme).answer(search, peer, envelope)
            case Hold() as hold if tag in self._searches.by_tag:
                search, descending = self._searches.by_tag[tag], self.domain.view.policy.descends(peer, envelope)
                return [await self._signalling.hold_for(peer, search, hold, envelope.get(HoldAs), descending)]
            case Hold():
                raise RequestRefused(f"the offers of domain {self.domain.name} have expired")
            case Trace(number, key, disjoint) if tag and (not key or tag in self._searches.by_tag):
                offered = (
                    (self._searches.by_tag[tag], self._searches.by_tag[tag].route_behind(key, peer)) if key else None
                )
                try:
                    return [Uses(tuple(sorted(await self._signalling.trace(tag, offered, disjoint, number, peer))))]
                except Rejected as rejected:
                    return [rejected.error]
            case Confirm(number, standby) if tag:
                await self._signalling.confirm(tag, number, peer, standby)
            case Release(number) if tag:
                await self._signalling.release(tag, number, peer)
            case Lost() as lost if tag:
                self._signalling.lost_downstream(tag, lost, peer)
            case Changed() as changed if tag:
                self._signalling.changed_downstream(tag, changed, envelope.one(Held), peer)
            case Audit():
                self._signalling.audit(peer, envelope)
            case None if envelope.kind == MessageType.ASK:
                pass  # it only wants a sign of life
            case _:
                return [_UNSUPPORTED]
        return []
