"""PCSP's precomputed paths: for each node and destination, the least-cost and the best-QoS ones."""

from collections.abc import Callable
from functools import lru_cache
from heapq import heapify, heappop, heappush
from operator import add
from typing import Any, NamedTuple

from ....model.metrics import BANDWIDTH, COST, DELAY, UNLIMITED
from ...tables.path_vector import DRIFT, REFLECTED, Heard, PathVectorTable, RowOffer, Value
from ...view import DomainView
from .link_state import LinkEstimate, blur, state_name


class Summary(NamedTuple):
    """A path by advertised state, with the range of its real delay and bandwidth. Cost and hops are exact."""

    cost: int = 0
    hops: int = 0
    delay: int = 0
    least_delay: int = 0
    most_delay: int = 0
    bandwidth: int = UNLIMITED
    least_bandwidth: int = UNLIMITED
    most_bandwidth: int = UNLIMITED

    def then(self, rest: "Summary") -> "Summary":
        sums = [*map(add, self[:5], rest)]
        if max(sums) > UNLIMITED:
            sums = [min(each, UNLIMITED) for each in sums]
        return Summary(*sums, *map(min, self[5:], rest[5:]))


class Paths(NamedTuple):
    """One node's row. The BQ path's own variation is no bound on other paths, hence the two for the loose test."""

    least_cost: Summary
    quickest: Summary
    widest: Summary
    maybe_quickest: Summary
    maybe_widest: Summary
    shortest: Summary


_ORDERS: tuple[Callable[[Summary], int], ...] = (
    lambda path: path.cost,
    lambda path: path.delay,
    lambda path: -path.bandwidth,
    lambda path: path.least_delay,
    lambda path: -path.most_bandwidth,
    lambda path: path.hops,
)
_FIELDS = len(Summary._fields)

Arcs = dict[int, Summary]  # those that are up


class View(NamedTuple):
    """Every node's row for one destination, and the first arc of its least-cost path."""

    paths: dict[int, Paths]
    least_cost_arc: dict[int, int]


class PcspTable(PathVectorTable[Arcs], name="pcsp"):
    def __init__(
        self, domain: DomainView, imprecision: str, threshold: str, period: str, ways: str, drift: str = str(DRIFT)
    ) -> None:
        self._imprecision, self._threshold, self._period_s = float(imprecision), float(threshold), float(period)
        self._one_way = ways == "one-way"
        self._estimates: dict[tuple[int, str], LinkEstimate] = {}
        self._views: dict[str, View] = {}
        super().__init__(domain, imprecision, threshold, period, ways, drift=float(drift))
        if self._period_s:
            self._tick()

    def view(self, destination: str) -> View:
        if destination not in self._views:
            row = self.row_of(destination)
            view = self._views[destination] = self._compute(destination, self.settled_local, self.settled.get(row, {}))
            for node in (node for node, offer in self.offered.get(row, {}).items() if offer is REFLECTED):
                # Its paths are no better than those of our border that it leads back to, and none of them is sure.
                border = self.domain.graph.adjacency(("hops",), backwards=True)[node]
                for paths in (view.paths[tail] for tail, _, _ in border if tail in view.paths):
                    view.paths[node] = Paths._make([*(path._replace(hops=UNLIMITED) for path in paths[:3]), *paths[3:]])
        return self._views[destination]

    def renewed(self, destination: str | None) -> None:
        self._views.clear()

    def survey(self) -> Arcs:
        graph, arcs = self.domain.graph, {}
        for number, arc in enumerate(graph.arcs):
            if graph.nodes[arc.tail].peer is None and number not in graph.down:
                spreads: list[int] = []
                for name, seen in self._seen(number).items():
                    estimate = self._estimates.setdefault((number, name), LinkEstimate(seen, self._threshold))
                    if self._threshold or not self._period_s:
                        estimate.observe(seen)
                    advertised, least, most = estimate.spread(self._imprecision)
                    drifts = name == "bandwidth" and least < UNLIMITED
                    spreads += advertised, int(least * (1 - self.drift)) if drifts else least, most
                arcs[number] = Summary(arc.values["cost"], arc.values["hops"], *spreads)
        return arcs

    def offers(self, destination: str, ends: dict[int, RowOffer]) -> dict[int, RowOffer]:
        nodes, host = self.domain.graph.nodes, self.domain.graph.hosts.get(destination)
        parts: dict[int, list[tuple[Summary, int]]] = {border: [] for border in self.borders}
        for index, order in enumerate(_ORDERS):
            roots = {end: _paths(offer.value)[index] for end, offer in ends.items()}
            roots |= {} if host is None else {host: Summary()}
            tree = self._tree(self.local, roots, order)
            for border in self.borders:
                best, address = tree.get(border), nodes[border].address
                if best and best[2] != host and address in ends[best[2]].vectors[index]:
                    others = {
                        end: path
                        for end, path in roots.items()
                        if end == host or address not in ends[end].vectors[index]
                    }
                    best = self._tree(self.local, others, order).get(border)
                parts[border] += [(best[0], best[2])] if best else []
        return {
            border: RowOffer(
                sum((path for path, _ in six), ()),
                tuple(
                    () if end == host else (nodes[end].address, *ends[end].vectors[index])
                    for index, (_, end) in enumerate(six)
                ),
                ends[six[-1][1]].sharing if six[-1][1] != host else (),
            )
            for border, six in parts.items()
            if len(six) == len(_ORDERS)
        }

    def paths_in(self, value: Value) -> int:
        return len(_ORDERS)

    def split_horizon(self, offer: RowOffer, border: int, far_end: int, destination: str) -> RowOffer:
        """The row may not simply be withheld: a path that is best in nothing can be the cheapest within a bound."""
        back = (self.domain.graph.nodes[far_end].address,)
        return REFLECTED if all(vector[:1] == back for vector in offer.vectors) else offer

    def is_well_formed(self, value: Value) -> bool:
        return len(value) == _FIELDS * len(_ORDERS) and max(value) <= UNLIMITED

    def describe_row(self, border: int, destination: str, value: Value) -> dict[str, Any]:
        def shown(path: Summary) -> dict[str, float | None]:
            limited = path.bandwidth < UNLIMITED
            return {
                "cost": COST.number(path.cost),
                "delay": DELAY.number(path.delay),
                "delay_variation": DELAY.number(path.most_delay - path.delay),
                "bandwidth": BANDWIDTH.number(path.bandwidth) if limited else None,
                "bandwidth_variation": BANDWIDTH.number(path.bandwidth - path.least_bandwidth),
            }

        return {name: shown(path) for name, path in zip(Paths._fields[:3], _paths(value))}

    def _seen(self, arc: int) -> dict[str, int]:
        link = self.domain.graph.arcs[arc]
        real = {"delay": link.values["delay"], "bandwidth": self.bandwidth(arc, self._one_way)}
        place = self.domain.settings.seed, link.link, link.direction
        return {name: blur(value, self._imprecision, state_name(*place, name)) for name, value in real.items()}

    def _tick(self) -> None:
        for (arc, name), estimate in self._estimates.items():
            estimate.tick(self._seen(arc)[name])
        self.links_changed()
        self.domain.tasks.after(max(self._period_s, 1), self._tick, background=True)

    def _compute(self, destination: str, arcs: Arcs, heard: Heard) -> View:
        ends = {node: _paths(value) for node, value in heard.items()}
        if destination in self.domain.graph.hosts:
            ends[self.domain.graph.hosts[destination]] = Paths(*[Summary()] * len(_ORDERS))
        trees = [
            self._tree(arcs, {node: row[index] for node, row in ends.items()}, order)
            for index, order in enumerate(_ORDERS)
        ]
        paths = {node: Paths(*(tree[node][0] for tree in trees)) for node in trees[0]}
        return View(paths, {node: arc for node, (_, arc, _) in trees[0].items()})

    def _tree(
        self, arcs: Arcs, ends: dict[int, Summary], order: Callable[[Summary], int]
    ) -> dict[int, tuple[Summary, int, int]]:
        """Dijkstra's algorithm, backwards: each node's path, its first arc and its end.

        Fewer hops break ties, so that next hops never form a loop.
        """
        into, best = self.domain.graph.adjacency(("hops",), backwards=True), {}
        heap = [(order(path), path.hops, path, node, -1, node) for node, path in ends.items()]
        heapify(heap)
        while heap:
            _, _, path, node, first_arc, end = heappop(heap)
            if node not in best:
                best[node] = path, first_arc, end
                for tail, _, arc in into[node]:
                    if arc in arcs and tail not in best:
                        longer = arcs[arc].then(path)
                        heappush(heap, (order(longer), longer.hops, longer, tail, arc, end))
        return best


@lru_cache(maxsize=2**14)
def _paths(value: Value) -> Paths:
    return Paths(*(Summary(*value[start : start + _FIELDS]) for start in range(0, len(value), _FIELDS)))
