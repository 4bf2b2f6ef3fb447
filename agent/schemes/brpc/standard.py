"""Asking a PCE that has none of our extensions for its tree of paths (RFC 5441)."""

import math
import struct
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from ....model.errors import InputError
from ....model.metrics import Metric
from ....pcep.envelope import Envelope, Item
from ....pcep.messages import MessageType
from ....pcep.objects import ExplicitRoute, IncludeRoute, MetricValue, NoPath, UnknownObject
from ....pcep.wire import AsHop, Hop, Malformed, UnknownHop
from ....routing.labels import Label
from ...settings import RequestRefused
from ...tables.reachability import Reachability
from ..exclusions import Exclusion, Names
from ..messages import Arrival
from ..search import Search
from .vspt import STANDARD_METRICS, constraints, request_flags

XRO, UNNUMBERED, _FOUR_BYTE_AS, _NODE = (17, 1), 4, 5, 1
_NO_BOUND = 3e38
_NAMES = {code: (name, units) for name, (code, units) in STANDARD_METRICS.items()}


@dataclass
class StandardOffer:
    """One path from the neighbour's border on, with the values that it reported."""

    node: int
    hops: tuple[Hop, ...]
    values: dict[str, int] = field(default_factory=dict)


async def ask(search: Search, peer: int, sequence: Sequence[int] = ()) -> list[StandardOffer]:
    """The neighbour's offers. With no sequence, the way on is its to choose. Raises RequestRefused."""
    name, criteria = search.domain.peers.name(peer), search.criteria
    for metric in (search.demand.minimize, *criteria.names, *criteria.floors.keys() - {"bandwidth"}):
        if metric not in STANDARD_METRICS:
            raise RequestRefused(f"domain {name} has none of interqos's extensions, and PCEP has no word for {metric}")
    if search.demand.avoid or search.demand.excluded_resources:
        raise RequestRefused(f"domain {name} has none of interqos's extensions, so it cannot keep two paths apart")
    items = constraints(search)
    # The first METRIC without a bound is the objective. These only ask for the other values.
    others = [code for metric, (code, _) in STANDARD_METRICS.items() if metric not in criteria.names]
    items += [MetricValue(MetricValue.REPORT | MetricValue.BOUND, code, _NO_BOUND) for code in others]
    items += [IncludeRoute(tuple(map(AsHop, sequence)), mandatory=True)] if sequence else []
    if excluded := b"".join(hop.encode() for each in search.demand.exclusions for hop in _xro(search, name, each)):
        items.append(UnknownObject(*XRO, bytes(4) + excluded, mandatory=True))
    search.tally.messages += 1
    reply = await search.domain.peers.call(peer, None, items, MessageType.REQUEST, request_flags(search))
    if (no_path := reply.get(NoPath)) and no_path.nature == NoPath.CHAIN_BROKEN:
        raise RequestRefused(f"domain {name} cannot reach the next PCE")
    offers = _read(search, peer, reply)
    for missing in (metric for offer in offers for metric in criteria.names if metric not in offer.values):
        raise RequestRefused(f"domain {name} offers a path without saying its {missing}")
    return offers


def seeds(search: Search, offers: list[StandardOffer], *extras: Item) -> list[Label]:
    """The offers as a backward search takes them or, for a forward one, those that continue its `Arrival`."""
    criteria, labels = search.criteria, []
    for offer in offers:
        search.keys.unbooked.append(offer.values)
        labels.append(Label(offer.node, criteria.weigh(offer.values), len(search.keys.unbooked) - 1))
    for arrival in (each for each in extras if isinstance(each, Arrival)):
        labels = [
            label
            for label in labels
            if search.graph.nodes[label.node].address == arrival.switch
            and criteria.allows(criteria.join(arrival.weights, label.weights))
        ]
    return sorted(labels, key=lambda label: criteria.rank(label.weights))


def read_number(metric: Metric, number: float, upwards: bool = False) -> int:
    """A float in the user's unit as an internal value. Raises Malformed."""
    try:
        return metric.parse(f"{math.ceil(round(number * 1e6, 3)) / 1e6 if upwards else number:.6f}")
    except (InputError, ValueError, OverflowError) as error:
        raise Malformed(str(error)) from error


def _read(search: Search, peer: int, reply: Envelope) -> list[StandardOffer]:
    offers: list[StandardOffer] = []
    borders = {search.graph.nodes[node].address: node for node in search.graph.far_ends(peer)}
    for item in reply.items:
        match item:
            case ExplicitRoute(hops):
                offers.append(StandardOffer(borders.get(getattr(hops[0], "address", ""), -1) if hops else -1, hops))
            case MetricValue(flags, code, value) if offers and code in _NAMES and value < _NO_BOUND / 2:
                name, units = _NAMES[code]
                if not (flags & MetricValue.BOUND and name in offers[-1].values):  # some only repeat our bound there
                    offers[-1].values[name] = read_number(search.domain.ted.metrics[name], value / units)
    if offers and all(offer.node < 0 for offer in offers):
        name = search.domain.peers.name(peer)
        raise RequestRefused(f"the paths of domain {name} start at none of its borders, which are {', '.join(borders)}")
    return [offer for offer in offers if offer.node >= 0]


def _xro(search: Search, neighbour: str, names: Names) -> Iterator[Hop]:
    """The subobject for an exclusion, or none if our own search keeps off it."""
    ted = search.domain.ted
    if any(switch.name in names for switch in ted.switches):
        return
    numbers = {name: asn for asn, name in search.domain.table(Reachability).names().items()}
    far_ends: dict[Names, Names] = {(switch.name,): (switch.address,) for switch in ted.far_ends}
    _, asn, switches, port = Exclusion.read(far_ends.get(names, names))
    if asn := (numbers.get(names[0]) if len(names) == 1 else None) or asn:
        # Wireshark misreads the two-byte form in an XRO.
        yield UnknownHop(_FOUR_BYTE_AS, struct.pack("!2xI", asn))
    elif switches is None:
        raise RequestRefused(
            f"domain {neighbour} knows no names, so it cannot avoid {':'.join(names)}; give an address"
        )
    elif port is None:
        yield UnknownHop(1, struct.pack("!4sBB", switches.network_address.packed, switches.prefixlen, _NODE))
    else:
        yield UnknownHop(UNNUMBERED, struct.pack("!2x4sI", switches.network_address.packed, port % 2**32))
