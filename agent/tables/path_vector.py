"""Distance-vector tables in which a change renews only the rows that it touches.

A minimum never worsens on its way round a cycle, so a value that is gone would echo there for ever. Each of a row's
paths therefore comes with its path vector: the borders that it enters. A border ignores the paths through itself.
"""

from collections.abc import Hashable, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any, Generic, TypeVar

from ...model.metrics import Values
from ...pcep.envelope import Envelope, Item
from ...pcep.wire import Malformed
from ..runtime.tasks import Future, Timer
from ..view import DomainView
from .advertised import AdvertisedTable
from .messages import BorderList, PathVectors, Row

Value = tuple[int, ...]
Heard = dict[int, Value]  # by the neighbour's border
Local = TypeVar("Local")
Borders = tuple[str, ...]
Facing = tuple[int, int]  # one of our borders, and a neighbour that it has a link to

DRIFT = 0.25
_PACE_S = 1  # between two advertisements of one domain, once the table has been built
_SETTLED_AFTER_S, _MOST_WAITS = 0.25, 8
_CALM_S = 10 * _PACE_S


@dataclass(frozen=True, slots=True)
class RowOffer:
    """A row, the vector of each path in it, and the other hosts for which it stands. With no value it is withdrawn."""

    value: Value = ()
    vectors: tuple[Borders, ...] = ()
    sharing: tuple[str, ...] = ()


REFLECTED = RowOffer((0,))  # all of the sender's best paths lead back through the receiver


def drift_parameter(drift: float) -> list[str]:
    """A table's name has its drift only if that is not the usual one."""
    return [] if drift == DRIFT else [str(float(drift))]


class PathVectorTable(AdvertisedTable, Generic[Local], name=""):
    """Each border advertises one row for each host. `Local` is what the rows take from the domain's own links.

    Free bandwidth is advertised as a value that the real one never exceeds, nor falls short of by over `drift`.
    """

    def __init__(self, domain: DomainView, *parameters: str, drift: float = DRIFT) -> None:
        self._advertised_at = self._rebuilt_at = -1.0
        super().__init__(domain, *parameters, *drift_parameter(drift))
        graph, self.drift = domain.graph, drift
        self.borders = sorted({node for peer in graph.exits for node in graph.borders(peer)})
        self.first_settled = self._first_settled = Future[None]()
        self.epoch = 0  # how often the domain's own links have changed
        self.offered: dict[str, dict[int, RowOffer]] = {}  # by host and the neighbour's border
        self.settled: dict[str, Heard] = {}  # their values, which requests read
        self.told: dict[tuple[int, str], Value] = {}
        self._ours: dict[str, dict[Facing, RowOffer]] = {}  # by host
        self._sharing: dict[str, tuple[str, ...]] = {}
        self._anchors: dict[int, int] = {}
        self._stale, self._must_survey = set(graph.hosts), False
        self._settling: Timer | None = None
        self.local, self._groups = self.survey(), self._group_hosts()
        self._far_ends: dict[Facing, set[int]] = {}
        for peer, arc in ((peer, graph.arcs[arc]) for peer, arcs in graph.exits.items() for arc in arcs):
            self._far_ends.setdefault((arc.tail, peer), set()).add(arc.head)
        self._unconfirmed = {arc: domain.bandwidth.unconfirmed(arc) for arc in range(len(graph.arcs))}
        domain.bandwidth.listeners.append(self._ledger_changed)

    @property
    def settled_local(self) -> Local:
        """The domain's own links, as requests read them."""
        return self.local

    def survey(self) -> Local:
        """Read the domain's own links."""
        raise NotImplementedError

    def differs(self, local: Local) -> bool:
        """Whether the links have changed enough since `self.local` to renew the rows."""
        return local != self.local

    def is_well_formed(self, value: Value) -> bool:
        raise NotImplementedError

    def describe_row(self, border: int, destination: str, value: Value) -> dict[str, Any]:
        """A row in the user's units."""
        raise NotImplementedError

    def restarted(self) -> None:
        """The domain's own links have changed, or the table has been calm for long."""

    def offers(self, destination: str, ends: dict[int, RowOffer]) -> dict[int, RowOffer]:
        """Each border's row, given those of the neighbours' borders. A vector starts with the next border."""
        raise NotImplementedError

    def paths_in(self, value: Value) -> int:
        raise NotImplementedError

    def split_horizon(self, offer: RowOffer, border: int, far_end: int, destination: str) -> RowOffer:
        """What is left of a border's row for the far end of its link, which needs no path through itself."""
        raise NotImplementedError

    def is_worth_telling(self, key: Hashable, told: Value, value: Value) -> bool:
        """Whether a row's new value is advertised although its vectors are as they were."""
        return value != told

    def renewed(self, destination: str | None) -> None:
        """The rows for a host, or the domain's own links, have changed."""

    def row_of(self, host: str) -> str:
        """The host under whose name this one's rows are kept."""
        if self.settled.get(host):
            return host
        shared = (name for name, ends in self.offered.items() if any(host in each.sharing for each in ends.values()))
        return next(shared, host)

    def ends(self, destination: str) -> dict[int, RowOffer]:
        return {node: offer for node, offer in self.offered.get(destination, {}).items() if offer is not REFLECTED}

    def bandwidth(self, arc: int, one_way: bool) -> int:
        """Holds come and go too quickly to advertise, so only confirmed reservations count."""
        unconfirmed = self.domain.bandwidth.unconfirmed
        real = unconfirmed(arc) if one_way else min(unconfirmed(arc), unconfirmed(arc ^ 1))
        if not (1 - self.drift) * self._anchors.setdefault(arc, real) <= real <= self._anchors[arc]:
            self._anchors[arc] = real
        return self._anchors[arc]

    async def rebuilt_since(self, when: float) -> bool:
        """Whether the table has changed since then. It waits a little for news that is under way."""
        for _ in range(_MOST_WAITS):
            if self._settling is not None:
                await self.domain.tasks.pause(_SETTLED_AFTER_S / 2)
        return self._rebuilt_at > when

    def gathering_s(self) -> float:
        least = super().gathering_s()
        if self._advertised_at < 0 or not self._first_settled.done:
            return least
        return max(least, self._advertised_at + _PACE_S - self.domain.tasks.now)

    def receive(self, peer: int, envelope: Envelope) -> None:
        for row, about in zip(envelope.all(Row), envelope.all(PathVectors)):
            self._hear(peer, row, RowOffer(row.values, tuple(each.borders for each in about.vectors), about.sharing))
        self.changed()

    def updates(self, newcomers: set[int]) -> dict[int, list[Item]]:
        if self.domain.tasks.now - self._advertised_at > _CALM_S:
            self.restarted()
        self._look_at_own_links()
        changes = {destination: self._choose(destination) for destination in sorted(self._stale)}
        self._stale.clear()
        updates = {
            peer: list(self._news(peer, self._ours if peer in newcomers else changes))
            for peer in self.domain.peers.up()
        }
        if any(updates.values()):
            self._advertised_at = self.domain.tasks.now
        self._settle_later()
        return updates

    def peer_changed(self, peer: int, up: bool) -> None:
        super().peer_changed(peer, up)
        if not up:
            for destination in list(self.offered):
                for node in self.domain.graph.far_ends(peer):
                    self._store(destination, node, RowOffer())
            self.links_changed()

    def links_changed(self) -> None:
        self._must_survey = True
        self.changed()

    def describe(self) -> dict[str, Any]:
        nodes = self.domain.graph.nodes
        rows = [
            {"switch": nodes[border].name, "destination": destination, **self.describe_row(border, destination, value)}
            for (border, destination), value in sorted(self.told.items())
        ]
        shared = [row | {"destination": host} for row in rows for host in self._sharing.get(row["destination"], ())]
        return {"table": self.spec, "epoch": self.epoch, "rows": [*rows, *shared]}

    def _ledger_changed(self, arcs: Iterable[int]) -> None:
        now = {arc: self.domain.bandwidth.unconfirmed(arc) for arc in arcs}
        if not now.items() <= self._unconfirmed.items():
            self._unconfirmed.update(now)
            self.links_changed()

    def _settle_later(self) -> None:
        self.domain.tasks.cancel(self._settling)
        self._settling = self.domain.tasks.after(_SETTLED_AFTER_S, lambda: self._settle())

    def _settle(self) -> None:
        self._settling = None
        if not self._first_settled.done:
            self._first_settled.resolve(None)

    def _hear(self, peer: int, row: Row, offer: RowOffer) -> None:
        node = self.domain.graph.switches.get(row.switch)
        is_sound = offer in (RowOffer(), REFLECTED) or (
            offer.value and self.is_well_formed(offer.value) and len(offer.vectors) == self.paths_in(offer.value)
        )
        if node not in self.domain.graph.far_ends(peer) or not is_sound:
            raise Malformed("a row that is not well formed")
        self._store(row.destination, node, REFLECTED if offer == REFLECTED else offer)

    def _store(self, destination: str, node: int, offer: RowOffer) -> None:
        ends = self.offered.setdefault(destination, {})
        if ends.pop(node, RowOffer()) != offer:
            self._stale.add(destination)
            self._rebuilt_at = self.domain.tasks.now
        ends |= {node: offer} if offer.value else {}
        self.settled[destination] = {at: each.value for at, each in self.ends(destination).items()}
        self.renewed(destination)

    def _look_at_own_links(self) -> None:
        if self._must_survey:
            self._must_survey, local, groups = False, self.survey(), self._group_hosts()
            if self.differs(local) or groups != self._groups:
                self.epoch, self._rebuilt_at = self.epoch + 1, self.domain.tasks.now
                self.local, self._groups = local, groups
                self._stale.update(self.offered, self.domain.graph.hosts)
                self.renewed(None)
                self.restarted()

    def _group_hosts(self) -> dict[str, tuple[str, ...]]:
        """Hosts of one switch share the rows of the first, unless their own links limit or add anything."""
        graph, metrics = self.domain.graph, self.domain.ted.metrics

        def is_neutral(values: Values) -> bool:
            return all(value == metrics[name].neutral for name, value in values.items())

        groups: dict[tuple[int, int], list[str]] = {}
        for number, arc in enumerate(graph.arcs):
            if graph.nodes[arc.head].is_host and number not in graph.down:
                plain = is_neutral(arc.values) and is_neutral(graph.arcs[number ^ 1].values)
                groups.setdefault((arc.tail, -1 if plain else arc.head), []).append(graph.nodes[arc.head].address)
        return {first: tuple(others) for first, *others in groups.values()}

    def _choose(self, destination: str) -> dict[Facing, RowOffer]:
        """Work out our rows for it again, and give those that have changed."""
        is_ours, rows = destination in self.domain.graph.hosts, {}
        if self.borders and (destination in self._groups if is_ours else self.domain.ted.domain.transit):
            rows = self.offers(destination, self.ends(destination))
        for border in self.borders:
            self.told.pop((border, destination), None)
        self.told |= {(border, destination): row.value for border, row in rows.items()}
        self._sharing[destination] = self._groups.get(destination) or next((row.sharing for row in rows.values()), ())
        ours, changes = self._ours.setdefault(destination, {}), {}
        for facing, far_ends in self._far_ends.items():
            old, offer = ours.get(facing, RowOffer()), rows.get(facing[0], RowOffer())
            if offer.value and len(far_ends) == 1:
                offer = self.split_horizon(offer, facing[0], min(far_ends), destination)
            if is_ours and offer.vectors:
                offer = replace(offer, sharing=self._groups[destination])
            is_alike = offer.vectors and (offer.vectors, offer.sharing) == (old.vectors, old.sharing)
            if offer != old and (not is_alike or self.is_worth_telling((facing, destination), old.value, offer.value)):
                ours[facing] = changes[facing] = offer
        return changes

    def _news(self, peer: int, rows: dict[str, dict[Facing, RowOffer]]) -> Iterator[Item]:
        for destination, offers in rows.items():
            for border, offer in ((border, offer) for (border, to), offer in offers.items() if to == peer):
                yield Row(self.domain.graph.nodes[border].address, destination, offer.value)
                yield PathVectors(tuple(map(BorderList, offer.vectors)), offer.sharing)
