"""One domain's slice as a graph of numbered nodes and arcs, ready to be searched."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from ..model.metrics import Values
from ..model.network import DomainSlice
from .labels import Adjacency, Tree, Vector, shortest_tree
from .solver import Solver


@dataclass(frozen=True)
class Node:
    name: str
    address: str
    is_host: bool = False
    peer: int | None = None  # the AS number of the neighbour that owns it, if it is not ours


@dataclass(frozen=True)
class Arc:
    """One direction of a link. Arc n runs against arc n ^ 1."""

    link: int
    direction: int
    tail: int
    head: int
    out_port: int
    in_port: int
    values: Values


class DomainGraph:
    """A domain's switches and hosts, and the far ends of its border links.

    Searches use only arcs that start inside the domain, so a path ends where it reaches a neighbour.
    """

    def __init__(self, ted: DomainSlice) -> None:
        asn = {neighbour.name: neighbour.asn for neighbour in ted.neighbours}
        self.nodes = [
            *(Node(switch.name, switch.address) for switch in ted.switches),
            *(Node(host.name, host.address, is_host=True) for host in ted.hosts),
            *(Node(switch.name, switch.address, peer=asn[switch.domain]) for switch in ted.far_ends),
        ]
        self.own = len(ted.switches) + len(ted.hosts)  # the nodes from here on are far ends
        self.by_name = {node.name: number for number, node in enumerate(self.nodes)}
        self.hosts = {node.address: number for number, node in enumerate(self.nodes) if node.is_host}
        self.aliases = {alias: self.by_name[host.name] for host in ted.hosts for alias in host.aliases}
        self.switches = {node.address: number for number, node in enumerate(self.nodes) if not node.is_host}
        self.arcs = [
            Arc(
                link.id,
                way,
                self.by_name[link.ends[way]],
                self.by_name[link.ends[1 - way]],
                link.ports[way],
                link.ports[1 - way],
                link.values[way],
            )
            for link in ted.links
            for way in (0, 1)
        ]
        self.exits: dict[int, list[int]] = {peer: [] for peer in asn.values()}
        for number, arc in enumerate(self.arcs):
            if (peer := self.nodes[arc.head].peer) is not None:
                self.exits[peer].append(number)
        self._borders = {peer: frozenset(self.arcs[arc].tail for arc in arcs) for peer, arcs in self.exits.items()}
        self.down: set[int] = set()
        self._adjacencies: dict[tuple[tuple[str, ...], bool], Adjacency] = {}
        self._solvers: dict[tuple[tuple[str, ...], bool], Solver] = {}
        self._trees: dict[tuple[frozenset[int], str, bool], Tree] = {}
        self._inside: dict[tuple[int, str, bool], list[Any]] = {}

    def borders(self, peer: int) -> frozenset[int]:
        """Our switches that have a link to a neighbour."""
        return self._borders[peer]

    def own_node(self, address: str, interior: bool = True) -> int | None:
        """Our host, border switch or perhaps `interior` switch with this address."""
        node = self.switches.get(address)
        if node is None or self.nodes[node].peer is not None:
            return self.hosts.get(address)
        return node if interior or any(node in borders for borders in self._borders.values()) else None

    def far_ends(self, peer: int) -> frozenset[int]:
        return frozenset(self.arcs[arc].head for arc in self.exits[peer])

    def weighted(self, weigh: Callable[[int], Vector], backwards: bool = False) -> Adjacency:
        """The arcs out of each node or, `backwards`, into it."""
        adjacency: list[list[tuple[int, Vector, int]]] = [[] for _ in self.nodes]
        for number, arc in enumerate(self.arcs):
            if self.nodes[arc.tail].peer is None:
                here, there = (arc.head, arc.tail) if backwards else (arc.tail, arc.head)
                adjacency[here].append((there, weigh(number), number))
        return adjacency

    def adjacency(self, names: tuple[str, ...], backwards: bool = False) -> Adjacency:
        """The arcs, weighted by some additive metrics. It is built once."""
        if (names, backwards) not in self._adjacencies:
            self._adjacencies[names, backwards] = self.weighted(
                lambda arc: tuple(self.arcs[arc].values[name] for name in names), backwards
            )
        return self._adjacencies[names, backwards]

    def solver(self, names: tuple[str, ...], backwards: bool = False) -> Solver:
        if (names, backwards) not in self._solvers:
            self._solvers[names, backwards] = Solver(self.adjacency(names, backwards), len(names), whole_trees=True)
        return self._solvers[names, backwards]

    def tree(self, roots: Iterable[int], name: str, backwards: bool = False) -> Tree:
        """Shortest paths from the roots or, `backwards`, to them.

        They ignore reservations and failures, which only remove links, so they stay true lower bounds.
        """
        key = frozenset(roots), name, backwards
        if key not in self._trees:
            self._trees[key] = shortest_tree(self.adjacency((name,), backwards), key[0])
        return self._trees[key]

    @cached_property
    def inner_arcs(self) -> list[int]:
        return [number for number, arc in enumerate(self.arcs) if max(arc.tail, arc.head) < self.own]

    def distances_inside(self, root: int, name: str, backwards: bool = False) -> list[Any]:
        """As `tree`, among our own nodes alone, so that its cost does not grow with the number of neighbours."""
        if (key := (root, name, backwards)) not in self._inside:
            adjacency: list[list[tuple[int, Vector, int]]] = [[] for _ in range(self.own)]
            for number in self.inner_arcs:
                arc = self.arcs[number]
                here, there = (arc.head, arc.tail) if backwards else (arc.tail, arc.head)
                adjacency[here].append((there, (arc.values[name],), number))
            self._inside[key] = shortest_tree(adjacency, [root]).distance
        return self._inside[key]

    def set_link_state(self, link: int, up: bool) -> None:
        arcs = {number for number, arc in enumerate(self.arcs) if arc.link == link}
        self.down = self.down - arcs if up else self.down | arcs

    def revalue(self, link: int, direction: int, values: Values) -> None:
        for number, arc in enumerate(self.arcs):
            if (arc.link, arc.direction) == (link, direction):
                self.arcs[number] = replace(arc, values={**arc.values, **values})
        self._adjacencies.clear()
        self._solvers.clear()
        self._trees.clear()
        self._inside.clear()

    def islands(self) -> list[int | None]:
        """For each of our nodes, the number of its connected part. A sound domain is one island."""
        island_of: list[int | None] = [None] * len(self.nodes)
        count = 0
        for start, node in enumerate(self.nodes):
            if island_of[start] is None and node.peer is None:
                reached = shortest_tree(self.adjacency(("hops",)), [start], blocked=self.down).arc
                for other, arc in enumerate(reached):
                    if other == start or (arc is not None and self.nodes[other].peer is None):
                        island_of[other] = count
                count += 1
        return island_of
