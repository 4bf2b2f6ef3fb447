"""The simulator's stand-in for the routes that real domains already have from BGP, which would grow with the square."""

import networkx as nx

from ..model.network import Network


class DomainDirectory:
    """The directory names a chain of neighbours that leads to an address. It knows no values or relationships."""

    def __init__(self, network: Network) -> None:
        numbers = {name: domain.asn for name, domain in network.domains.items()}
        self._owners = {node.address: numbers[node.domain] for node in network.switches.values()}
        self._owners |= {host.address: numbers[host.domain] for host in network.hosts.values()}
        self._graph = nx.Graph()
        self._graph.add_nodes_from(numbers.values())
        self._graph.add_edges_from(
            (numbers[one], numbers[other]) for one, other in network.control_delays if one < other
        )

    def route(self, asn: int, address: str) -> tuple[int, ...] | None:
        try:
            return tuple(nx.bidirectional_shortest_path(self._graph, asn, self._owners[address]))
        except (KeyError, nx.NetworkXNoPath):
            return None
