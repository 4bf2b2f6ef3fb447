"""Distance-vector tables in which a change renews only the rows that it touches.

A minimum never worsens on its way round a cycle, so a value that is gone would echo there for ever. Each of a row's
paths therefore comes with its trail of borders, and a border ignores the paths that pass through itself.

The first release knows no trails. Wherever it is a neighbour, the whole network falls back on its epochs.
"""

from collections.abc import Hashable, Iterator
from dataclasses import dataclass, replace
from typing import Any

from ...model.metrics import Values
from ...pcep.envelope import Envelope, Item
from ...pcep.extensions import BorderList, Epoch, PathVectors, Row
from ...pcep.wire import Malformed
from ..view import DomainView
from .distance_vector import DistanceVector, Local, Value

Borders = tuple[str, ...]
Facing = tuple[int, int]  # one of our borders, and a neighbour that it has a link to

DRIFT = 0.25
_PACE_S = 1  # between two advertisements of one domain, once the table has been built
_CALM_S = 10 * _PACE_S


@dataclass(frozen=True, slots=True)
class RowOffer:
    """A row, the trail of each path in it, and the other hosts for which it stands. With no value it is withdrawn."""

    value: Value = ()
    vectors: tuple[Borders, ...] = ()
    sharing: tuple[str, ...] = ()


REFLECTED = RowOffer((0,))  # all of the sender's best paths lead back through the receiver


def drift_parameter(drift: float) -> list[str]:
    """A table's name has it only if it is unusual, since the first release would not know that table."""
    return [] if drift == DRIFT else [str(float(drift))]


class PathVectorTable(DistanceVector[Local], name=""):
    """Free bandwidth is advertised as a value that the real one never exceeds, nor falls short of by over `drift`."""

    def __init__(self, domain: DomainView, *parameters: str, drift: float = DRIFT) -> None:
        self.drift, self.by_epochs = drift, False
        self.offered: dict[str, dict[int, RowOffer]] = {}  # by host and the neighbour's border
        self._anchors: dict[int, int] = {}
        self._ours: dict[str, dict[Facing, RowOffer]] = {}  # by host
        self._advertised_at = -1.0
        self._sharing: dict[str, tuple[str, ...]] = {}
        self._must_survey = False
        super().__init__(domain, *parameters, *drift_parameter(drift))
        self._groups = self._group_hosts()
        self._far_ends: dict[Facing, set[int]] = {}
        for peer, arc in ((peer, domain.graph.arcs[arc]) for peer, arcs in domain.graph.exits.items() for arc in arcs):
            self._far_ends.setdefault((arc.tail, peer), set()).add(arc.head)

    def offers(self, destination: str, ends: dict[int, RowOffer]) -> dict[int, RowOffer]:
        """Each border's row, given those of the neighbours' borders. A trail starts with the border that comes next."""
        raise NotImplementedError

    def paths_in(self, value: Value) -> int:
        raise NotImplementedError

    def split_horizon(self, offer: RowOffer, border: int, far_end: int, destination: str) -> RowOffer:
        """What is left of a border's row for the far end of its link, which needs no path through itself."""
        raise NotImplementedError

    def is_worth_telling(self, key: Hashable, told: Value, value: Value) -> bool:
        """Whether a row's new value is advertised although its trails are as they were."""
        return value != told

    def renewed(self, destination: str | None) -> None:
        """The rows for a host, or the domain's own links, have changed."""

    def row_of(self, host: str) -> str:
        """The host under whose name this one's rows are kept."""
        if self.settled.get(host):
            return host
        shared = (name for name, ends in self.offered.items() if any(host in each.sharing for each in ends.values()))
        return next(shared, host)

    def rows(self, destination: str) -> dict[int, Value]:
        return {border: offer.value for border, offer in self.offers(destination, self.ends(destination)).items()}

    def ends(self, destination: str) -> dict[int, RowOffer]:
        if self.by_epochs:
            heard = self.heard.get(destination, {})
            return {node: RowOffer(value, ((),) * self.paths_in(value)) for node, value in heard.items()}
        return {node: offer for node, offer in self.offered.get(destination, {}).items() if offer is not REFLECTED}

    def bandwidth(self, arc: int, one_way: bool) -> int:
        real = super().bandwidth(arc, one_way)
        if not (1 - self.drift) * self._anchors.setdefault(arc, real) <= real <= self._anchors[arc]:
            self._anchors[arc] = real
        return self._anchors[arc]

    def gathering_s(self) -> float:
        least = super().gathering_s()
        if self.by_epochs or self._advertised_at < 0 or not self._first_settled.done:
            return least
        return max(least, self._advertised_at + _PACE_S - self.domain.tasks.now)

    def receive(self, peer: int, envelope: Envelope) -> None:
        if envelope.get(Epoch):
            self._fall_back()
            super().receive(peer, envelope)
        elif not self.by_epochs:
            for row, about in zip(envelope.all(Row), envelope.all(PathVectors)):
                self._hear(
                    peer, row, RowOffer(row.values, tuple(each.borders for each in about.vectors), about.sharing)
                )
            self.changed()

    def updates(self, newcomers: set[int]) -> dict[int, list[Item]]:
        if any(map(self.domain.peers.is_first_release, newcomers)):
            self._fall_back()
        if self.by_epochs:
            return super().updates(newcomers)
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
        if not (up or self.by_epochs):
            for destination in list(self.offered):
                for node in self.domain.graph.far_ends(peer):
                    self._store(destination, node, RowOffer())
        super().peer_changed(peer, up)

    def links_changed(self) -> None:
        if self.by_epochs:
            super().links_changed()
        else:
            self._must_survey = True
            self.changed()

    def describe(self) -> dict[str, Any]:
        """Outside the first release's networks, `epoch` counts how often the domain's own links have changed."""
        table = super().describe()
        shared = [
            row | {"destination": host} for row in table["rows"] for host in self._sharing.get(row["destination"], ())
        ]
        return table | {"rows": [*table["rows"], *shared]}

    def _fall_back(self) -> None:
        if not self.by_epochs:
            self.by_epochs, self.offered, self._ours, self._sharing = True, {}, {}, {}
            self.heard = {destination: dict(heard) for destination, heard in self.heard.items()}
            self._restart(0)

    def _settle(self) -> None:
        if self.by_epochs:
            super()._settle()
            return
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
        self.heard[destination] = self.settled[destination] = {
            at: each.value for at, each in self.ends(destination).items()
        }
        self.renewed(destination)

    def _look_at_own_links(self) -> None:
        if self._must_survey:
            self._must_survey, local, groups = False, self.survey(), self._group_hosts()
            if self.differs(local) or groups != self._groups:
                self.epoch, self._rebuilt_at = self.epoch + 1, self.domain.tasks.now
                self.local = self.settled_local = local
                self._groups = groups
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
