"""A path that is only computed: inside the domain, with a label for each step (RFC 8664)."""

import math
import struct

from ...model.metrics import Values, combine_values
from ...pcep.envelope import Envelope, Item
from ...pcep.extensions import Tag
from ...pcep.objects import Error, NoPath, PcepObject, RequestParameters
from ...pcep.stateful import INITIATES, SEGMENT_ROUTING, STATEFUL, UPDATES, label_route
from ...pcep.wire import Tlv
from ..runtime.events import Note
from ..schemes.search import Search
from ..schemes.waypoints import walk
from ..settings import Rejected, RequestRefused
from ..view import DomainView
from .constraints import LEAST_COST, LEAST_LOSS, UNSUPPORTED, Constraints, read_constraints
from .labels import Labels

# Stateful, with updates and initiation; segment routing of any depth; and our objectives.
OPEN_TLVS = (
    Tlv(STATEFUL, struct.pack("!I", UPDATES | INITIATES)),
    Tlv(34, bytes.fromhex("00000001 01000000 001a0004 00000100")),
    Tlv(4, struct.pack("!HH", LEAST_COST, LEAST_LOSS)),
)

_DEEPEST_IN_OVS = 3
_NOT_OFFERED = RequestParameters.EXPAND_KEY | RequestParameters.MULTIPOINT | RequestParameters.VSPT


def read_request(domain: DomainView, asked: Envelope, depth: int = 0) -> Constraints:
    """A router's constraints (RFC 8664). Raises Rejected."""
    if not asked.request_id:
        raise Rejected(Error(8))
    if asked.echoed != (SEGMENT_ROUTING,):
        raise Rejected(Error(21, 1), "PCEP error 21/1: it asks for no segment routing")
    if asked.flags & _NOT_OFFERED:
        raise Rejected(UNSUPPORTED)
    return read_constraints(asked.all(PcepObject), asked.flags, domain.ted.metrics, depth)


async def answer_router(domain: DomainView, asked: Envelope, depth: int = 0) -> list[Item]:
    """The reply to a router, with nothing reserved. An end point is a switch, or a host that stands for its switch."""

    def refuse(why: str, *answer: Item) -> list[Item]:
        domain.emit(Note(f"a router's request {asked.request_id}", why))
        return list(answer)

    try:
        constraints = read_request(domain, asked, depth)
    except Rejected as rejected:
        return refuse(str(rejected), rejected.error)
    start, goal = (switch_at(domain, address) for address in (constraints.ends.source, constraints.ends.destination))
    if start is None or goal is None:
        unknown = NoPath.UNKNOWN_SOURCE * (start is None) | NoPath.UNKNOWN_DESTINATION * (goal is None)
        return refuse(f"no path {constraints}: this domain has no such address", NoPath.because(unknown))
    metrics, bounds = domain.ted.metrics, constraints.bounds

    async def path(bounds: Values, depth: float = constraints.depth) -> tuple[int, ...]:
        deepest = {"hops": min(math.floor(depth), bounds.get("hops", 2**20))} if depth < 2**20 else {}
        for avoid in constraints.avoidances():
            search = Search(domain, Tag(0, 0), constraints.demand({**bounds, **deepest}, avoid))
            search.source, search.destination = start, goal
            if found := await walk(search, constraints.waypoints):
                return found[0].arcs
        return ()

    try:
        if constraints.unmeetable or set(constraints.domains) - {domain.asn}:
            return refuse(f"no path {constraints} has what it asks for", *constraints.no_path())
        if arcs := await path(bounds):
            if len(arcs) > _DEEPEST_IN_OVS:
                words = f"its {len(arcs)} labels are more than Open vSwitch forwards; a stateful router would get one"
                domain.emit(Note(f"a router's request {asked.request_id}", words))
            return _reply(domain, constraints, arcs)
        unmet = [name for name in bounds if await path({key: bounds[key] for key in bounds if key != name})]
        unmet += ["depth"] if await path(bounds, math.inf) else []
    except RequestRefused as refusal:
        return refuse(f"no path {constraints}: {refusal}", NoPath.because(NoPath.UNAVAILABLE))
    shown = ", ".join(f"{name} {metrics[name].show(bound)}" for name, bound in bounds.items())
    return refuse(f"no path {constraints} meets its constraints ({shown or 'no bounds'})", *constraints.no_path(unmet))


def switch_at(domain: DomainView, address: str) -> int | None:
    ted = domain.ted
    names = {host.address: host.switch for host in ted.hosts} | {each.address: each.name for each in ted.switches}
    return domain.graph.by_name[names[address]] if address in names else None


def _reply(domain: DomainView, constraints: Constraints, numbers: tuple[int, ...]) -> list[Item]:
    graph, metrics, labels = domain.graph, domain.ted.metrics, Labels(domain.ted, *domain.settings.labels)
    arcs = [graph.arcs[number] for number in numbers]
    route = label_route(labels.of_step[graph.nodes[arc.tail].name, arc.out_port] for arc in arcs)
    return [route, *constraints.attributes(metrics, combine_values(metrics, *(arc.values for arc in arcs)), len(arcs))]
