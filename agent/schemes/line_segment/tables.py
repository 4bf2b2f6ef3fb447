"""What borders advertise in two bottleneck metrics: whole staircases, or one line segment for each."""

from collections import Counter, defaultdict, deque
from collections.abc import Hashable, Iterable
from functools import lru_cache
from typing import Any

from ....model.metrics import UNLIMITED
from ....pcep.wire import Malformed
from ....routing import line_segment
from ....routing.line_segment import Segment
from ....routing.staircase import (
    Point,
    Staircase,
    join_points,
    join_staircases,
    representative,
    serves,
    staircases_from,
)
from ...tables.path_vector import DRIFT, Borders, PathVectorTable, RowOffer, Value
from ...view import DomainView

# From each border to each of the domain's hosts and its neighbours' borders.
Inside = dict[tuple[int, int], Staircase]

_HISTORY, _MOST_HOPS = 8, 255
_MOST_ADVERTISEMENTS = 64  # of one row, until the table is calm again: regression can creep upwards round a cycle


def points_of(value: Value) -> Staircase:
    """A row is the fewest hops to its destination, and then S and W for each point."""
    return tuple(zip(value[1::2], value[2::2]))


class Staircases(PathVectorTable[Inside], name="staircase"):
    """A row's first vector is that of its shortest path, and each of its points has one more."""

    _OWN_PARAMETERS = 0

    def __init__(self, domain: DomainView, s: str, w: str, ways: str, *more: str) -> None:
        """After a subclass's own parameters comes the drift, if it is not the usual one."""
        metrics = domain.ted.metrics
        if not all(name in metrics and metrics[name].is_bottleneck for name in (s, w)):
            raise Malformed("a table of metrics that are not bottlenecks here")
        self.metrics, self._one_way = (metrics[s], metrics[w]), ways == "one-way"
        own = self._OWN_PARAMETERS
        super().__init__(domain, s, w, ways, *more[:own], drift=float(more[own]) if more[own:] else DRIFT)

    def promises(self, value: Value, wanted: Point) -> bool:
        return serves(points_of(value), wanted)

    def outline(self, stretches: list[tuple[Staircase, Staircase]]) -> Staircase:
        """The corners of all that a border offers, given each way's part inside the domain and beyond it."""
        return representative(point for pair in stretches for point in join_staircases(*pair))

    def condense(self, outline: Staircase) -> Staircase:
        return outline

    def survey(self) -> Inside:
        graph = self.domain.graph

        def point_of(arc: int) -> tuple[int, int]:
            values = {**graph.arcs[arc].values, "bandwidth": self.bandwidth(arc, self._one_way)}
            return values[self.metrics[0].name], values[self.metrics[1].name]

        return {
            (border, node): staircase
            for border in self.borders
            for node, staircase in staircases_from(graph, border, point_of, graph.down).items()
            if graph.nodes[node].is_host or graph.nodes[node].peer is not None
        }

    def offers(self, destination: str, ends: dict[int, RowOffer]) -> dict[int, RowOffer]:
        offers = {border: self._offer(border, self._ways(border, destination, ends)) for border in self.borders}
        return {border: offer for border, offer in offers.items() if offer.value}

    def paths_in(self, value: Value) -> int:
        return 1 + len(value) // 2

    def split_horizon(self, offer: RowOffer, border: int, far_end: int, destination: str) -> RowOffer:
        return self._usable_at(offer, far_end)

    def _usable_at(self, offer: RowOffer, border: int) -> RowOffer:
        """The points whose paths keep off a border."""
        address = self.domain.graph.nodes[border].address
        kept = [pair for pair in zip(points_of(offer.value), offer.vectors[1:]) if address not in pair[1]]
        if len(kept) == len(offer.vectors) - 1:
            return offer
        value = (offer.value[0], *(int(coordinate) for point, _ in kept for coordinate in point))
        return (
            RowOffer(value, (offer.vectors[0], *(vector for _, vector in kept)), offer.sharing) if kept else RowOffer()
        )

    def _offer(self, border: int, ways: dict[int, RowOffer]) -> RowOffer:
        if not ways or not (points := self._points(border, ways)):
            return RowOffer()
        here, distance = self.domain.graph.nodes[border].address, self.domain.graph.tree([border], "hops").distance
        # A path that comes back here is never the shortest, once the table has settled.
        _, hops, shortest, end = min(
            (here in way.vectors[0], distance[end] + way.value[0], self._by(end, way.vectors[0]), end)
            for end, way in ways.items()
        )
        value = (min(int(hops), _MOST_HOPS), *(round(coordinate) for point in points[0] for coordinate in point))
        return RowOffer(value, (shortest[:_MOST_HOPS], *points[1]), ways[end].sharing)

    def _points(self, border: int, ways: dict[int, RowOffer]) -> tuple[Staircase, list[Borders]] | None:
        """A border's points, with their vectors. Of several vectors for one point, the shortest counts."""
        sources = [
            (len(vector), self._by(end, vector), join_points(inner, point))
            for end, way in ways.items()
            for point, vector in zip(points_of(way.value), way.vectors[1:])
            for inner in self.local[border, end]
        ]
        vectors = {point: vector for _, vector, point in sorted(sources, reverse=True)}
        points = self.condense(self._outline_of(border, ways))
        return points, [vectors[point] for point in points]

    def _by(self, end: int, vector: Borders) -> Borders:
        node = self.domain.graph.nodes[end]
        return () if node.is_host else (node.address, *vector)

    def is_well_formed(self, value: Value) -> bool:
        return (
            len(value) % 2 == 1
            and max(value) <= UNLIMITED
            and () != points_of(value) == representative(points_of(value))
        )

    def describe(self) -> dict[str, Any]:
        return {**super().describe(), "metrics": [metric.name for metric in self.metrics]}

    def describe_row(self, border: int, destination: str, value: Value) -> dict[str, Any]:
        def shown(points: Iterable[Point]) -> list[list[float | None]]:
            return [
                [m.number(round(x)) if x < UNLIMITED else None for m, x in zip(self.metrics, each)] for each in points
            ]

        outline = self._outline_of(border, self._ways(border, destination, self.ends(destination)))
        return {"hops": value[0], "points": shown(outline), "segment": shown(line_segment.fit(points_of(value)))}

    def _ways(self, border: int, destination: str, ends: dict[int, RowOffer]) -> dict[int, RowOffer]:
        graph = self.domain.graph
        ways = {end: self._usable_at(offer, border) for end, offer in ends.items()}
        if destination in graph.hosts:
            ways[graph.hosts[destination]] = RowOffer(here := (0, UNLIMITED, UNLIMITED), ((),) * self.paths_in(here))
        return {end: way for end, way in ways.items() if way.value and (border, end) in self.local}

    def _outline_of(self, border: int, ways: dict[int, RowOffer]) -> Staircase:
        return self.outline([(self.local[border, end], points_of(way.value)) for end, way in ways.items()])


class LineSegments(Staircases, name="line-segment"):
    """In mode tc a row is advertised when it has moved by a threshold, and in ahc unless it repeats a recent one.

    A segment's greatest W and greatest S are those of real paths, and have the second and the third vector. What lies
    between them is fitted, and has none.
    """

    _OWN_PARAMETERS = 2

    def __init__(self, domain: DomainView, s: str, w: str, ways: str, mode: str, threshold: str, *more: str) -> None:
        self._threshold = float(threshold) if mode == "tc" else 0
        self._history: dict[Hashable, deque[Value]] = defaultdict(lambda: deque(maxlen=_HISTORY * (mode == "ahc")))
        self._advertised: Counter[Hashable] = Counter()
        super().__init__(domain, s, w, ways, mode, threshold, *more)

    def promises(self, value: Value, wanted: Point) -> bool:
        return _segment(points_of(value)).serves(wanted)

    def outline(self, stretches: list[tuple[Staircase, Staircase]]) -> Staircase:
        joined = [_joined(inside, beyond) for inside, beyond in stretches]
        return line_segment.service_outline(joined)

    def condense(self, outline: Staircase) -> Staircase:
        (left, top), (right, bottom) = line_segment.fit(outline)
        if left == right:
            return ((right, top),)
        # The two fitted values keep three digits, so that a segment that has settled repeats exactly.
        return representative(
            [
                (round(min(float(f"{left:.3g}"), right)), round(top)),
                (round(right), round(min(float(f"{bottom:.3g}"), top))),
            ]
        )

    def paths_in(self, value: Value) -> int:
        return 3

    def split_horizon(self, offer: RowOffer, border: int, far_end: int, destination: str) -> RowOffer:
        ends = {end: each for end, each in self.ends(destination).items() if end != far_end}
        return self._offer(border, self._ways(border, destination, ends))

    def _usable_at(self, offer: RowOffer, border: int) -> RowOffer:
        return offer

    def _points(self, border: int, ways: dict[int, RowOffer]) -> tuple[Staircase, list[Borders]] | None:
        here, greatest = self.domain.graph.nodes[border].address, []
        for vector, corner, metric in ((1, 0, 1), (2, -1, 0)):
            paths = [
                (
                    -min(self.local[border, end][corner][metric], points_of(way.value)[corner][metric]),
                    len(way.vectors[vector]),
                    self._by(end, way.vectors[vector]),
                )
                for end, way in ways.items()
                if here not in way.vectors[vector]
            ]
            if not paths:
                return None
            greatest.append(min(paths))
        (top, right), fitted = (-value for value, _, _ in greatest), self.condense(self._outline_of(border, ways))
        points = representative([(min(fitted[0][0], right), top), (right, min(fitted[-1][1], top))])
        return points, [vector for _, _, vector in greatest]

    def is_well_formed(self, value: Value) -> bool:
        return len(value) <= 5 and super().is_well_formed(value)

    def differs(self, local: Inside) -> bool:
        return local.keys() != self.local.keys() or any(self._moved(local[key], self.local[key]) for key in local)

    def is_worth_telling(self, key: Hashable, told: Value, value: Value) -> bool:
        if told[0] == value[0] and not self._moved(points_of(told), points_of(value)):
            return False
        # A change in what is not fitted is no echo of our own fitting.
        is_real = (told[0], told[2], told[-2]) != (value[0], value[2], value[-2])
        if not is_real and (value in self._history[key] or self._advertised[key] >= _MOST_ADVERTISEMENTS):
            return False
        self._history[key].append(value)
        self._advertised[key] += 1
        return True

    def restarted(self) -> None:
        self._history.clear()
        self._advertised.clear()

    def _moved(self, before: Staircase, after: Staircase) -> bool:
        ends = zip(_fitted(before), _fitted(after))
        return any(abs(new - old) > self._threshold * old for pair in ends for old, new in zip(*pair))


def _segment(points: Staircase) -> Segment:
    return Segment(points[0], points[-1])


# When one neighbour's row changes, all the others' are fitted and joined again.
_fitted = lru_cache(maxsize=4096)(line_segment.fit)


@lru_cache(maxsize=4096)
def _joined(inside: Staircase, beyond: Staircase) -> Segment:
    return line_segment.join(_fitted(inside), _segment(beyond))
