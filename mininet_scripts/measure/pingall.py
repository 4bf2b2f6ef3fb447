"""Every host pings every other, many at a time."""

import subprocess
from contextlib import ExitStack
from dataclasses import dataclass
from itertools import permutations

import networkx as nx

from ...model.network import Network
from ...model.policy import descends_after, may_leave
from ..network.lab import Lab
from ..sandbox.system import running

_AT_ONCE = 32
_SILENT = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}


@dataclass(frozen=True)
class PingAll:
    """The counts of a ping between all hosts. `unconnected` pairs have no path in the scenario, and are not pinged."""

    sent: int
    received: int
    unconnected: int


def ping_all(lab: Lab) -> PingAll:
    network = lab.network
    pairs = list(permutations(network.hosts, 2))
    connected = _connected(network, pairs)
    # With a deadline ping goes on until one reply comes. Only links that are meant to lose packets earn that.
    ping = ("ping", "-n", "-c", 1, *(("-i", 0.2, "-w", 10) if network.is_lossy else ("-W", 10)))
    received = 0
    for first in range(0, len(connected), _AT_ONCE):
        with ExitStack() as stack:
            pings = [
                stack.enter_context(running(*ping, network.hosts[to].address, node=lab.nodes[source], **_SILENT))
                for source, to in connected[first : first + _AT_ONCE]
            ]
            received += sum(process.wait() == 0 for process in pings)
    return PingAll(len(connected), received, len(pairs) - len(connected))


def _connected(network: Network, pairs: list[tuple[str, str]]) -> list[tuple[str, str]]:
    graph = nx.DiGraph()  # of each node, and whether a packet there is descending
    for tail, head in (ends for link in network.links for ends in (link.ends, link.ends[::-1])):
        to = network.relation(network.domain_of(tail), network.domain_of(head))
        ways = (descending for descending in (False, True) if may_leave(descending, to))
        graph.add_edges_from(((tail, descending), (head, descends_after(descending, to))) for descending in ways)
    graph.add_edges_from(((host, False), (host, True)) for host in network.hosts)

    def has_path(pair: tuple[str, str]) -> bool:
        ends = set(map(network.domain_of, pair))
        open_to_it = {name for name, domain in network.domains.items() if domain.transit or name in ends}
        allowed = nx.subgraph_view(graph, filter_node=lambda state: network.domain_of(state[0]) in open_to_it)
        return bool(nx.has_path(allowed, (pair[0], False), (pair[1], True)))

    return list(filter(has_path, pairs))
