"""BRPC's two messages (RFC 5441): the PCReq that travels on, and the tree of offers that comes back."""

from collections.abc import Iterable, Sequence
from itertools import pairwise

from ....model.metrics import UNLIMITED
from ....pcep.envelope import Envelope, Item
from ....pcep.messages import MessageType
from ....pcep.objects import (
    Bandwidth,
    EndPoints,
    ExplicitRoute,
    IncludeRoute,
    MetricValue,
    NoPath,
    ObjectiveFunction,
    RequestParameters,
    float32,
)
from ....pcep.wire import AsHop, Ipv4Hop, Malformed, PathKey
from ....routing.labels import Label, Vector
from ..route import Route
from ..search import Search
from .messages import OBJECTIVE_IN_DEMAND, Weights

# PCEP's metric type, and its units in one of the user's. Exact values travel in TLVs beside these.
STANDARD_METRICS = {"cost": (2, 1), "hops": (3, 1), "delay": (12, 1000), "jitter": (13, 1000), "loss": (14, 1)}


async def ask(search: Search, peer: int, sequence: Sequence[int], *extras: Item) -> Envelope:
    """Send a neighbour the PCReq, and wait for its reply."""
    items: list[Item] = [search.demand, *extras, *constraints(search)]
    items.append(ObjectiveFunction(OBJECTIVE_IN_DEMAND, mandatory=True))
    items.append(IncludeRoute(tuple(map(AsHop, sequence)), mandatory=True))
    return await search.domain.peers.call(peer, search.tag, items, MessageType.REQUEST, request_flags(search))


def constraints(search: Search) -> list[Item]:
    """As much of a request as RFC 5440 has words for."""
    demand = search.demand
    items: list[Item] = [EndPoints(demand.source, demand.destination, mandatory=True)]
    if search.rate:
        items.append(Bandwidth(float32(search.rate / 8, upwards=True), mandatory=True))
    if demand.minimize in STANDARD_METRICS:
        items.append(MetricValue(MetricValue.REPORT, STANDARD_METRICS[demand.minimize][0], 0, mandatory=True))
    return [*items, *_metric_objects(search, search.criteria.limits, bounds=True)]


def request_flags(search: Search) -> int:
    return RequestParameters.VSPT | RequestParameters.BIDIRECTIONAL * (not search.demand.one_way)


def read_sequence(search: Search, peer: int, asked: Envelope) -> tuple[int, ...]:
    sequence = tuple(hop.asn for hop in asked.one(IncludeRoute).hops if isinstance(hop, AsHop))
    if len(set(sequence)) < len(sequence) or (peer, search.domain.asn) not in pairwise(sequence):
        raise Malformed("the domain sequence does not lead here")
    return sequence


def write_offers(search: Search, peer: int, routes: Iterable[Route]) -> list[Item]:
    """Each route as its entry border, a path key and the destination. The interior stays here."""
    items: list[Item] = []
    borders = {node: Ipv4Hop(search.graph.nodes[node].address) for node in search.graph.borders(peer)}
    destination = Ipv4Hop(search.demand.destination)
    for route in routes:
        key = search.keys.issue(route, peer)
        search.note(lambda: f"offers {search.domain.peers.name(peer)} key {key} for {search.describe(route)}")
        hops = borders[route.start], PathKey(key, search.domain.ted.domain.address), destination
        items += [Weights(route.weights), ExplicitRoute(hops), *_metric_objects(search, route.weights)]
    if not items:
        search.note(lambda: f"has no path to offer {search.domain.peers.name(peer)}")
    return items or [NoPath()]


def read_offers(search: Search, peer: int, reply: Envelope) -> list[Label]:
    """A neighbour's offers as the seeds of a backward search. A seed's `arc` is its path key."""
    seeds, borders = [], search.graph.far_ends(peer)
    for weights, route in zip(reply.all(Weights), reply.all(ExplicitRoute)):
        match route.hops:
            case (Ipv4Hop(address), PathKey(key), *_):
                seeds.append(Label(search.read_switch(address, borders), search.read_weights(weights.weights), key))
            case _:
                raise Malformed("an offer without an entry border and a path key")
    for seed in seeds:
        search.note(lambda: f"receives from {search.domain.peers.name(peer)} {describe_seed(search, seed)}")
    return seeds


def describe_seed(search: Search, seed: Label) -> str:
    return f"key {seed.arc} at {search.graph.nodes[seed.node].name}: {search.criteria.show(seed.weights)}"


def _metric_objects(search: Search, weights: Vector, bounds: bool = False) -> list[MetricValue]:
    """Bounds are rounded down and path metrics up, so that the float32 view never promises too much."""
    objects = []
    for metric, weight in zip(search.criteria.metrics, weights):
        if metric.name in STANDARD_METRICS and weight < UNLIMITED:
            code, units = STANDARD_METRICS[metric.name]
            value = float32(metric.number(weight) * units, upwards=not bounds)
            flags = MetricValue.BOUND | MetricValue.REPORT if bounds else 0
            objects.append(MetricValue(flags, code, value, mandatory=bounds))
    return objects
