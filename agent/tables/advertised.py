"""The base of the tables that neighbours keep together."""

from typing import ClassVar

from ...pcep.envelope import Envelope, Item
from ...pcep.wire import Malformed
from ..runtime.tasks import Timer
from ..view import DomainView, Table
from .messages import Advertisement

MOST_TABLES = 64


class AdvertisedTable(Table):
    """A table that neighbours keep together. When one domain starts it, its advertisements start the others."""

    BY_NAME: ClassVar[dict[str, type["AdvertisedTable"]]] = {}
    NAME: ClassVar[str]

    def __init_subclass__(cls, name: str) -> None:
        super().__init_subclass__()
        cls.NAME = name
        if name:
            cls.BY_NAME[name] = cls

    @classmethod
    def named(cls, domain: DomainView, spec: str) -> "AdvertisedTable":
        """The table that a neighbour's advertisement is for."""
        name, *parameters = spec.split(",")
        if name not in cls.BY_NAME or (
            (cls.BY_NAME[name], *parameters) not in domain.tables and len(domain.tables) >= MOST_TABLES
        ):
            raise Malformed("an unknown table, or too many")
        try:
            return domain.table(cls.BY_NAME[name], *parameters)
        except (TypeError, ValueError, OverflowError) as error:
            raise Malformed(f"table {name}: {error}") from error

    def __init__(self, domain: DomainView, *parameters: str) -> None:
        super().__init__(domain)
        self.spec = ",".join([self.NAME, *parameters])
        self._newcomers = set(domain.peers.up())
        self._timer: Timer | None = None
        self.changed()

    def receive(self, peer: int, envelope: Envelope) -> None:
        """Take in a neighbour's advertisement, and call `changed` if there is news to pass on."""
        raise NotImplementedError

    def updates(self, newcomers: set[int]) -> dict[int, list[Item]]:
        """For each neighbour the news since the last call or, for the newcomers, the whole table."""
        raise NotImplementedError

    def peer_changed(self, peer: int, up: bool) -> None:
        if up:
            self._newcomers.add(peer)
            self.changed()

    def changed(self) -> None:
        if self._timer is None:
            self._timer = self.domain.tasks.after(self.gathering_s(), self._advertise)

    def gathering_s(self) -> float:
        """For how long news waits for more."""
        return self.domain.settings.hold_down_s

    def _advertise(self) -> None:
        newcomers, self._newcomers, self._timer = self._newcomers, set(), None
        for peer, items in self.updates(newcomers).items():
            if items or peer in newcomers:
                self.domain.peers.tell(peer, None, [Advertisement(self.spec), *items])
