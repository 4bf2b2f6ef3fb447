"""What a standard request asks for. Every object in it is taken in, or earns the RFC's error."""

import math
import struct
from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from socket import inet_ntoa

from ...model.metrics import Metrics, Values
from ...model.request import MOST_AVOIDED, Waypoint
from ...pcep.extensions import Demand, Value
from ...pcep.objects import (
    Bandwidth,
    EndPoints,
    Error,
    IncludeRoute,
    Lsp,
    MetricValue,
    NoPath,
    ObjectiveFunction,
    PcepObject,
    RequestParameters,
    UnknownObject,
    float32,
)
from ...pcep.stateful import RECORDED_ROUTE
from ...pcep.wire import AsHop, Hop, Ipv4Hop, Malformed, UnknownHop, decode_hops
from ..schemes.brpc.standard import UNNUMBERED, XRO, read_number
from ..schemes.brpc.vspt import STANDARD_METRICS
from ..schemes.exclusions import Names
from ..schemes.waypoints import MOST_WAYPOINTS
from ..settings import Rejected

SID_DEPTH = 11
METRICS = {code: (name, units) for name, (code, units) in STANDARD_METRICS.items()} | {1: ("cost", 1)}
LEAST_COST, LEAST_LOSS = 1, 9
UNSUPPORTED, MALFORMED = Error(4, 4), Error(10, 11)

_LSPA, _HELD_BANDWIDTH, _LOCAL_PROTECTION = (9, 1), (5, 2), 0x01
_IPV6_PREFIX, _RISK_GROUP, _NODE = 2, 34, 1
_TYPES_OF_CLASS = dict.fromkeys((*range(1, 18), 21, 32, 33, 34), 1) | {4: 5, 5: 4}  # how many the RFCs define
_BOUNDLESS = 10**12


@dataclass
class Constraints:
    """A request's constraints. `sources` has the object behind each bound, and `unmeetable` those none can meet."""

    ends: EndPoints
    flags: int
    depth: float  # the most labels
    bounds: dict[str, int] = field(default_factory=dict)
    sources: dict[str, PcepObject] = field(default_factory=dict)
    named: list[int] = field(default_factory=list)  # the types of metric that it gives without a bound
    reported: list[int] = field(default_factory=list)  # and those whose values it wants
    objective: int = LEAST_COST
    waypoints: tuple[Waypoint, ...] = ()
    domains: tuple[int, ...] = ()
    excluded: tuple[Names, ...] = ()
    disliked: tuple[Names, ...] = ()  # to be avoided if that is possible
    unmeetable: list[PcepObject] = field(default_factory=list)

    @property
    def minimize(self) -> str:
        if self.objective == LEAST_LOSS:
            return "loss"
        return METRICS.get(self.named[0], ("hops",))[0] if self.named else "cost"

    @property
    def one_way(self) -> bool:
        return not self.flags & RequestParameters.BIDIRECTIONAL

    def avoidances(self) -> list[tuple[Names, ...]]:
        """What to keep off, to be tried in this order."""
        return [*([self.excluded + self.disliked] if self.disliked else []), self.excluded]

    def demand(self, bounds: Values, avoid: Iterable[Names]) -> Demand:
        """The demand for a search that books nothing."""
        ends, values = (self.ends.source, self.ends.destination), tuple(Value(*each) for each in bounds.items())
        return Demand(*ends, "", self.minimize, values, one_way=self.one_way, exclusions=tuple(avoid))

    def attributes(self, metrics: Metrics, values: Values, labels: int = 0) -> list[PcepObject]:
        """What a reply says of a path that has these values."""
        named = self.flags & RequestParameters.NAME_OBJECTIVE
        objects: list[PcepObject] = [ObjectiveFunction(self.objective)] if named else []
        for code in dict.fromkeys(self.reported):
            name, units = METRICS.get(code, ("", 0))
            if name in values or not name:
                number = metrics[name].number(values[name]) * units if name else labels
                objects.append(MetricValue(0, code, float32(number, upwards=True)))
        return objects

    def no_path(self, unmet: Iterable[str] = ()) -> list[PcepObject]:
        """A reply lists the constraints that stand in the way in the order LSPA, BANDWIDTH, METRIC."""
        objects = self.unmeetable or [self.sources[name] for name in unmet if name in self.sources]
        in_order = sorted(objects, key=lambda item: {9: 0, 5: 1}.get(item.code[0], 2))
        return [NoPath(0, NoPath.UNMET_FOLLOW if objects else 0), *in_order]

    def __str__(self) -> str:
        return f"from {self.ends.source} to {self.ends.destination}"


def kind_of(item: PcepObject) -> Hashable:
    """An object's kind. Of two objects of one kind, the first counts."""
    return (*item.code, item.metric_type, item.flags & item.BOUND) if isinstance(item, MetricValue) else item.code


def read_constraints(objects: Sequence[PcepObject], flags: int, metrics: Metrics, depth: int = 0) -> Constraints:
    """A request's constraints. Raises Rejected; an unsupported object is skipped only if its P flag is clear."""
    ends = next((item for item in objects if item.code[0] == EndPoints.CODE[0]), None)
    if not isinstance(ends, EndPoints):
        raise Rejected(_error_for(ends) if ends else Error(6, 3))
    constraints, seen = Constraints(ends, flags, depth or math.inf), set()
    try:
        for item in objects:
            if kind_of(item) not in seen and (error := _take(constraints, item, metrics)) and item.mandatory:
                raise Rejected(error, f"{error} for its object of class {item.code[0]}")
            seen.add(kind_of(item))
    except (Malformed, struct.error) as error:
        raise Rejected(MALFORMED, f"{MALFORMED}: {error}") from None
    if flags & RequestParameters.REOPTIMISE and constraints.bounds.get("bandwidth") and RECORDED_ROUTE not in seen:
        raise Rejected(Error(6, 2))
    return constraints


def _take(constraints: Constraints, item: PcepObject, metrics: Metrics) -> Error | None:
    match item:
        case Bandwidth(bytes_per_second) if bytes_per_second * 8 > _BOUNDLESS * 10**6:
            constraints.unmeetable.append(item)
        case Bandwidth(bytes_per_second):
            constraints.bounds["bandwidth"] = read_number(
                metrics["bandwidth"], bytes_per_second * 8 / 1e6, upwards=True
            )
            constraints.sources["bandwidth"] = item
        case MetricValue():
            return _take_metric(constraints, item, metrics)
        case ObjectiveFunction(function) if function in (LEAST_COST, LEAST_LOSS):
            constraints.objective = function
        case IncludeRoute(hops) if all(isinstance(hop, Ipv4Hop) for hop in hops) and len(hops) <= MOST_WAYPOINTS:
            constraints.waypoints = tuple(Waypoint(_prefix(hop), hop.loose) for hop in hops if isinstance(hop, Ipv4Hop))
        case IncludeRoute(hops) if all(isinstance(hop, AsHop) for hop in hops):
            constraints.domains = tuple(hop.asn for hop in hops if isinstance(hop, AsHop))
        case ObjectiveFunction() | IncludeRoute():
            return UNSUPPORTED
        case UnknownObject() if item.code == XRO:
            return _take_exclusions(constraints, item.content[4:])
        case UnknownObject() if item.code == _LSPA:
            _, any_of, all_of, flags = struct.unpack_from("!III2xB", item.content)
            # Our links have no colours, so none is excluded and none can be included.
            constraints.unmeetable += [item] if item.mandatory and (any_of or all_of) else []
            return UNSUPPORTED if flags & _LOCAL_PROTECTION else None
        case _ if item.code not in (EndPoints.CODE, RECORDED_ROUTE, _HELD_BANDWIDTH, Lsp.CODE):  # its present path
            return _error_for(item)
    return None


def _take_metric(constraints: Constraints, metric: MetricValue, metrics: Metrics) -> Error | None:
    code, value = metric.metric_type, metric.value
    if code not in (*METRICS, SID_DEPTH):
        return UNSUPPORTED
    constraints.reported += [code] if metric.flags & MetricValue.REPORT else []
    if not metric.flags & MetricValue.BOUND:
        constraints.named.append(code)
    elif not value >= 0:
        raise Malformed(f"a bound of {value}")
    elif code == SID_DEPTH:
        if constraints.depth < value:
            raise Rejected(Error(10, 9))
        constraints.depth, constraints.sources["depth"] = value, metric
        constraints.unmeetable += [metric] if value < 1 else []
    elif value < (100 if (name := METRICS[code][0]) == "loss" else _BOUNDLESS):
        bound = read_number(metrics[name], (math.floor(value) if name == "hops" else value) / METRICS[code][1])
        if bound < constraints.bounds.get(name, bound + 1):
            constraints.bounds[name], constraints.sources[name] = bound, metric
    return None


def _take_exclusions(constraints: Constraints, subobjects: bytes) -> Error | None:
    hops, error = decode_hops(subobjects), None
    for hop in hops[:MOST_AVOIDED]:
        optional = hop.encode()[0] & 0x80
        try:
            places = tuple(_exclusions(hop))
        except LookupError:
            error = error if optional else UNSUPPORTED
        else:
            constraints.disliked += places if optional else ()
            constraints.excluded += () if optional else places
    return UNSUPPORTED if len(hops) > MOST_AVOIDED else error


def _exclusions(hop: Hop) -> Iterator[Names]:
    """No link of ours is in a risk group or has an IPv6 address, so those are avoided already."""
    match hop:
        case Ipv4Hop():
            yield (_prefix(hop),)
        case AsHop(asn):
            yield (f"AS{asn}",)
        case UnknownHop(type_byte, body) if type_byte & 0x7F == UNNUMBERED:
            attribute, switch, port = struct.unpack("!xB4sI", body)
            yield (inet_ntoa(switch) + ("" if attribute == _NODE else f"%{port}"),)
        case _ if hop.encode()[0] & 0x7F not in (_IPV6_PREFIX, _RISK_GROUP):
            raise LookupError(hop)


def _prefix(hop: Ipv4Hop) -> str:
    return hop.address + (f"/{hop.prefix_length}" if hop.prefix_length < 32 else "")


def _error_for(item: PcepObject) -> Error:
    object_class, object_type = item.code
    if object_class not in _TYPES_OF_CLASS:
        return Error(3, 1)
    if not 0 < object_type <= _TYPES_OF_CLASS[object_class]:
        return Error(3, 2)
    return Error(4, 2 if object_type > 1 else 1)
