"""What an agent's driver may ask of it. No query changes a reservation, and no answer leads back into the agent."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from ..model.metrics import user_numbers
from ..model.request import Request
from ..model.results import Outcome, Part
from ..pcep.extensions import Tag
from ..routing.labels import Vector
from .reserving.domain_state import DomainState
from .reserving.open_searches import OpenSearches
from .reserving.reservations import Reservations
from .reserving.signalling import Signalling
from .routers.bookings import Bookings
from .runtime.events import RouterId
from .tables.best_effort import RouteKey, best_effort_routes


class ReservationView(NamedTuple):
    """A reservation as it is now. `policy` has the keys `router`, `label` and `pushed`, if a router has it."""

    request: Request
    outcome: Outcome
    state: str
    policy: dict[str, Any]


class SearchView(NamedTuple):
    """A recent request: the weights behind each path key, and the most labels that one node kept."""

    tag: Tag
    offers: list[Vector]
    largest_front: int


class Queries:
    def __init__(
        self,
        domain: DomainState,
        searches: OpenSearches,
        signalling: Signalling,
        reservations: Reservations,
        bookings: Bookings,
    ) -> None:
        self.ted = domain.ted
        self._domain, self._searches, self._segments = domain, searches, signalling.segments
        self._reservations, self._bookings = reservations, bookings

    def has_reservation(self, request_id: str) -> bool:
        return request_id in self._reservations.by_id

    def reservation(self, request_id: str) -> ReservationView:
        """One reservation that starts here. Raises InputError."""
        found, policy = self._reservations.get(request_id), self._bookings.by_reservation.get(request_id)
        owner = {"router": policy.router, "label": policy.label, "pushed": bool(policy.color)} if policy else {}
        return ReservationView(found.request, found.outcome, str(found.state), owner)

    def reservations(self) -> list[ReservationView]:
        return list(map(self.reservation, self._reservations.by_id))

    def status(self) -> dict[str, Any]:
        """The sessions, the routers' policies and the links whose probes are missing, as JSON."""
        peers, neighbours = self._domain.peers, self.ted.neighbours
        return {
            "neighbours": {each.name: peers.is_up(each.asn) for each in neighbours},
            "routers": {address: peers.is_up(RouterId(address)) for address in self._domain.settings.routers},
            "policies": list(map(self._bookings.describe, self._bookings)),
            "standard_neighbours": [each.name for each in neighbours if peers.is_standard(each.asn)],
            "unmeasured_links": sorted(self._domain.unmeasured),
        }

    def links(self) -> list[dict[str, Any]]:
        """Each direction of each link, with the values that the domain routes by, as JSON."""
        graph, free = self._domain.graph, self._domain.ledger.free
        return [
            {"id": arc.link, "from": graph.nodes[arc.tail].name, "to": graph.nodes[arc.head].name}
            | {
                "up": number not in graph.down,
                **user_numbers(self.ted.metrics, {**arc.values, "bandwidth": free(number)}),
            }
            for number, arc in enumerate(graph.arcs)
        ]

    def allocated(self) -> int:
        """The bit/s on all arcs together. Both neighbours book a border link, so an arc counts where it starts."""
        graph, ledger = self._domain.graph, self._domain.ledger
        arcs = {arc for allocation in ledger.allocations for arc in allocation.arcs}
        ours = (arc for arc in arcs if graph.nodes[graph.arcs[arc].tail].peer is None)
        return sum(graph.arcs[arc].values["peak"] - ledger.free(arc) for arc in ours)

    def searches(self) -> Iterator[SearchView]:
        for tag, search in self._searches.by_tag.items():
            yield SearchView(tag, [route.weights for _, route in search.keys.issued], search.solver.largest_front)

    def forwarding(self) -> dict[RouteKey, int]:
        return best_effort_routes(self._domain.view)

    def tables(self) -> list[dict[str, Any]]:
        return [described for table in self._domain.view.tables.values() if (described := table.describe())]

    def has_part(self, tag: Tag) -> bool:
        return tag in self._searches.by_tag or tag in self._segments.by_tag

    def part(self, request_id: str) -> Part:
        """This domain's share in a request, for whoever runs the domain. It is never sent to a neighbour."""
        tag, arcs = Tag.parse(request_id), self._domain.graph.arcs
        segments = {
            number: tuple((arcs[arc].link, arcs[arc].direction) for arc in segment.arcs)
            for number, segment in self._segments.by_tag.get(tag, {}).items()
        }
        if search := self._searches.by_tag.get(tag):
            tally = search.tally
            return Part(tally.messages, tally.bytes, tally.crankbacks, segments, dict(tally.counters))
        return Part(segments=segments)
