"""The segments of reserved paths in this domain: their bandwidth, their flows, and their saved form."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import asdict, dataclass, field, replace
from itertools import count, pairwise
from typing import Any, NamedTuple

from ...model.metrics import Values, combine_values
from ...model.request import FlowMatch, flow_match
from ...pcep.extensions import Demand, HoldAs, PathStatus, Tag, Value, owner_of
from ..runtime.events import Flow, Hop, Install, Installed, Remove, Save, SegmentChanged
from ..runtime.states import SEGMENT_TRANSITIONS, SegmentState, Trigger, next_state
from ..runtime.tasks import Future, Timer
from .domain_state import DomainState
from .ledger import Allocation, allocation_for

SEGMENT_KEYS, RECORD_VERSION = "crossing/", 2
_NO_NEWS = PathStatus()


@dataclass(eq=False, slots=True)
class PathSegment:
    """A path that comes back to a domain has several. `entry` is the neighbour's arc by which it arrives."""

    flow: Flow
    entry: int | None
    arcs: tuple[int, ...]
    upstream: int | None
    downstream: int | None  # the next domain, if it takes part in the reservation
    allocation: Allocation = field(init=False)
    beyond: Values = field(default_factory=dict)  # the metrics from the next domain on
    totals: Values = field(default_factory=dict)  # and from here on, as last told upstream
    status_beyond: PathStatus = _NO_NEWS
    cut_in: int = 0  # as last told upstream
    state: SegmentState = SegmentState.NEW
    reason: str = ""  # for its removal
    expiry: Timer | None = None
    installing: Future[str] | None = None

    @property
    def is_confirmed(self) -> bool:
        return self.state in (SegmentState.BOOKED, SegmentState.INSTALLED)

    @property
    def has_rules(self) -> bool:
        return self.state in (SegmentState.STAGED, SegmentState.INSTALLED)

    @property
    def is_removed(self) -> bool:
        return self.state is SegmentState.REMOVED


class Evicted(NamedTuple):
    """The ledger has taken a segment's bandwidth away."""

    segment: PathSegment
    why: str


def match_of(demand: Demand) -> FlowMatch:
    return flow_match(demand.source, demand.destination, demand.protocol, demand.port, demand.tunnel)


class PathSegments:
    def __init__(self, domain: DomainState) -> None:
        self.by_tag: dict[Tag, dict[int, PathSegment]] = {}
        self.owners_by_match: dict[FlowMatch, Counter[Tag]] = {}
        self.holds_from: Counter[int | None] = Counter()
        self._domain, self._emit = domain, domain.emit
        self._jobs: dict[int, Future[str]] = {}
        self._job_ids = count(1)

    def __iter__(self) -> Iterator[PathSegment]:
        return iter([segment for segments in self.by_tag.values() for segment in segments.values()])

    def find(self, tag: Tag | None, number: int = 0) -> PathSegment | None:
        return self.by_tag[tag].get(number) if tag in self.by_tag else None

    def add(
        self,
        tag: Tag,
        number: int,
        demand: Demand,
        entry: int | None,
        own_arcs: tuple[int, ...],
        label: int = 0,
        role: int = 0,
    ) -> PathSegment | None:
        """Hold a segment, if the ledger has room."""
        graph = self._domain.graph
        numbers = own_arcs if entry is None else (entry, *own_arcs)
        arcs = [graph.arcs[arc] for arc in numbers]
        hops = tuple(Hop(graph.nodes[out.tail].name, into.in_port, out.out_port) for into, out in pairwise(arcs))
        first, last = graph.nodes[arcs[0].tail], graph.nodes[arcs[-1].head]
        upstream, downstream = first.peer, last.peer
        if upstream is None and not first.is_host:
            hops = (Hop(first.name, 0, arcs[0].out_port), *hops)
        if downstream is None and not last.is_host:
            hops = (*hops, Hop(last.name, arcs[-1].in_port, 0))
        allocation = allocation_for(tag, demand, numbers, lambda why: self._emit(Evicted(segment, why)))
        flow = Flow(tag, number, demand, allocation.rate, hops, downstream is None, 0 if number else label, role)
        segment = PathSegment(flow, entry, own_arcs, upstream, downstream)
        segment.allocation = allocation
        if self.find(tag, number) or graph.down.intersection(numbers) or not self._domain.ledger.take(allocation):
            return None
        self.by_tag.setdefault(tag, {})[number] = segment
        self.owners_by_match.setdefault(match_of(demand), Counter())[owner_of(tag, demand)] += 1
        self.holds_from[upstream] += 1
        self._move(segment, Trigger.HOLD)
        return segment

    def add_up(self, segment: PathSegment) -> bool:
        """Renews its `totals` and `cut_in`, and says if they changed. Free bandwidth is left out."""
        domain, before = self._domain, (segment.totals, segment.cut_in)
        stretches = (domain.graph.arcs[arc].values for arc in segment.arcs)
        segment.totals = totals = combine_values(domain.ted.metrics, *stretches, segment.beyond)
        del totals["bandwidth"]
        if segment.flow.role == HoldAs.WORKING:
            segment.cut_in = domain.asn if self.is_cut(segment) else segment.status_beyond.cut_in
        return before != (totals, segment.cut_in)

    def is_cut(self, segment: PathSegment) -> bool:
        return not self._domain.graph.down.isdisjoint((segment.entry, *segment.arcs))

    def confirm(self, segment: PathSegment, install: bool) -> None:
        """Make a segment safe from preemption. `install` says whether it is to have rules after a restart."""
        self.holds_from[segment.upstream] -= not segment.is_confirmed
        self._move(segment, Trigger.CONFIRM)
        self._domain.ledger.confirm(segment.allocation)
        self._domain.tasks.cancel(segment.expiry)
        segment.expiry = None
        self.save(segment, install)

    def install(self, segment: PathSegment) -> Future[str]:
        """The future gives an error, or nothing."""
        self._move(segment, Trigger.INSTALL)
        segment.installing = self._start_job(Install, segment.flow)
        return segment.installing

    def remove(self, segment: PathSegment, reason: str) -> Future[str] | None:
        tag, demand = segment.flow.tag, segment.flow.demand
        was_confirmed, had_rules, segment.reason = segment.is_confirmed, segment.has_rules, reason
        self._move(segment, Trigger.RELEASE)
        self._domain.ledger.drop(segment.allocation)
        self._domain.tasks.cancel(segment.expiry)
        del self.by_tag[tag][segment.flow.segment]
        if not self.by_tag[tag]:
            del self.by_tag[tag]
        self.owners_by_match[match_of(demand)] -= Counter([owner_of(tag, demand)])
        if not self.owners_by_match[match_of(demand)]:
            del self.owners_by_match[match_of(demand)]
        if was_confirmed:
            self._emit(Save(_key(segment), None))
        else:
            self.holds_from[segment.upstream] -= 1
        return self._start_job(Remove, segment.flow) if had_rules else None

    def installed(self, event: Installed) -> None:
        self._jobs.pop(event.job).resolve(event.error)

    def save(self, segment: PathSegment, installed: bool) -> None:
        if self._domain.settings.save_state:
            self._emit(Save(_key(segment), self._record(segment, installed)))

    def records(self) -> dict[str, Any]:
        return {_key(each): self._record(each, each.has_rules) for each in self if each.is_confirmed}

    def restore(self, key: str, record: dict[str, Any], arc_at: dict[tuple[str, int], int]) -> None:
        """A segment whose links are no longer in the configuration, lead elsewhere or are too small is forgotten."""
        _, tag, number = key.split("/")
        demand, segment = _read_demand(record["demand"]), None
        arcs = [arc_at[name, port] for name, port in record["steps"] if (name, port) in arc_at]
        if len(arcs) == len(record["steps"]) and self._still_leads(demand, int(number), arcs):
            entry = arcs.pop(0) if int(number) else None
            segment = self.add(Tag.parse(tag), int(number), demand, entry, tuple(arcs), record["label"], record["role"])
        if segment is None:
            self._emit(Save(key, None))
            return
        segment.beyond, segment.status_beyond = record["beyond"], PathStatus(**record["status_beyond"])
        segment.downstream = None if record["unbooked_beyond"] else segment.downstream
        self.add_up(segment)
        self.confirm(segment, record["installed"])
        if record["installed"]:
            self.install(segment)

    def _move(self, segment: PathSegment, trigger: Trigger) -> None:
        before, segment.state = segment.state, next_state(SEGMENT_TRANSITIONS, segment.state, trigger)
        if segment.state is not before:
            self._emit(SegmentChanged(before, segment.state, segment.flow, segment.reason))

    def _record(self, segment: PathSegment, installed: bool) -> dict[str, Any]:
        graph, flow = self._domain.graph, segment.flow
        steps = [graph.arcs[arc] for arc in (segment.entry, *segment.arcs) if arc is not None]
        return {
            "version": RECORD_VERSION,
            "demand": asdict(flow.demand),
            "steps": [[graph.nodes[arc.tail].name, arc.out_port] for arc in steps],
            "beyond": segment.beyond,
            "status_beyond": dict(vars(segment.status_beyond)),
            "installed": installed,
            "role": flow.role,
            "label": flow.label,
            "unbooked_beyond": segment.downstream is None and not flow.ends_here,
        }

    def _still_leads(self, demand: Demand, number: int, numbers: list[int]) -> bool:
        graph = self._domain.graph
        arcs = [graph.arcs[arc] for arc in numbers]
        first, *inner, last = (graph.nodes[node] for node in (arcs[0].tail, *(arc.head for arc in arcs)))
        return (
            all(into.head == out.tail for into, out in pairwise(arcs))
            and all(node.peer is None for node in inner)
            and (first.peer is not None if number else first.address == demand.source)
            and (last.peer is not None or last.address == demand.destination)
        )

    def _start_job(self, kind: type[Install | Remove], flow: Flow) -> Future[str]:
        job = next(self._job_ids)
        self._jobs[job] = Future()
        self._emit(kind(job, flow))
        return self._jobs[job]


def _key(segment: PathSegment) -> str:
    return f"{SEGMENT_KEYS}{segment.flow.tag}/{segment.flow.segment}"


def _read_demand(fields: dict[str, Any]) -> Demand:
    return replace(
        Demand(**fields),
        bounds=tuple(Value(**each) for each in fields["bounds"]),
        exclusions=tuple(map(tuple, fields["exclusions"])),
        excluded_resources=tuple(fields["excluded_resources"]),
    )
