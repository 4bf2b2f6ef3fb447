"""All of a domain that a scheme or a table is given. The ledger and the sessions stay behind it."""

from collections.abc import Callable, Coroutine, Hashable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from hashlib import blake2b
from typing import Any, TypeVar

from ..model.network import DomainSlice
from ..pcep.envelope import Envelope, Item
from ..pcep.extensions import Demand, Tag
from ..pcep.messages import MessageType
from ..routing.domain_graph import DomainGraph
from .relationships import Relationships
from .runtime.events import Note, RoutesChanged
from .runtime.peers import Peers
from .runtime.tasks import Future, Tasks
from .settings import Settings

T = TypeVar("T", bound="Table")
# The simulator's stand-in for BGP: from a domain and an address, the domains by which a message gets there.
Directory = Callable[[int, str], tuple[int, ...] | None]


class Neighbours:
    """Who is next door, and the two ways to speak to them: `call` waits for the answer, and `tell` does not."""

    def __init__(self, peers: Peers) -> None:
        self.neighbours = peers.neighbours
        self._peers: Callable[[], Peers] = lambda: peers  # so that no attribute leads to the sessions

    def name(self, peer: int) -> str:
        return self._peers().name(peer)

    def up(self) -> list[int]:
        return self._peers().up()

    def is_up(self, peer: int) -> bool:
        return self._peers().is_up(peer)

    def is_standard(self, peer: int) -> bool:
        return self._peers().is_standard(peer)

    def lacks(self, peer: int, capability: str) -> bool:
        return self._peers().lacks(peer, capability)

    def call(
        self, peer: int, tag: Tag | None, items: list[Item], kind: MessageType = MessageType.ASK, flags: int = 0
    ) -> Coroutine[Any, Any, Envelope]:
        return self._peers().call(peer, tag, items, kind, flags)

    def tell(self, peer: int, tag: Tag | None, items: list[Item]) -> None:
        self._peers().tell(peer, tag, items)


@dataclass(frozen=True)
class FreeBandwidth:
    """What is left on each arc. `set_aside` pre-reserves a request's rate, and gives the way to undo that or None."""

    free: Callable[..., int]
    unconfirmed: Callable[[int], int]
    maybe_short_of: Callable[[int], list[int]]
    set_aside: Callable[[Tag, Demand, Iterable[int]], Callable[[], None] | None]
    listeners: list[Callable[[Iterable[int]], None]]


class DomainView:
    def __init__(
        self,
        ted: DomainSlice,
        settings: Settings,
        graph: DomainGraph,
        tasks: Tasks,
        peers: Neighbours,
        bandwidth: FreeBandwidth,
        emit: Callable[[Note | RoutesChanged], None],
    ) -> None:
        self.name, self.asn, self.ted, self.settings = ted.domain.name, ted.domain.asn, ted, settings
        self.graph, self.tasks, self.peers, self.emit = graph, tasks, peers, emit
        self.bandwidth = bandwidth
        self.policy = Relationships(ted)
        self.tables: dict[tuple[object, ...], Any] = {}
        self.everyone: Sequence[Callable[[Tag, Demand], Any]] = []  # the simulator's, for source routing alone
        self.directory: Directory | None = None
        self.queued_s = 0.0  # how long the latest message waited for this agent

    @cached_property
    def secret(self) -> bytes:
        """An agent has no randomness, but nobody else knows all of its slice."""
        return blake2b(repr(self.ted).encode(), digest_size=32).digest()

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

    def __init__(self, domain: DomainView) -> None:
        self.domain = domain
        self.first_settled: Future[None] | None = None  # for a table that is useless until then

    def peer_changed(self, peer: int, up: bool) -> None:
        """A session came up or went down."""

    def links_changed(self) -> None:
        """One of the domain's links came up, went down or changed its values."""

    def describe(self) -> dict[str, Any] | None:
        """The table as JSON, if users can look at it."""
        return None
