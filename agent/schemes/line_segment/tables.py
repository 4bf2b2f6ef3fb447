"""What borders advertise in two bottleneck metrics: whole staircases, or one line segment for each."""

from collections import Counter, defaultdict, deque
from collections.abc import Iterable
from functools import lru_cache
from typing import Any

from ....model.metrics import UNLIMITED
from ....pcep.wire import Malformed
from ....routing import line_segment
from ....routing.line_segment import Segment
from ....routing.staircase import Point, Staircase, join_staircases, representative, serves, staircases_from
from ...tables.distance_vector import DistanceVector, Value
from ...view import DomainView

# From each border to each of the domain's hosts and its neighbours' borders.
Inside = dict[tuple[int, int], Staircase]

_HISTORY = 8
_MOST_ADVERTISEMENTS = 64  # of one row in one epoch: regression can creep upwards round a cycle


def points_of(value: Value) -> Staircase:
    """A row is the fewest hops to its destination, and then S and W for each point."""
    return tuple(zip(value[1::2], value[2::2]))


class Staircases(DistanceVector[Inside], name="staircase"):
    def __init__(self, domain: DomainView, s: str, w: str, ways: str, *more: str) -> None:
        metrics = domain.known.metrics
        if not all(name in metrics and metrics[name].is_bottleneck for name in (s, w)):
            raise Malformed("a table of metrics that are not bottlenecks here")
        self.metrics, self._one_way = (metrics[s], metrics[w]), ways == "one-way"
        super().__init__(domain, s, w, ways, *more)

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

    def rows(self, destination: str) -> dict[int, Value]:
        rows = {}
        for border in self.borders:
            if ways := self._ways(border, destination):
                distance = self.domain.graph.tree([border], "hops").distance
                hops = min(distance[end] + value[0] for end, value in ways.items())
                points = self.condense(self._outline_of(border, ways))
                rows[border] = (hops, *(round(coordinate) for point in points for coordinate in point))
        return rows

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

        outline = self._outline_of(border, self._ways(border, destination))
        return {"hops": value[0], "points": shown(outline), "segment": shown(line_segment.fit(points_of(value)))}

    def _ways(self, border: int, destination: str) -> dict[int, Value]:
        ends = dict(self.heard.get(destination, {}))
        if destination in self.domain.graph.hosts:
            ends[self.domain.graph.hosts[destination]] = (0, UNLIMITED, UNLIMITED)
        return {end: value for end, value in ends.items() if (border, end) in self.local}

    def _outline_of(self, border: int, ways: dict[int, Value]) -> Staircase:
        return self.outline([(self.local[border, end], points_of(value)) for end, value in ways.items()])


class LineSegments(Staircases, name="line-segment"):
    """In mode tc a row is advertised when it has moved by a threshold, and in ahc unless it repeats a recent one."""

    def __init__(self, domain: DomainView, s: str, w: str, ways: str, mode: str, threshold: str) -> None:
        self._threshold = float(threshold) if mode == "tc" else 0
        self._history: dict[tuple[int, str], deque[Value]] = defaultdict(
            lambda: deque(maxlen=_HISTORY * (mode == "ahc"))
        )
        self._advertised: Counter[tuple[int, str]] = Counter()
        super().__init__(domain, s, w, ways, mode, threshold)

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

    def is_well_formed(self, value: Value) -> bool:
        return len(value) <= 5 and super().is_well_formed(value)

    def differs(self, local: Inside) -> bool:
        return local.keys() != self.local.keys() or any(self._moved(local[key], self.local[key]) for key in local)

    def is_news(self, key: tuple[int, str], value: Value) -> bool:
        if (told := self.told.get(key)) and told[0] == value[0] and not self._moved(points_of(told), points_of(value)):
            return False
        if value in self._history[key] or self._advertised[key] == _MOST_ADVERTISEMENTS:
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
