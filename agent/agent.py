"""The agent: events and the time in, actions out. Ryu and the simulator both drive this one class."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from ..model.errors import InputError
from ..model.network import DomainSlice
from ..model.results import Outcome
from ..pcep.extensions import Demand, Tag
from .queries import Queries
from .reserving.domain_state import DomainState
from .reserving.negotiator import SERIALS_KEY, Negotiator
from .reserving.open_searches import OpenSearches
from .reserving.path_segments import SEGMENT_KEYS
from .reserving.reservations import RESERVATION_KEYS, Reservations
from .reserving.retries import Retries
from .reserving.signalling import Signalling
from .responder import Responder
from .routers.path_requests import OPEN_TLVS
from .routers.router_sessions import RouterSessions
from .runtime import events
from .runtime.events import Action, Event, Peer, RouterId
from .runtime.peers import SessionChanged, open_tlvs
from .schemes import scheme_named
from .settings import Settings
from .tables.reachability import Reachability
from .view import Directory

OpenSearch = Callable[[Tag, Demand], Any]


class Agent:
    """One domain's logic. After each event, carry out the actions returned, and send a `Tick` when `next_timer` says.

    Whatever changes an agent is an event. To look at one, there is `query`.
    """

    def __init__(self, ted: DomainSlice, settings: Settings | None = None) -> None:
        self._domain = domain = DomainState(ted, settings or Settings())
        self._signalling, self._searches = Signalling(domain), OpenSearches(domain)
        self._negotiator = Negotiator(domain, self._searches, self._signalling)
        self._reservations = Reservations(domain, self._negotiator, self._signalling)
        self._retries = Retries(domain, self._reservations)
        self._routers = RouterSessions(domain, self._reservations)
        self._responder = Responder(domain, self._searches, self._signalling)
        self.query = Queries(domain, self._searches, self._signalling, self._reservations, self._routers.bookings)
        domain.bus.subscribe(SessionChanged, self._session_changed)

    def handle(self, event: Event, now: float) -> list[Action]:
        self._domain.tasks.now = now
        self._dispatch(event)
        self._domain.tasks.run()
        return self._domain.bus.take_actions()

    def next_timer(self) -> float:
        return self._domain.tasks.next_timer()

    @property
    def busy(self) -> bool:
        return self._domain.tasks.busy

    def records(self, renumbered: Mapping[str, str]) -> dict[str, Any]:
        """What `Restore` takes, for a new agent when the domain has changed. `renumbered` has hosts' new addresses."""
        serial = {SERIALS_KEY: self._negotiator.next_serials}
        reserved = self._signalling.segments.records() | self._reservations.records(renumbered)
        return serial | reserved | self._routers.bookings.records() | self._retries.records()

    def join_simulation(self, everyone: Sequence[OpenSearch], directory: Directory | None) -> OpenSearch:
        """Gives it the two things that only a simulator has; see `DomainView`. Returns its own entry for `everyone`."""
        self._domain.view.everyone, self._domain.view.directory = everyone, directory
        return lambda tag, demand: self._searches.open(tag, demand)

    def _dispatch(self, event: Event) -> None:
        domain = self._domain
        match event:
            case events.Received(peer, data, queued_s):
                domain.view.queued_s = queued_s
                domain.peers.received(peer, data)
            case events.Connected(peer):
                domain.peers.connected(peer, OPEN_TLVS if isinstance(peer, RouterId) else open_tlvs(domain.asn))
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
                domain.view.table(Reachability)
            case events.Prepare(str(spec), one_way):
                scheme_named(spec).prepare(domain.view, one_way)
            case events.Restore(records):
                self._restore(records)
            case events.Submit() | events.Commit() | events.Cancel() | events.Modify() | events.Push():
                domain.tasks.spawn(self._obey(event))

    def _links_changed(self) -> None:
        for listener in (self._signalling, *self._domain.view.tables.values()):
            listener.links_changed()
        self._reservations.network_changed()

    def _session_changed(self, peer: Peer, up: bool) -> None:
        if isinstance(peer, RouterId):
            self._routers.peer_changed(peer, up)
        else:
            for listener in (self._signalling, *self._domain.view.tables.values()):
                listener.peer_changed(peer, up)

    def _restore(self, records: dict[str, Any]) -> None:
        self._domain.emit(events.Restarted())
        graph = self._domain.graph
        arc_at = {(graph.nodes[arc.tail].name, arc.out_port): number for number, arc in enumerate(graph.arcs)}
        self._negotiator.serial = records.get(SERIALS_KEY, 0)
        for key in sorted(key for key in records if key.startswith(SEGMENT_KEYS)):
            self._signalling.segments.restore(key, records[key], arc_at)
        for key in sorted(key for key in records if key.startswith(RESERVATION_KEYS)):
            self._reservations.restore(records[key])
        self._reservations.release_orphans()
        self._routers.restore(records)
        self._retries.restore(records)

    async def _obey(self, command: events.Command) -> None:
        match command:
            case events.Submit(_, request, hold_only, ""):
                work = self._reservations.submit(request, hold_only)
            case events.Submit(_, request, hold_only, key):
                work = self._retries.submit(key, request, hold_only)
            case events.Commit(_, request_id):
                work = self._reservations.commit(request_id)
            case events.Cancel(_, request_id):
                work = self._reservations.cancel(request_id)
            case events.Modify(_, request_id, changes):
                work = self._reservations.modify(request_id, changes)
            case events.Push(_, request_id, router, color):
                work = self._routers.push(request_id, router, color)
        try:
            self._domain.emit(events.Answered(command.ticket, await work))
        except InputError as error:
            self._domain.emit(events.Answered(command.ticket, error))
        except Exception as error:  # the driver reports it, and nobody is left waiting
            refusal = Outcome("", "", False, reason=self._domain.failure(error))
            self._domain.emit(events.Answered(command.ticket, refusal))
            raise
