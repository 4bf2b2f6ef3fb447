"""A stateless PCE for the domain's own routers: a PCReq gets a segment-routing path (RFC 8664) inside the domain."""

import math
import struct

from ...model.errors import InputError
from ...pcep.envelope import Envelope, Item
from ...pcep.extensions import Demand, Tag, Value
from ...pcep.objects import Bandwidth, EndPoints, Error, ExplicitRoute, MetricValue, NoPath
from ...pcep.wire import Malformed, Tlv, UnknownHop
from ...routing.labels import Label
from ..schemes.brpc.vspt import STANDARD_METRICS
from ..schemes.search import Search
from ..view import DomainView

FIRST_LABEL = 16000  # a switch's node segment is this plus its datapath id

# Stateful with no flags, so that reports are welcome and ignored; and segment routing of any depth.
OPEN_TLVS = (Tlv(16, bytes(4)), Tlv(34, bytes.fromhex("00000001 01000000 001a0004 00000100")))

_SEGMENT, _LABEL_ONLY, _SID_DEPTH = 36, 0x0009, 11
_METRICS = {code: (name, units) for name, (code, units) in STANDARD_METRICS.items()} | {
    1: ("cost", 1),
    _SID_DEPTH: ("hops", 1),
}
_UNSUPPORTED = Error(4, 4)


async def answer_router(domain: DomainView, asked: Envelope) -> list[Item]:
    """Nothing is reserved. An end point is a switch's address, or a host's, which stands for its switch."""
    ends, graph = asked.get(EndPoints), domain.graph
    if ends is None:
        return [Error(6, 3)]
    if any(metric.mandatory and metric.metric_type not in _METRICS for metric in asked.all(MetricValue)):
        return [_UNSUPPORTED]
    switch_of = {host.address: host.switch for host in domain.known.hosts} | {
        each.address: each.name for each in domain.known.switches
    }
    if ends.source not in switch_of or ends.destination not in switch_of:
        return [NoPath()]
    search = Search(domain, Tag(0, 0), _demand(domain, asked, ends))
    start, goal = (graph.by_name[switch_of[address]] for address in (ends.source, ends.destination))
    dpids = {switch.name: switch.dpid for switch in domain.known.switches}
    async for found in search.paths(search.start([Label(start, search.criteria.zero)], [goal], first_only=True)):
        if start != goal:
            switches = [graph.nodes[graph.arcs[arc].head].name for arc in reversed(found.arcs)]
            return [ExplicitRoute(tuple(_segment(dpids[name]) for name in switches))]
    return [NoPath()]


def _demand(domain: DomainView, asked: Envelope, ends: EndPoints) -> Demand:
    bounds: dict[str, int] = {}
    minimize = "cost"
    try:
        for metric in asked.all(MetricValue):
            if metric.metric_type in _METRICS:
                name, units = _METRICS[metric.metric_type]
                if metric.flags & MetricValue.BOUND:
                    bound = domain.known.metrics[name].parse(f"{metric.value / units:.6f}")
                    bounds[name] = min(bound, bounds.get(name, bound))
                else:
                    minimize = name
        if wanted := asked.get(Bandwidth):
            bounds["bandwidth"] = domain.known.metrics["bandwidth"].parse(
                f"{math.ceil(wanted.bytes_per_second * 8)} bit/s"
            )
    except (InputError, ValueError, OverflowError) as error:
        raise Malformed(str(error)) from error
    return Demand(
        ends.source, ends.destination, "", minimize, tuple(Value(*each) for each in bounds.items()), one_way=True
    )


def _segment(dpid: int) -> UnknownHop:
    return UnknownHop(_SEGMENT, struct.pack("!HI", _LABEL_ONLY, (FIRST_LABEL + dpid) % 2**20 << 12))
