"""Distance-vector tables whose values can get worse, as the first release keeps them.

A value that is gone would echo round a cycle of domains for ever, since a minimum never worsens on the way. So
advertisements carry a sequence number, the epoch. A domain whose own links have changed starts a new one, and
everybody builds the table again from advertisements of that epoch alone. Requests read the last table that settled.

The first release knows no path vectors. Wherever it is a neighbour, the whole network falls back on its epochs.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache
from typing import Any, Generic

from ..agent.runtime.tasks import Future, Timer
from ..agent.tables.advertised import AdvertisedTable
from ..agent.tables.messages import Row
from ..agent.tables.path_vector import _MOST_WAITS, _SETTLED_AFTER_S, Heard, Local, PathVectorTable, RowOffer, Value
from ..agent.view import DomainView
from ..pcep.envelope import Envelope, Item
from ..pcep.records import U32, Record
from ..pcep.wire import Malformed
from .extending import adds_to, around
from .neighbours import is_first_release

__all__ = ["DistanceVector", "Epoch", "Heard", "Local", "Value"]


@dataclass(frozen=True)
class Epoch(Record, tlv=65527):
    """The sequence number of the rows that follow. A higher one voids all rows of a lower one."""

    number: U32


class DistanceVector(AdvertisedTable, Generic[Local], name=""):
    """Each border advertises one row for each host. `Local` is what the rows take from the domain's own links."""

    def __init__(self, domain: DomainView, *parameters: str) -> None:
        super().__init__(domain, *parameters)
        graph = domain.graph
        self.borders = sorted({node for peer in graph.exits for node in graph.borders(peer)})
        self.first_settled = self._first_settled = Future[None]()
        self.epoch = 0
        self._rebuilt_at = -1.0
        self.told: dict[tuple[int, str], Value] = {}
        self.local = self.settled_local = self.survey()
        self.heard: dict[str, Heard] = {}
        self.settled: dict[str, Heard] = {}
        self._stale = set(graph.hosts)
        self._epoch_is_news = False
        self._must_restart = False
        self._settling: Timer | None = None
        self._unconfirmed = {arc: domain.bandwidth.unconfirmed(arc) for arc in range(len(graph.arcs))}
        domain.bandwidth.listeners.append(self._ledger_changed)

    def survey(self) -> Local:
        """Read the domain's own links."""
        raise NotImplementedError

    def rows(self, destination: str) -> dict[int, Value]:
        """Each border's row, from `local` and `heard`."""
        raise NotImplementedError

    def is_well_formed(self, value: Value) -> bool:
        raise NotImplementedError

    def differs(self, local: Local) -> bool:
        """Whether the links have changed enough since `self.local` to start a new epoch."""
        return local != self.local

    def is_news(self, key: tuple[int, str], value: Value) -> bool:
        return value != self.told.get(key)

    def restarted(self) -> None:
        """A new epoch has begun."""

    def publish(self) -> None:
        self.settled = {destination: dict(heard) for destination, heard in self.heard.items()}
        self.settled_local = self.local

    async def rebuilt_since(self, when: float) -> bool:
        """Waits a little for an epoch that is under way."""
        for _ in range(_MOST_WAITS):
            if self._settling is not None:
                await self.domain.tasks.pause(_SETTLED_AFTER_S / 2)
        return self._rebuilt_at > when

    def receive(self, peer: int, envelope: Envelope) -> None:
        epoch, graph = envelope.one(Epoch).number, self.domain.graph
        if epoch > self.epoch:
            self._restart(epoch)
        if epoch < self.epoch:
            return
        for row in envelope.all(Row):
            node = graph.switches.get(row.switch)
            if node not in graph.far_ends(peer) or not self.is_well_formed(row.values):
                raise Malformed("a row that is not well formed")
            self.heard.setdefault(row.destination, {})[node] = row.values
            self._stale.add(row.destination)
        self.changed()

    def updates(self, newcomers: set[int]) -> dict[int, list[Item]]:
        graph, news = self.domain.graph, {}
        for destination in sorted(self._stale):
            if self.borders and (self.domain.ted.domain.transit or destination in graph.hosts):
                for border, value in self.rows(destination).items():
                    if self.is_news((border, destination), value):
                        news[border, destination] = self.told[border, destination] = value
        updates: dict[int, list[Item]] = {}
        for peer in self.domain.peers.up():
            facing, rows = graph.borders(peer), self.told if peer in newcomers else news
            items = [Row(graph.nodes[at].address, to, value) for (at, to), value in rows.items() if at in facing]
            if items or self._epoch_is_news or peer in newcomers:
                updates[peer] = [Epoch(self.epoch), *items]
        if not self._first_settled.done:
            self.publish()  # there is no older table, and the source's may settle a moment before ours
        self._stale.clear()
        self._epoch_is_news = False
        self._settle_later()
        return updates

    def _settle_later(self) -> None:
        self.domain.tasks.cancel(self._settling)
        self._settling = self.domain.tasks.after(_SETTLED_AFTER_S, self._settle)

    def peer_changed(self, peer: int, up: bool) -> None:
        AdvertisedTable.peer_changed(self, peer, up)
        if not up:
            self._must_restart = True
            self.links_changed()

    def links_changed(self) -> None:
        # An epoch under way is left to settle first. Under steady change none ever would, otherwise.
        if self._settling is None:
            self._settling = self.domain.tasks.after(self.domain.settings.hold_down_s, self._settle)

    def bandwidth(self, arc: int, one_way: bool) -> int:
        """Holds come and go too quickly to advertise, so only confirmed reservations count."""
        unconfirmed = self.domain.bandwidth.unconfirmed
        return unconfirmed(arc) if one_way else min(unconfirmed(arc), unconfirmed(arc ^ 1))

    def _ledger_changed(self, arcs: Iterable[int]) -> None:
        now = {arc: self.domain.bandwidth.unconfirmed(arc) for arc in arcs}
        if not now.items() <= self._unconfirmed.items():
            self._unconfirmed.update(now)
            self.links_changed()

    def _settle(self) -> None:
        self._settling = None
        if self._must_restart or self.differs(self.survey()):
            self._restart(self.epoch + 1)
        else:
            if (self.settled, self.settled_local) != (self.heard, self.local):
                self._rebuilt_at = self.domain.tasks.now
            self.publish()
        if not self._first_settled.done:
            self._first_settled.resolve(None)

    def _restart(self, epoch: int) -> None:
        self.publish()
        self.epoch, self.local, self.heard, self.told = epoch, self.survey(), {}, {}
        self._stale = set(self.domain.graph.hosts)
        self._epoch_is_news, self._must_restart = True, False
        self.restarted()
        self.changed()

    def describe(self) -> dict[str, Any]:
        nodes = self.domain.graph.nodes
        rows = [
            {"switch": nodes[border].name, "destination": destination, **self.describe_row(border, destination, value)}
            for (border, destination), value in sorted(self.told.items())
        ]
        return {"table": self.spec, "epoch": self.epoch, "rows": rows}

    def describe_row(self, border: int, destination: str, value: Value) -> dict[str, Any]:
        """A row in the user's units."""
        raise NotImplementedError


class _ByEpochs:
    """Goes before a path-vector table's own class, with the methods of `DistanceVector` that are the protocol."""

    by_epochs, heard, settled_local = True, None, None
    gathering_s = AdvertisedTable.gathering_s

    def receive(self: Any, peer: int, envelope: Envelope) -> None:
        if envelope.get(Epoch):  # or else the neighbour has yet to fall back
            DistanceVector.receive(self, peer, envelope)

    def ends(self: Any, destination: str) -> dict[int, RowOffer]:
        heard = self.heard.get(destination, {})
        return {node: RowOffer(value, ((),) * self.paths_in(value)) for node, value in heard.items()}

    def is_news(self: Any, key: tuple[int, str], value: Value) -> bool:
        return key not in self.told or bool(self.is_worth_telling(key, self.told[key], value))

    def publish(self: Any) -> None:
        if (self.settled, self.settled_local) != (self.heard, self.local):
            self.renewed(None)
        DistanceVector.publish(self)


for _name in ("updates", "peer_changed", "links_changed", "_settle", "_restart"):
    setattr(_ByEpochs, _name, vars(DistanceVector)[_name])
for _name in ("is_news", "publish"):
    setattr(PathVectorTable, _name, vars(_ByEpochs)[_name])
setattr(PathVectorTable, "by_epochs", False)  # noqa: B010
setattr(PathVectorTable, "heard", property(lambda table: table.settled))  # noqa: B010


@adds_to(PathVectorTable)
def rows(self: PathVectorTable[Any], destination: str) -> dict[int, Value]:
    return {border: offer.value for border, offer in self.offers(destination, self.ends(destination)).items()}


@cache
def _by_epochs(kind: type) -> type:
    return type(kind.__name__, (_ByEpochs, kind), {}, name="")


def _fall_back(table: Any) -> Any:
    table.__class__ = _by_epochs(table.__class__)
    table.heard = {destination: dict(heard) for destination, heard in table.settled.items()}
    table.settled_local, table.offered, table._ours, table._sharing = table.local, {}, {}, {}
    table._restart(0)
    return table


@around(PathVectorTable, "receive")
def _receive(live: Any, table: PathVectorTable[Any], peer: int, envelope: Envelope) -> None:
    _fall_back(table).receive(peer, envelope) if envelope.get(Epoch) else live(table, peer, envelope)


@around(PathVectorTable, "updates")
def _updates(live: Any, table: PathVectorTable[Any], newcomers: set[int]) -> Any:
    if any(is_first_release(table.domain.peers._peers(), peer) for peer in newcomers):
        return _fall_back(table).updates(newcomers)
    return live(table, newcomers)
