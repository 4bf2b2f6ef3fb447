"""What two paths could have in common, as opaque ids that can be compared and avoided but name nothing."""

from collections.abc import Collection, Iterable, Iterator
from hashlib import blake2b

from ...pcep.extensions import Demand, Tag, owner_of
from ..view import DomainView

_LINK, _RISK, _SWITCH, _DOMAIN = range(4)


class ResourceIds:
    """The id of what only this domain knows is keyed with its secret. Its top bits say what kind of thing it is."""

    def __init__(self, domain: DomainView, tag: Tag, demand: Demand) -> None:
        self._domain, self._graph, self._salt = domain, domain.graph, str(owner_of(tag, demand))
        self._ends = {domain.graph.hosts.get(address) for address in (demand.source, demand.destination)} - {None}

    def used_by(self, arcs: Iterable[int], disjoint: str) -> set[int]:
        """The ids of what the arcs use, but for the hosts' own links, switches and domains, which both paths need."""
        graph, resources = self._graph, set[int]()
        exempt = {arc.tail for arc in graph.arcs if arc.head in self._ends} if disjoint == "switches" else set()
        for number in arcs:
            arc = graph.arcs[number]
            if not (graph.nodes[arc.tail].is_host or graph.nodes[arc.head].is_host):
                resources.update(self._of_link(number // 2))
                resources |= {self._of_switch(arc.tail)} if disjoint == "switches" and arc.tail not in exempt else set()
        return resources | ({self._of_domain(None)} if disjoint == "domains" and not self._ends else set())

    def links_using(self, resources: Collection[int]) -> set[int]:
        graph, wanted = self._graph, set(resources)
        nodes = {
            number
            for number, node in enumerate(graph.nodes)
            if not node.is_host and wanted & {self._of_switch(number), self._of_domain(node.peer)}
        }
        return {
            link
            for link, arc in enumerate(graph.arcs[::2])
            if nodes & {arc.tail, arc.head} or wanted.intersection(self._of_link(link))
        }

    def _of_link(self, link: int) -> Iterator[int]:
        arc, nodes = self._graph.arcs[2 * link], self._graph.nodes
        ends = sorted([(nodes[arc.tail].address, arc.out_port), (nodes[arc.head].address, arc.in_port)])
        yield self._id(_LINK, ends, secret=nodes[arc.tail].peer == nodes[arc.head].peer)
        yield from (self._id(_RISK, risk, secret=False) for risk in self._domain.ted.links[link].risks)

    def _of_switch(self, node: int) -> int:
        return self._id(_SWITCH, self._graph.nodes[node].address, secret=True)

    def _of_domain(self, peer: int | None) -> int:
        return self._id(_DOMAIN, peer or self._domain.asn, secret=False)

    def _id(self, kind: int, thing: object, secret: bool) -> int:
        digest = blake2b(f"{self._salt} {thing}".encode(), digest_size=7, key=self._domain.secret * secret).digest()
        return kind << 56 | int.from_bytes(digest, "big")
