"""Every host pings every other, many at a time."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from itertools import permutations

import networkx as nx

from ..routing.network import Network
from .lab import Lab
from .system import LabError, run

_AT_ONCE = 16


@dataclass(frozen=True)
class PingAll:
    """`unconnected` counts the pairs that the scenario gives no path, which are not pinged."""

    sent: int
    received: int
    unconnected: int


def ping_all(lab: Lab) -> PingAll:
    network = lab.network
    pairs = list(permutations(network.hosts, 2))
    connected = _connected(network, pairs)
    lossy = any(values["loss"] for link in network.links for values in link.values)
    # With a deadline ping goes on until one reply comes. Only links that are meant to lose packets earn that.
    patience = ("-i", 0.2, "-w", 10) if lossy else ("-W", 10)

    def answered(pair: tuple[str, str]) -> bool:
        try:
            run("ping", "-n", "-c", 1, *patience, network.hosts[pair[1]].address, node=lab.nodes[pair[0]])
        except LabError:
            return False
        return True

    pool = ThreadPoolExecutor(_AT_ONCE)
    try:
        received = sum(pool.map(answered, connected))
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
    return PingAll(len(connected), received, len(pairs) - len(connected))


def _connected(network: Network, pairs: list[tuple[str, str]]) -> list[tuple[str, str]]:
    graph = nx.Graph(link.ends for link in network.links)

    def has_path(pair: tuple[str, str]) -> bool:
        ends = set(map(network.domain_of, pair))
        open_to_it = {name for name, domain in network.domains.items() if domain.transit or name in ends}
        return bool(
            nx.has_path(nx.subgraph_view(graph, filter_node=lambda node: network.domain_of(node) in open_to_it), *pair)
        )

    return list(filter(has_path, pairs))
