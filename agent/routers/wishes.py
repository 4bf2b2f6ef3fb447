"""What a router's request asks for. Every object in it is taken in, or earns the RFC's error."""

import math
import struct
from collections.abc import Sequence
from dataclasses import dataclass, field

from ...model.errors import InputError
from ...model.metrics import Metrics
from ...pcep.envelope import Envelope
from ...pcep.objects import (
    Bandwidth,
    EndPoints,
    Error,
    IncludeRoute,
    MetricValue,
    ObjectiveFunction,
    PcepObject,
    RequestParameters,
    UnknownObject,
)
from ...pcep.wire import AsHop, Hop, Ipv4Hop, Malformed, Tlv, UnknownHop, decode_hops, decode_tlvs
from ..schemes.brpc.vspt import STANDARD_METRICS

SID_DEPTH, UNNUMBERED, _RISK_GROUP = 11, 4, 34
METRICS = {code: (name, units) for name, (code, units) in STANDARD_METRICS.items()} | {
    1: ("cost", 1),
    SID_DEPTH: ("hops", 1),
}
LEAST_COST, LEAST_LOSS = 1, 9

_SEGMENT_ROUTING, _SETUP_TYPES, _SR_CAPABILITY, _ANY_DEPTH = b"\0\0\0\1", 34, 26, 0x01
_RRO, _LSPA, _XRO, _LSP = (8, 1), (9, 1), (17, 1), (32, 1)
_HELD_BANDWIDTH, _LOCAL_PROTECTION = (5, 2), 0x01
_TYPES_OF_CLASS = dict.fromkeys((*range(1, 18), 21, 32, 33, 34), 1) | {4: 5, 5: 4}  # how many the RFCs define
_UNSUPPORTED = Error(4, 4)
_NOT_OFFERED = RequestParameters.EXPAND_KEY | RequestParameters.MULTIPOINT | RequestParameters.VSPT


class Rejected(Exception):
    def __init__(self, error: Error) -> None:
        super().__init__(error)
        self.error = error


@dataclass
class Wishes:
    """`sources` has the object behind each bound, and `unmeetable` those that no path here can meet."""

    ends: EndPoints
    both_ways: bool
    bounds: dict[str, int] = field(default_factory=dict)
    sources: dict[str, PcepObject] = field(default_factory=dict)
    named: list[str] = field(default_factory=list)  # the metrics that it gives without a bound
    objective: int = LEAST_COST
    included: list[Ipv4Hop] = field(default_factory=list)
    excluded: list[Hop] = field(default_factory=list)
    unmeetable: list[PcepObject] = field(default_factory=list)

    @property
    def minimize(self) -> str:
        return "loss" if self.objective == LEAST_LOSS else next(iter(self.named), "cost")

    def limit(self, name: str, bound: int, source: PcepObject | None) -> None:
        if bound < self.bounds.get(name, bound + 1):
            self.bounds[name] = bound
            self.sources = {key: each for key, each in (self.sources | {name: source}).items() if each}


def read_wishes(asked: Envelope, capabilities: Sequence[Tlv], metrics: Metrics) -> Wishes:
    """Raises Rejected, or Malformed. An object that is not supported is skipped only if its P flag is clear."""
    if not asked.request_id:
        raise Rejected(Error(8))
    if [tlv.value for tlv in asked.echoed] != [_SEGMENT_ROUTING]:
        raise Rejected(Error(21, 1))
    if asked.flags & _NOT_OFFERED:
        raise Rejected(_UNSUPPORTED)
    if (ends := asked.get(EndPoints)) is None:
        others = [item for item in asked.all(UnknownObject) if item.object_class == EndPoints.CODE[0]]
        raise Rejected(_error_for(others[0]) if others else Error(6, 3))
    wishes, objects = Wishes(ends, bool(asked.flags & RequestParameters.BIDIRECTIONAL)), asked.all(PcepObject)
    if depth := _label_depth(capabilities):
        wishes.limit("hops", depth, None)
    seen = set()
    for item in objects:
        # Of two objects of one kind, the first counts.
        kind = (item.metric_type, item.flags & item.BOUND) if isinstance(item, MetricValue) else str(item.code)
        if kind not in seen and (error := _take(wishes, item, depth, metrics)) and item.mandatory:
            raise Rejected(error)
        seen.add(kind)
    if asked.flags & RequestParameters.REOPTIMISE and wishes.bounds.get("bandwidth") and str(_RRO) not in seen:
        raise Rejected(Error(6, 2))
    return wishes


def is_optional(hop: Hop) -> bool:
    """Whether an XRO only asks to avoid it if that is possible."""
    return bool(hop.type_byte & 0x80) if isinstance(hop, UnknownHop) else getattr(hop, "loose", False)


def _take(wishes: Wishes, item: PcepObject, depth: int, metrics: Metrics) -> Error | None:
    match item:
        case Bandwidth(bytes_per_second):
            if bytes_per_second == math.inf:
                wishes.unmeetable.append(item)
            else:
                wishes.bounds["bandwidth"] = _value(metrics, "bandwidth", bytes_per_second * 8, "{:.0f} bit/s")
                wishes.sources["bandwidth"] = item
        case MetricValue():
            return _take_metric(wishes, item, depth, metrics)
        case ObjectiveFunction(function) if function in (LEAST_COST, LEAST_LOSS):
            wishes.objective = function
        case IncludeRoute(hops) if all(isinstance(hop, Ipv4Hop) for hop in hops):
            wishes.included = [hop for hop in hops if isinstance(hop, Ipv4Hop)]
        case ObjectiveFunction() | IncludeRoute():
            return _UNSUPPORTED
        case UnknownObject() if item.code == _XRO:
            wishes.excluded = list(decode_hops(item.content[4:]))
            return None if all(_can_exclude(hop) or is_optional(hop) for hop in wishes.excluded) else _UNSUPPORTED
        case UnknownObject() if item.code == _LSPA:
            _, any_of, all_of, flags = struct.unpack_from("!III2xB", item.content)
            # Our links have no colours, so none is excluded and none can be included.
            wishes.unmeetable += [item] if item.mandatory and (any_of or all_of) else []
            return _UNSUPPORTED if flags & _LOCAL_PROTECTION else None
        case _ if item.code not in (EndPoints.CODE, _RRO, _HELD_BANDWIDTH, _LSP):  # these say which path it has now
            return _error_for(item)
    return None


def _take_metric(wishes: Wishes, metric: MetricValue, depth: int, metrics: Metrics) -> Error | None:
    if metric.metric_type not in METRICS:
        return _UNSUPPORTED
    name, units = METRICS[metric.metric_type]
    if not metric.flags & MetricValue.BOUND:
        wishes.named.append(name)
    elif metric.metric_type == SID_DEPTH and 0 < depth < metric.value:
        raise Rejected(Error(10, 9))
    elif metric.value != math.inf:
        whole = math.floor(metric.value) if name == "hops" and math.isfinite(metric.value) else metric.value
        wishes.limit(name, _value(metrics, name, whole / units, "{:.6f}"), metric)
    return None


def _value(metrics: Metrics, name: str, number: float, form: str) -> int:
    try:
        return metrics[name].parse(form.format(number))
    except InputError as error:
        raise Malformed(str(error)) from error


def _can_exclude(hop: Hop) -> bool:
    """No link of ours is in a risk group or has an IPv6 address, so those are avoided already."""
    return isinstance(hop, Ipv4Hop | AsHop) or getattr(hop, "type_byte", 0) & 0x7F in (2, UNNUMBERED, _RISK_GROUP)


def _error_for(item: PcepObject) -> Error:
    object_class, object_type = item.code
    if object_class not in _TYPES_OF_CLASS:
        return Error(3, 1)
    if not 0 < object_type <= _TYPES_OF_CLASS[object_class]:
        return Error(3, 2)
    return Error(4, 2 if object_type > 1 else 1)


def _label_depth(capabilities: Sequence[Tlv]) -> int:
    """The most labels that the router can push, or 0 for any number. Early routers put it outside the set-up types."""
    inner = [
        decode_tlvs(value[4 + (value[3] + 3) // 4 * 4 :])
        for kind, value in capabilities
        if kind == _SETUP_TYPES and value[3:]
    ]
    for kind, value in (*(tlv for tlvs in inner for tlv in tlvs), *capabilities):
        if kind == _SR_CAPABILITY and len(value) == 4:
            return 0 if value[2] & _ANY_DEPTH else value[3]
    return 0
