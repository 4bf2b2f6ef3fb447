"""The passages of reserved paths through this domain: their bandwidth, their flows, and their saved form."""

from collections import Counter
from collections.abc import Callable, Hashable, Iterator
from dataclasses import asdict, dataclass, field
from itertools import count, pairwise
from typing import Any

from ...model.metrics import Values, combine_values
from ...model.request import flow_match
from ...pcep.extensions import Demand, HoldAs, Tag, Value, owner_of
from ..runtime.events import Flow, Hop, Install, Installed, Remove, Save
from ..runtime.tasks import Future, Timer
from .domain_state import DomainState
from .ledger import Allocation, allocation_for

CUT = "~cut"  # among a protected path's metrics: the AS number of a domain in which one of its links is down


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
    expiry: Timer | None = None
    installed: bool = False
    lost_because: str = ""
    installing: Future[str] | None = None


def match_of(demand: Demand) -> Hashable:
    return flow_match(demand.source, demand.destination, demand.protocol, demand.port)


class PathSegments:
    on_evicted: Callable[[PathSegment, str], None]

    def __init__(self, domain: DomainState) -> None:
        self.by_tag: dict[Tag, dict[int, PathSegment]] = {}
        self.owners_by_match: dict[Hashable, Counter[Tag]] = {}
        self.holds_from: Counter[int | None] = Counter()
        self._domain = domain
        self._jobs: dict[int, Future[str]] = {}
        self._job_ids = count(1)

    def __iter__(self) -> Iterator[PathSegment]:
        return iter([segment for segments in self.by_tag.values() for segment in segments.values()])

    def find(self, tag: Tag | None, number: int = 0) -> PathSegment | None:
        return self.by_tag[tag].get(number) if tag in self.by_tag else None

    def links_of(self, tag: Tag) -> set[int]:
        arcs = (
            arc for each in self.by_tag.get(tag, {}).values() for arc in (each.entry, *each.arcs) if arc is not None
        )
        return {arc // 2 for arc in arcs if self._domain.graph.arcs[arc].values["hops"]}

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
        """Pre-reserve a crossing, if the books have room."""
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
        allocation = allocation_for(tag, demand, numbers, lambda why: self.on_evicted(segment, why))
        flow = Flow(tag, number, demand, allocation.rate, hops, downstream is None, 0 if number else label, role)
        segment = PathSegment(flow, entry, own_arcs, upstream, downstream)
        segment.allocation = allocation
        if self.find(tag, number) or graph.down.intersection(numbers) or not self._domain.ledger.take(allocation):
            return None
        self.by_tag.setdefault(tag, {})[number] = segment
        self.owners_by_match.setdefault(match_of(demand), Counter())[owner_of(tag, demand)] += 1
        self.holds_from[upstream] += 1
        return segment

    def metrics(self, segment: PathSegment) -> dict[str, int]:
        """From here to the destination, by what the links have now. Free bandwidth is left out."""
        metrics, stretches = self._domain.ted.metrics, (self._domain.graph.arcs[arc].values for arc in segment.arcs)
        totals = combine_values(metrics, *stretches, segment.beyond)
        del totals["bandwidth"]
        if segment.flow.role == HoldAs.WORKING and (
            where := self._domain.asn if self.is_cut(segment) else segment.beyond.get(CUT)
        ):
            totals[CUT] = where
        return totals

    def is_cut(self, segment: PathSegment) -> bool:
        return not self._domain.graph.down.isdisjoint((segment.entry, *segment.arcs))

    def confirm(self, segment: PathSegment, install: bool) -> None:
        self.holds_from[segment.upstream] -= not segment.allocation.confirmed
        self._domain.ledger.confirm(segment.allocation)
        self._domain.tasks.cancel(segment.expiry)
        segment.expiry = None
        self.save(segment, install)

    def install(self, segment: PathSegment) -> Future[str]:
        """The future gives an error, or nothing."""
        segment.installed = True
        segment.installing = self._start_job(Install, segment.flow)
        return segment.installing

    def remove(self, segment: PathSegment, reason: str) -> Future[str] | None:
        tag, demand = segment.flow.tag, segment.flow.demand
        segment.lost_because = reason
        self._domain.ledger.drop(segment.allocation)
        self._domain.tasks.cancel(segment.expiry)
        del self.by_tag[tag][segment.flow.segment]
        if not self.by_tag[tag]:
            del self.by_tag[tag]
        self.owners_by_match[match_of(demand)] -= Counter([owner_of(tag, demand)])
        if not self.owners_by_match[match_of(demand)]:
            del self.owners_by_match[match_of(demand)]
        if segment.allocation.confirmed:
            self._domain.emit(Save(_key(segment), None))
        else:
            self.holds_from[segment.upstream] -= 1
        return self._start_job(Remove, segment.flow) if segment.installed else None

    def installed(self, event: Installed) -> None:
        self._jobs.pop(event.job).resolve(event.error)

    def save(self, segment: PathSegment, installed: bool) -> None:
        if self._domain.settings.save_state:
            self._domain.emit(Save(_key(segment), self._record(segment, installed)))

    def records(self) -> dict[str, Any]:
        return {_key(each): self._record(each, each.installed) for each in self if each.allocation.confirmed}

    def _record(self, segment: PathSegment, installed: bool) -> dict[str, Any]:
        graph = self._domain.graph
        steps = [graph.arcs[arc] for arc in (segment.entry, *segment.arcs) if arc is not None]
        return {
            "demand": asdict(segment.flow.demand),
            "steps": [[graph.nodes[arc.tail].name, arc.out_port] for arc in steps],
            "beyond": segment.beyond,
            "installed": installed,
            **({"role": segment.flow.role} if segment.flow.role else {}),
            **({"label": segment.flow.label} if segment.flow.label else {}),
            **({"unbooked_beyond": True} if segment.downstream is None and not segment.flow.ends_here else {}),
        }

    def restore(self, key: str, record: dict[str, Any], arc_at: dict[tuple[str, int], int]) -> None:
        """A crossing whose links are no longer in the configuration, lead elsewhere or are too small is forgotten."""
        _, tag, number = key.split("/")
        demand = Demand(**{**record["demand"], "bounds": tuple(Value(**each) for each in record["demand"]["bounds"])})
        arcs = [arc_at[name, port] for name, port in record["steps"] if (name, port) in arc_at]
        segment = None
        if len(arcs) == len(record["steps"]) and self._still_leads(demand, int(number), arcs):
            entry = arcs.pop(0) if int(number) else None
            segment = self.add(
                Tag.parse(tag), int(number), demand, entry, tuple(arcs), record.get("label", 0), record.get("role", 0)
            )
        if segment is None:
            self._domain.emit(Save(key, None))
            return
        segment.beyond = record["beyond"]
        segment.downstream = None if record.get("unbooked_beyond") else segment.downstream
        segment.totals = self.metrics(segment)
        self.confirm(segment, record["installed"])
        if record["installed"]:
            self.install(segment)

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
        self._domain.emit(kind(job, flow))
        return self._jobs[job]


def _key(segment: PathSegment) -> str:
    return f"crossing/{segment.flow.tag}/{segment.flow.segment}"
