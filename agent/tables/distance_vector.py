"""Distance-vector tables whose values can get worse, as the first release keeps them. See also `path_vector`.

A value that is gone would echo round a cycle of domains for ever, since a minimum never worsens on the way. So
advertisements carry a sequence number, the epoch. A domain whose own links have changed starts a new one, and
everybody builds the table again from advertisements of that epoch alone. Requests read the last table that settled.
"""

from collections.abc import Iterable
from typing import Any, Generic, TypeVar

from ...pcep.envelope import Envelope, Item
from ...pcep.extensions import Epoch, Row
from ...pcep.wire import Malformed
from ..runtime.tasks import Future, Timer
from ..view import DomainView
from .advertised import AdvertisedTable

Value = tuple[int, ...]
Heard = dict[int, Value]  # by the neighbour's border
Local = TypeVar("Local")

_SETTLED_AFTER_S, _MOST_WAITS = 0.25, 8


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
        super().peer_changed(peer, up)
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
