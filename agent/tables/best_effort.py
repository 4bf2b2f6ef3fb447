"""Best-effort routes for every switch: the fewest hops to a host, or to the nearest way out towards it."""

from functools import cache
from typing import NamedTuple

from ...routing.labels import shortest_tree
from ..view import DomainView
from .reachability import Reachability


class RouteKey(NamedTuple):
    switch: str
    address: str
    length: int


def best_effort_routes(domain: DomainView) -> dict[RouteKey, int]:
    """The port by which each switch sends to each prefix."""
    graph, reachability = domain.graph, domain.table(Reachability)
    all_exits = {arc for arcs in graph.exits.values() for arc in arcs}

    @cache
    def ports_towards(last_arcs: tuple[int, ...]) -> dict[str, int]:
        roots = {graph.arcs[arc].head for arc in last_arcs}
        blocked = graph.down | all_exits.difference(last_arcs)
        tree = shortest_tree(graph.adjacency(("hops",), backwards=True), roots, blocked=blocked)
        return {
            node.name: graph.arcs[arc].out_port
            for node, arc in zip(graph.nodes, tree.arc)
            if arc is not None and not node.is_host
        }

    routes = {}
    for island, best in reachability.best.items():
        for reach in best.values():
            if len(reach.domains) > 1:
                exits = reachability.exits[island][reach.domains[1], reach.islands[1]]
                for switch, port in ports_towards(tuple(exits)).items():
                    routes.update({RouteKey(switch, to.address, to.length): port for to in reach.prefixes})
    last_arcs = {arc.head: number for number, arc in enumerate(graph.arcs)}
    for address, host in (graph.hosts | graph.aliases).items():
        if host in last_arcs:
            routes.update({RouteKey(at, address, 32): port for at, port in ports_towards((last_arcs[host],)).items()})
    return routes
