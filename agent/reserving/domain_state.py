"""What the parts of one agent share."""

from ...model.network import DomainSlice
from ...routing.domain_graph import DomainGraph
from ..runtime.bus import Bus
from ..runtime.peers import Peers
from ..runtime.tasks import Tasks
from ..settings import Settings
from ..view import DomainView, FreeBandwidth, Neighbours
from .ledger import Ledger


class DomainState:
    """One domain's state. `ted` is its traffic-engineering database: its own slice of the network."""

    def __init__(self, ted: DomainSlice, settings: Settings) -> None:
        self.name, self.asn, self.ted, self.settings = ted.domain.name, ted.domain.asn, ted, settings
        self.bus = bus = Bus()
        self.emit = bus.emit
        self.graph, self.tasks = DomainGraph(ted), Tasks()
        self.peers = Peers(ted.neighbours, self.tasks, self.emit, settings)
        self.ledger = ledger = Ledger(self.graph, self.tasks, settings)
        self.unmeasured: set[int] = set()  # links whose delay nothing confirms
        # A bound method would hand a scheme the whole object, as its `__self__`.
        free = FreeBandwidth(
            lambda arc, owner=None, high_priority=False: ledger.free(arc, owner, high_priority),
            lambda arc: ledger.unconfirmed(arc),
            lambda rate: ledger.maybe_short_of(rate),
            lambda tag, demand, arcs: ledger.set_aside(tag, demand, arcs),
            ledger.listeners,
        )
        neighbours = Neighbours(self.peers)
        self.view = DomainView(ted, settings, self.graph, self.tasks, neighbours, free, lambda item: bus.emit(item))

    def failure(self, error: Exception) -> str:
        """The reason for a refusal that a bug causes, ours or a plugin's. The error's text may name the interior."""
        return f"domain {self.name} failed with {type(error).__name__}; its log has the details"
