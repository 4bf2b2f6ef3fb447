"""Speaking to a neighbour that runs either release. Neither lists capabilities, nor reads optional parts."""

from dataclasses import dataclass, replace
from typing import Any

from ..agent.runtime.peers import Dialect, Peers
from ..model.metrics import Values
from ..pcep.envelope import Envelope, Item
from ..pcep.extensions import EXCLUSIONS, SHARED_ROWS, TUNNELS, Demand, Held, PathStatus, Value
from ..pcep.messages import Message, MessageType
from .extending import around
from .marks import MARK, STATUS_FIELDS, TUNNELLED, avoided_by, avoiding_mark, exclusions_in


def demand_with_parts(demand: Demand) -> Demand:
    """A port with no protocol numbered a tunnel, and exclusions were bounds."""
    if demand.port and not demand.protocol:
        demand = replace(demand, port=0, tunnel=demand.port)
    if len(bounds := tuple(each for each in demand.bounds if not avoided_by(each.metric))) == len(demand.bounds):
        return demand
    places, ids = exclusions_in(bound.metric for bound in demand.bounds)
    return replace(demand, bounds=bounds, exclusions=places, excluded_resources=ids)


def demand_with_marks(demand: Demand) -> Demand:
    places = *demand.exclusions, *((f"{MARK}{each}",) for each in demand.excluded_resources)
    bounds = *demand.bounds, *(Value(avoiding_mark(place), 0) for place in places)
    return replace(
        demand, bounds=bounds, port=demand.port or demand.tunnel, exclusions=(), excluded_resources=(), tunnel=0
    )


def split_marks(values: Values) -> tuple[dict[str, int], PathStatus]:
    fields: dict[str, Any] = {field: values.get(mark, 0) for mark, field in STATUS_FIELDS.items()}
    fields = {name: bool(value) if name == "confirmed" else value % 2**32 for name, value in fields.items()}
    metrics = {name: value for name, value in values.items() if name not in (*STATUS_FIELDS, TUNNELLED)}
    return metrics, PathStatus(**fields, without_tunnels=TUNNELLED not in values)


def marks_of(status: PathStatus, tunnelled: bool) -> dict[str, int]:
    marks = {mark: int(value) for mark, field in STATUS_FIELDS.items() if (value := getattr(status, field))}
    return marks | ({TUNNELLED: 1} if tunnelled and not status.without_tunnels else {})


@dataclass(frozen=True)
class Released(Dialect):
    is_first: bool

    def incoming(self, envelope: Envelope) -> Envelope:
        return replace(envelope, items=list(map(self._read, envelope.items)))

    def outgoing(self, envelope: Envelope) -> Envelope:
        return replace(envelope, items=[self._write(item, envelope.kind) for item in envelope.items])

    def _read(self, item: Item) -> Item:
        if isinstance(item, Held):
            metrics, status = split_marks({each.metric: each.value for each in item.values})
            return Held(tuple(Value(*each) for each in metrics.items()), status)
        return demand_with_parts(item) if isinstance(item, Demand) else item

    def _write(self, item: Item, kind: int) -> Item:
        if isinstance(item, Held):
            marks = marks_of(item.status, tunnelled=kind == MessageType.ANSWER and not self.is_first)
            return Held((*item.values, *(Value(*each) for each in marks.items())))
        return demand_with_marks(item) if isinstance(item, Demand) else item


# The first release itself refuses an exclusion, as a metric that it does not know, and a tunnel earns a caveat.
FIRST = Released(frozenset([EXCLUSIONS, TUNNELS]), is_first=True)
SECOND = Released(frozenset([EXCLUSIONS, TUNNELS, SHARED_ROWS]), is_first=False)


@around(Peers, "_dialect_of")
def _dialect_of(live: Any, peers: Peers, peer: int) -> Dialect | None:
    dialect: Dialect | None = live(peers, peer)
    return SECOND if dialect and not dialect.capabilities else dialect


@around(Peers, "_from_neighbour")
def _from_neighbour(live: Any, peers: Peers, peer: int, message: Message) -> None:
    """The first release says nothing in its Open, but starts with an Audit."""
    if not peers._channels[peer].dialect and MessageType.ASK <= message.kind <= MessageType.TELL:
        peers._speak(peer, FIRST)
    live(peers, peer, message)


def is_first_release(peers: Peers, peer: int) -> bool:
    return peers.is_up(peer) and peers._channels[peer].dialect is FIRST
