"""What the parts of one agent share."""

from collections.abc import Hashable

from ...model.network import DomainSlice
from ...routing.domain_graph import DomainGraph
from ..runtime.events import Action
from ..runtime.peers import Peers
from ..runtime.tasks import Tasks
from ..settings import Settings
from ..view import DomainView, FreeBandwidth, Neighbours, T
from .ledger import Ledger


class DomainState:
    def __init__(self, ted: DomainSlice, settings: Settings) -> None:
        self.name, self.asn, self.ted, self.settings = ted.domain.name, ted.domain.asn, ted, settings
        self.actions: list[Action] = []
        self.emit = self.actions.append
        self.graph, self.tasks = DomainGraph(ted), Tasks()
        self.peers = Peers(ted.neighbours, self.tasks, self.emit, settings)
        self.ledger = ledger = Ledger(self.graph, self.tasks, settings)
        free = FreeBandwidth(ledger.free, ledger.unconfirmed, ledger.maybe_short_of, ledger.set_aside, ledger.listeners)
        self.view = DomainView(ted, settings, self.graph, self.tasks, Neighbours(self.peers), free, self.emit)
        self.tables = self.view.tables
        self.unmeasured: set[int] = set()  # links whose delay nothing confirms

    def table(self, kind: type[T], *parameters: Hashable) -> T:
        return self.view.table(kind, *parameters)

    def running(self, kind: type[T]) -> T | None:
        return self.view.running(kind)
