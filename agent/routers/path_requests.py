"""A stateless PCE for the domain's own routers: a PCReq gets a segment-routing path (RFC 8664) inside the domain."""

import struct
from collections.abc import Sequence
from dataclasses import replace
from ipaddress import IPv4Address, IPv4Network
from itertools import count
from socket import inet_ntoa

from ...model.metrics import combine_values
from ...pcep.envelope import Envelope, Item
from ...pcep.extensions import Demand, Tag, Value
from ...pcep.objects import ExplicitRoute, MetricValue, NoPath, ObjectiveFunction, RequestParameters, float32
from ...pcep.wire import AsHop, Hop, Ipv4Hop, Tlv, UnknownHop
from ...routing.labels import Vector
from ...routing.solver import Solver
from ..runtime.events import Note
from ..schemes.search import Search
from ..settings import Refused
from ..view import DomainView
from .wishes import LEAST_COST, LEAST_LOSS, METRICS, UNNUMBERED, Rejected, Wishes, is_optional, read_wishes

FIRST_LABEL = 16000  # by default; a switch's node segment is this plus its datapath id

# Stateful with no flags, so that reports are welcome and ignored; segment routing of any depth; and our objectives.
OPEN_TLVS = (
    Tlv(16, bytes(4)),
    Tlv(34, bytes.fromhex("00000001 01000000 001a0004 00000100")),
    Tlv(4, struct.pack("!HH", LEAST_COST, LEAST_LOSS)),
)

_SEGMENT, _LABEL_ONLY = 36, 0x0009
_REASONS, _UNAVAILABLE, _UNKNOWN_DESTINATION, _UNKNOWN_SOURCE = 1, 0x1, 0x2, 0x4
_MOST_INCLUDED = 32


async def answer_router(domain: DomainView, asked: Envelope, capabilities: Sequence[Tlv] = ()) -> list[Item]:
    """Nothing is reserved. An end point is a switch's address, or a host's, which stands for its switch."""

    def refuse(why: str, *answer: Item) -> list[Item]:
        domain.emit(Note(f"a router's request {asked.request_id}", why))
        return list(answer)

    try:
        wishes = read_wishes(asked, capabilities, domain.known.metrics)
    except Rejected as rejected:
        return refuse(f"PCEP error {rejected.error.error_type}/{rejected.error.error_value}", rejected.error)
    ends = f"no path from {wishes.ends.source} to {wishes.ends.destination}"
    start, goal = (_switch_at(domain, address) for address in (wishes.ends.source, wishes.ends.destination))
    if start is None or goal is None:
        unknown = _UNKNOWN_SOURCE * (start is None) | _UNKNOWN_DESTINATION * (goal is None)
        return refuse(f"{ends}: both must be in this domain", _no_path(unknown))
    try:
        arcs = None if wishes.unmeetable else await _kindest_path(domain, wishes, start, goal)
        if arcs:
            return _reply(domain, asked, wishes, arcs)
        unmet = wishes.unmeetable or [
            source
            for name, source in wishes.sources.items()
            if await _path(domain, replace(wishes, bounds=_without(wishes.bounds, name)), start, goal, soft=False)
        ]
    except Refused as refusal:
        return refuse(f"{ends}: {refusal}", _no_path(_UNAVAILABLE))
    metrics, flags = domain.known.metrics, NoPath.UNMET_FOLLOW if unmet else 0
    bounds = ", ".join(f"{name} {metrics[name].show(bound)}" for name, bound in wishes.bounds.items())
    return refuse(
        f"{ends} meets its constraints ({bounds or 'no bounds'})", NoPath(0, flags), *sorted(unmet, key=_place)
    )


def node_labels(domain: DomainView) -> dict[str, int]:
    """The range's start plus the datapath id or, where that is past the range, a spare label from its end."""
    first, last = domain.settings.labels
    labels = {switch.name: first + switch.dpid for switch in domain.known.switches if first + switch.dpid <= last}
    taken = set(labels.values())
    spare = (label for label in count(last, -1) if label not in taken)
    return labels | {switch.name: next(spare) for switch in domain.known.switches if switch.name not in labels}


async def _kindest_path(domain: DomainView, wishes: Wishes, start: int, goal: int) -> list[int] | None:
    arcs = await _path(domain, wishes, start, goal, soft=True)
    return arcs or (
        await _path(domain, wishes, start, goal, soft=False) if any(map(is_optional, wishes.excluded)) else None
    )


async def _path(domain: DomainView, wishes: Wishes, start: int, goal: int, soft: bool) -> list[int] | None:
    """The search runs on one copy of the graph for each hop of the IRO, and moves to the next on reaching that hop."""
    bounds, graph = tuple(Value(*each) for each in wishes.bounds.items()), domain.graph
    search = Search(domain, Tag(0, 0), Demand("", "", "", wishes.minimize, bounds, one_way=not wishes.both_ways))
    excluded = [hop for hop in wishes.excluded if soft or not is_optional(hop)]
    blocked = search.blocked() | {
        arc for arc in range(len(graph.arcs)) if any(_excludes(domain, hop, arc) for hop in excluded)
    }
    size, included = len(graph.nodes), wishes.included
    if len(included) > _MOST_INCLUDED:
        raise Refused(f"an IRO may have {_MOST_INCLUDED} hops")

    def after(stage: int, node: int) -> int:
        return stage + (stage < len(included) and _covers(included[stage], graph.nodes[node].address))

    layers: list[list[tuple[int, Vector, int]]] = []
    for stage in range(len(included) + 1):
        may_wander = stage == len(included) or included[stage].loose
        layers += [
            [
                (after(stage, head) * size + head, weights, arc)
                for head, weights, arc in onward
                if not graph.nodes[head].is_host and (may_wander or after(stage, head) > stage)
            ]
            for onward in search.adjacency()
        ]
    solver, seed = Solver(layers, len(search.criteria.names), whole_trees=True), after(0, start) * size + start
    run = solver.search(
        [(seed, search.criteria.zero)], (len(included) * size + goal,), search.criteria.limits, blocked, first_only=True
    )
    async for found in search.paths(run):
        return list(reversed(found.arcs))
    return None


def _reply(domain: DomainView, asked: Envelope, wishes: Wishes, arcs: list[int]) -> list[Item]:
    graph, metrics, labels = domain.graph, domain.known.metrics, node_labels(domain)
    hops = [struct.pack("!HI", _LABEL_ONLY, labels[graph.nodes[graph.arcs[arc].head].name] << 12) for arc in arcs]
    reply: list[Item] = [ExplicitRoute(tuple(UnknownHop(_SEGMENT, body) for body in hops))]
    reply += [ObjectiveFunction(wishes.objective)] if asked.flags & RequestParameters.NAME_OBJECTIVE else []
    totals = combine_values(metrics, *(graph.arcs[arc].values for arc in arcs))
    wanted = (
        each.metric_type for each in asked.all(MetricValue) if each.flags & each.REPORT and each.metric_type in METRICS
    )
    for code in dict.fromkeys(wanted):
        name, units = METRICS[code]
        reply.append(MetricValue(0, code, float32(metrics[name].number(totals[name]) * units, upwards=True)))
    return reply


def _switch_at(domain: DomainView, address: str) -> int | None:
    known = domain.known
    names = {host.address: host.switch for host in known.hosts} | {each.address: each.name for each in known.switches}
    return domain.graph.by_name[names[address]] if address in names else None


def _excludes(domain: DomainView, hop: Hop, number: int) -> bool:
    arc = domain.graph.arcs[number]
    ends = {
        (domain.graph.nodes[node].address, port) for node, port in ((arc.tail, arc.out_port), (arc.head, arc.in_port))
    }
    match hop:
        case Ipv4Hop():
            return any(_covers(hop, address) for address, _ in ends)
        case AsHop(asn):
            return asn == domain.asn
        case UnknownHop(type_byte, body) if type_byte & 0x7F == UNNUMBERED:
            attribute, switch, port = struct.unpack("!xB4sI", body)
            return any(address == inet_ntoa(switch) and (attribute == 1 or at == port) for address, at in ends)
    return False


def _covers(prefix: Ipv4Hop, address: str) -> bool:
    return IPv4Address(address) in IPv4Network((prefix.address, min(prefix.prefix_length, 32)), strict=False)


def _without(bounds: dict[str, int], name: str) -> dict[str, int]:
    return {key: bound for key, bound in bounds.items() if key != name}


def _place(item: Item) -> int:
    """A reply lists its attributes in the order LSPA, BANDWIDTH, METRIC."""
    return {9: 0, 5: 1}.get(getattr(item, "code", (0,))[0], 2)


def _no_path(reasons: int) -> NoPath:
    return NoPath(tlvs=(Tlv(_REASONS, reasons.to_bytes(4, "big")),))
