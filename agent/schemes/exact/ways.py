"""What `exact` searches within one domain, for one request."""

from typing import Any

from ....model.metrics import UNLIMITED
from ....routing.kernel_fallback import LabelSearch
from ....routing.labels import Label, Vector
from ....routing.solver import Solver
from ..route import Reached
from ..search import Search
from .cone_bounds import ConeBounds
from .look_ahead import beyond_exits, towards_destination
from .provider_cone import ProviderCone


class Ways:
    """The graph where no border has a relationship: the domain's whole one, prepared once for all requests."""

    def __init__(self, search: Search) -> None:
        self.search = search

    def least_score(self, source: int) -> int | None:
        """A lower bound on a path's score, or None if look-ahead proves that no path meets the bounds."""
        criteria = self.search.criteria
        ahead = towards_destination(self.search, criteria.names)(source)
        return criteria.score(ahead) if criteria.allows(ahead) else None

    def start(self, arrivals: list[Label], descending: bool) -> LabelSearch:
        search, ends = self.search, beyond_exits(self.search, self.search.criteria.names)
        return search.solver.start(
            arrivals, ends, by_tightness=search.criteria.by_tightness, first_only=True, beyond=tuple(ends.values())
        )

    def read(self, found: Reached) -> Reached:
        return found

    def nearest_first(self, batches: dict[int, list[Reached]]) -> list[int]:
        """Batches of the first round score alike. Fewest hops first keeps a tie from wandering."""
        hops = towards_destination(self.search, ("hops",))
        return sorted(batches, key=lambda peer: min(hops(label.node) for label in batches[peer]))


class ValleyFreeWays(Ways):
    """The interior, and only the exits that lead somewhere: a domain may have ten thousand.

    Labels get one more weight, which is 1 if they are descending. So a climbing label beats a descending one with equal
    sums, and never the other way round.
    """

    def __init__(self, search: Search, beyond: dict[int, Vector]) -> None:
        super().__init__(search)
        graph, self._beyond = search.graph, beyond
        self._nodes = [*range(graph.own), *(node for node in beyond if node >= graph.own)]
        self._place = {node: place for place, node in enumerate(self._nodes)}
        peers = dict.fromkeys(graph.nodes[node].peer or 0 for node in self._nodes[graph.own :])
        exits = (arc for peer in peers for arc in graph.exits[peer] if graph.arcs[arc].head in beyond)
        self._arcs = [*graph.inner_arcs, *exits]
        adjacency: list[list[tuple[int, Vector, int]]] = [[] for _ in self._nodes]
        for place, number in enumerate(self._arcs):
            arc = graph.arcs[number]
            adjacency[arc.tail].append((self._place[arc.head], (*search.links.weigh(number), 0), place))
        self._blocked = {place for place, arc in enumerate(self._arcs) if not search.links.can_use(arc)}
        self._solver = Solver(adjacency, len(search.criteria.names) + 1, whole_trees=True)

    def least_score(self, source: int) -> int | None:
        run = self.start([Label(source, self.search.criteria.zero)], False)
        run.ceiling = -1
        run.advance(UNLIMITED)
        return int(run.cut_off) if run.cut_off < UNLIMITED else None

    def start(self, arrivals: list[Label], descending: bool) -> LabelSearch:
        search, criteria, nodes = self.search, self.search.criteria, self.search.graph.nodes
        ends = [
            node
            for node in self._beyond
            if (peer := nodes[node].peer) is None or search.domain.policy.allows(descending, peer)
        ]
        rules: dict[str, Any] = {"score": criteria.tightness} if criteria.by_tightness else {}
        return self._solver.search(
            [(label.node, (*label.weights, int(descending))) for label in arrivals],
            tuple(map(self._place.__getitem__, ends)),
            (*criteria.limits, 1),
            self._blocked,
            first_only=True,
            beyond=tuple((*self._beyond[node], 0) for node in ends),
            **({"combine": max, "ahead": None} if criteria.widest else rules),
        )

    def read(self, found: Reached) -> Reached:
        arcs = tuple(map(self._arcs.__getitem__, found.arcs))
        return Reached(found.seed, self._nodes[found.node], found.weights[:-1], arcs)

    def nearest_first(self, batches: dict[int, list[Reached]]) -> list[int]:
        if not self.search.domain.ted.federation.hierarchy:
            return super().nearest_first(batches)
        relations = self.search.domain.policy.relations
        return sorted(batches, key=lambda peer: ("customer", "peer", "provider").index(relations[peer]))


async def ways_for(search: Search, cone_bounds: ConeBounds | None) -> Ways:
    """The graph that this request searches. Raises RequestRefused."""
    if not (search.domain.ted.federation.policy and search.heeds_policy):
        return Ways(search)
    if cone_bounds is None:
        return ValleyFreeWays(search, beyond_exits(search, search.criteria.names))
    beyond = cone_bounds.downwards | cone_bounds.upwards(await search.domain.table(ProviderCone).above(search))
    return ValleyFreeWays(
        search, beyond | ({} if search.destination is None else {search.destination: search.criteria.zero})
    )
