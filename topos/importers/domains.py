"""Dividing a graph into domains."""

from collections import Counter, deque
from typing import Any

import networkx as nx

from ...model.errors import InputError


def partition(graph: Any, count: int, notes: Counter[str]) -> dict[str, str]:
    """Connected parts of like size, grown from seeds that lie far apart."""
    if count > len(graph):
        raise InputError(f"{len(graph)} switches cannot make {count} domains")
    order = {node: place for place, node in enumerate(graph)}
    components = sorted(nx.connected_components(graph), key=len, reverse=True)
    seeds = [min(component, key=order.__getitem__) for component in components[:count]]
    while len(seeds) < count:
        distances = nx.multi_source_dijkstra_path_length(graph, seeds)
        seeds.append(max(graph, key=distances.__getitem__))
    domain_of = {seed: f"D{number}" for number, seed in enumerate(seeds, 1)}
    spread(graph, domain_of)
    for component in components[count:]:
        notes["unconnected parts added to a domain, for want of domains"] += 1
        domain_of.update(dict.fromkeys(component, Counter(domain_of.values()).most_common()[-1][0]))
    return domain_of


def spread(graph: Any, domain_of: dict[str, str]) -> None:
    """Domains take turns to claim one unclaimed neighbour, until none is left."""
    frontiers: dict[str, deque[str]] = {}
    for node, domain in domain_of.items():
        frontiers.setdefault(domain, deque()).extend(graph[node])
    while frontiers:
        for domain, frontier in list(frontiers.items()):
            while frontier and frontier[0] in domain_of:
                frontier.popleft()
            if frontier:
                domain_of[frontier[0]] = domain
                frontier.extend(graph[frontier[0]])
            else:
                del frontiers[domain]
