"""What the parts of one agent share, and the base of the tables that they keep between requests."""

from collections.abc import Hashable
from typing import TYPE_CHECKING, Any, ClassVar, TypeVar

from ..pcep.envelope import Envelope, Item
from ..pcep.extensions import Advertisement
from ..pcep.wire import Malformed
from ..routing.domain_graph import DomainGraph
from ..routing.network import DomainSlice
from .books import Books
from .events import Action
from .peers import Peers
from .settings import Settings
from .tasks import Future, Tasks, Timer

if TYPE_CHECKING:
    from .search import Searches

T = TypeVar("T", bound="Table")

MOST_TABLES = 64


class DomainState:
    def __init__(self, known: DomainSlice, settings: Settings) -> None:
        self.name = known.domain.name
        self.asn = known.domain.asn
        self.known = known
        self.settings = settings
        self.actions: list[Action] = []
        self.emit = self.actions.append
        self.graph = DomainGraph(known)
        self.tasks = Tasks()
        self.peers = Peers(known.neighbours, self.tasks, self.emit, settings)
        self.books = Books(self.graph, self.tasks, settings)
        self.tables: dict[tuple[object, ...], Any] = {}
        self.everyone: list[Searches] = []  # filled only by the simulator, and read only by source routing
        self.queued_s = 0.0  # how long the latest message waited for this agent

    def table(self, kind: type[T], *parameters: Hashable) -> T:
        """The domain's table of this kind, which starts on first use."""
        key = kind, *parameters
        if key not in self.tables:
            self.tables[key] = kind(self, *parameters)
        table: T = self.tables[key]
        return table

    def running(self, kind: type[T]) -> T | None:
        return self.tables.get((kind,))


class Table:
    """Knowledge that outlives a request. Override the hooks that matter to it."""

    def __init__(self, domain: DomainState) -> None:
        self.domain = domain
        self.first_settled: Future[None] | None = None  # for a table that is useless until then

    def peer_changed(self, peer: int, up: bool) -> None:
        """A session came up or went down."""

    def links_changed(self) -> None:
        """One of the domain's links came up, went down or changed its values."""

    def describe(self) -> dict[str, Any] | None:
        """The table as JSON, if users can look at it."""
        return None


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
    def named(cls, domain: DomainState, spec: str) -> "AdvertisedTable":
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

    def __init__(self, domain: DomainState, *parameters: str) -> None:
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
            self._timer = self.domain.tasks.after(self.domain.settings.hold_down_s, self._advertise)

    def _advertise(self) -> None:
        newcomers, self._newcomers, self._timer = self._newcomers, set(), None
        for peer, items in self.updates(newcomers).items():
            if items or peer in newcomers:
                self.domain.peers.tell(peer, None, [Advertisement(self.spec), *items])
