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
from ..settings import Refused, Rejected
from ..view import DomainView
from .labels import Labels
from .wishes import LEAST_COST, LEAST_LOSS, UNSUPPORTED, Wishes, read_wishes

FIRST_LABEL = 16000  # by default

# Stateful, with updates and initiation; segment routing of any depth; and our objectives.
OPEN_TLVS = (
    Tlv(STATEFUL, struct.pack("!I", UPDATES | INITIATES)),
    Tlv(34, bytes.fromhex("00000001 01000000 001a0004 00000100")),
    Tlv(4, struct.pack("!HH", LEAST_COST, LEAST_LOSS)),
)

_DEEPEST_IN_OVS = 3
_NOT_OFFERED = RequestParameters.EXPAND_KEY | RequestParameters.MULTIPOINT | RequestParameters.VSPT


def read_request(domain: DomainView, asked: Envelope, depth: int = 0) -> Wishes:
    """Raises Rejected."""
    if not asked.request_id:
        raise Rejected(Error(8))
    if asked.echoed != (SEGMENT_ROUTING,):
        raise Rejected(Error(21, 1), "PCEP error 21/1: it asks for no segment routing")
    if asked.flags & _NOT_OFFERED:
        raise Rejected(UNSUPPORTED)
    return read_wishes(asked.all(PcepObject), asked.flags, domain.known.metrics, depth)


async def answer_router(domain: DomainView, asked: Envelope, depth: int = 0) -> list[Item]:
    """Nothing is reserved. An end point is a switch's address, or a host's, which stands for its switch."""

    def refuse(why: str, *answer: Item) -> list[Item]:
        domain.emit(Note(f"a router's request {asked.request_id}", why))
        return list(answer)

    try:
        wishes = read_request(domain, asked, depth)
    except Rejected as rejected:
        return refuse(str(rejected), rejected.error)
    start, goal = (switch_at(domain, address) for address in (wishes.ends.source, wishes.ends.destination))
    if start is None or goal is None:
        unknown = NoPath.UNKNOWN_SOURCE * (start is None) | NoPath.UNKNOWN_DESTINATION * (goal is None)
        return refuse(f"no path {wishes}: this domain has no such address", NoPath.because(unknown))
    metrics, bounds = domain.known.metrics, wishes.bounds

    async def path(bounds: Values, depth: float = wishes.depth) -> tuple[int, ...]:
        deepest = {"hops": min(math.floor(depth), bounds.get("hops", 2**20))} if depth < 2**20 else {}
        for avoid in wishes.avoidances():
            search = Search(domain, Tag(0, 0), wishes.demand({**bounds, **deepest}, avoid))
            search.source, search.destination = start, goal
            if found := await walk(search, wishes.waypoints):
                return found[0].arcs
        return ()

    try:
        if wishes.unmeetable or set(wishes.domains) - {domain.asn}:
            return refuse(f"no path {wishes} has what it asks for", *wishes.no_path())
        if arcs := await path(bounds):
            if len(arcs) > _DEEPEST_IN_OVS:
                words = f"its {len(arcs)} labels are more than Open vSwitch forwards; a stateful router would get one"
                domain.emit(Note(f"a router's request {asked.request_id}", words))
            return _reply(domain, wishes, arcs)
        unmet = [name for name in bounds if await path({key: bounds[key] for key in bounds if key != name})]
        unmet += ["depth"] if await path(bounds, math.inf) else []
    except Refused as refusal:
        return refuse(f"no path {wishes}: {refusal}", NoPath.because(NoPath.UNAVAILABLE))
    shown = ", ".join(f"{name} {metrics[name].show(bound)}" for name, bound in bounds.items())
    return refuse(f"no path {wishes} meets its constraints ({shown or 'no bounds'})", *wishes.no_path(unmet))


def switch_at(domain: DomainView, address: str) -> int | None:
    known = domain.known
    names = {host.address: host.switch for host in known.hosts} | {each.address: each.name for each in known.switches}
    return domain.graph.by_name[names[address]] if address in names else None


def _reply(domain: DomainView, wishes: Wishes, numbers: tuple[int, ...]) -> list[Item]:
    graph, metrics, labels = domain.graph, domain.known.metrics, Labels(domain.known, *domain.settings.labels)
    arcs = [graph.arcs[number] for number in numbers]
    route = label_route(labels.of_step[graph.nodes[arc.tail].name, arc.out_port] for arc in arcs)
    return [route, *wishes.attributes(metrics, combine_values(metrics, *(arc.values for arc in arcs)), len(arcs))]
