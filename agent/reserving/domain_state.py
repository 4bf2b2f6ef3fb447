"""What the parts of one agent share."""

from collections.abc import Hashable

from ...model.network import DomainSlice
from ...routing.domain_graph import DomainGraph
from ..runtime.events import Action
from ..runtime.peers import Peers
from ..runtime.tasks import Tasks
from ..settings import Settings
from ..view import DomainView, FreeBandwidth, Neighbours, T
from .ledger import Books


class DomainState:
    def __init__(self, known: DomainSlice, settings: Settings) -> None:
        self.name, self.asn, self.known, self.settings = known.domain.name, known.domain.asn, known, settings
        self.actions: list[Action] = []
        self.emit = self.actions.append
        self.graph, self.tasks = DomainGraph(known), Tasks()
        self.peers = Peers(known.neighbours, self.tasks, self.emit, settings)
        self.books = books = Books(self.graph, self.tasks, settings)
        free = FreeBandwidth(books.free, books.unconfirmed, books.maybe_short_of, books.set_aside, books.listeners)
        self.view = DomainView(known, settings, self.graph, self.tasks, Neighbours(self.peers), free, self.emit)
        self.tables = self.view.tables
        self.unmeasured: set[int] = set()  # links whose delay nothing confirms

    def table(self, kind: type[T], *parameters: Hashable) -> T:
        return self.view.table(kind, *parameters)

    def running(self, kind: type[T]) -> T | None:
        return self.view.running(kind)
