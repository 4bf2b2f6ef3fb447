"""A staircase approximated by one line segment, after Leung, Lui, Leung and Baker.

A segment offers every service below and to the left of it. So joining two is intersecting their areas, which covers
all seven of the paper's regions for a point, and aggregating is uniting them.
"""

from collections.abc import Iterable, Sequence
from itertools import combinations
from statistics import fmean
from typing import NamedTuple

from .staircase import Point, representative

_SLACK = 1e-9  # relative; a computed crossing must count as lying on both of its lines


class Segment(NamedTuple):
    """A line segment in (S, W). `upper` has the most W, and `lower` the most S. A single point is both."""

    upper: Point
    lower: Point

    def serves(self, wanted: Point, slack: float = 0) -> bool:
        s, w = wanted[0] * (1 - slack), wanted[1] * (1 - slack)
        (left, top), (right, bottom) = self
        return s <= right and w <= top and (s - left) * (top - bottom) <= (top - w) * (right - left)

    def edges(self) -> list[tuple[Point, Point]]:
        """The outline of its area: across from the W axis, along itself, and down to the S axis."""
        return [((0, self.upper[1]), self.upper), (self.upper, self.lower), (self.lower, (self.lower[0], 0))]


def fit(points: Iterable[Point]) -> Segment:
    """The least-squares line through the representative points, cut off at their greatest S and W.

    >>> fit([(2, 8), (4, 6), (6, 4)])
    Segment(upper=(2.0, 8), lower=(6, 4.0))
    """
    stairs = representative(points)
    top, right = stairs[0][1], stairs[-1][0]
    mean_s, mean_w = fmean(s for s, _ in stairs), fmean(w for _, w in stairs)
    covariance = sum((s - mean_s) * (w - mean_w) for s, w in stairs)
    if len(stairs) == 1 or covariance >= 0:  # the latter only where points differ by rounding
        return Segment((right, top), (right, top))
    slope = covariance / sum((s - mean_s) ** 2 for s, _ in stairs)

    def w_at(s: float) -> float:
        return mean_w + slope * (s - mean_s)

    def s_at(w: float) -> float:
        return mean_s + (w - mean_w) / slope

    upper = (s_at(top), top) if s_at(top) >= 0 else (0, w_at(0))
    lower = (right, w_at(right)) if w_at(right) >= 0 else (s_at(0), 0)
    return Segment(upper, lower)


def join_outline(first: Segment, second: Segment) -> tuple[Point, ...]:
    """The corners of what two stretches in a row offer: one point, a segment, or a line with a bend."""
    corners = [*first, *second, *_crossings(first, second)]
    return _distinct(point for point in corners if first.serves(point, _SLACK) and second.serves(point, _SLACK))


def join(first: Segment, second: Segment) -> Segment:
    return fit(join_outline(first, second))


def service_outline(segments: Sequence[Segment]) -> tuple[Point, ...]:
    """The corners on the outside of what any of several paths offers."""
    distinct = list(dict.fromkeys(segments))
    corners = [end for segment in distinct for end in segment]
    corners += [point for pair in combinations(distinct, 2) for point in _crossings(*pair)]

    def inside_another(s: float, w: float) -> bool:
        return any(segment.serves((s, w), -_SLACK) for segment in distinct)

    return _distinct(point for point in corners if not inside_another(*point)) or _distinct(corners)


def _distinct(points: Iterable[Point]) -> tuple[Point, ...]:
    """Representative points, of which none is only a rounding error away from being beaten."""
    kept = list(representative(points))
    for point in list(kept):
        if any(other != point and Segment(other, other).serves(point, _SLACK) for other in kept):
            kept.remove(point)
    return tuple(kept)


def _crossings(first: Segment, second: Segment) -> list[Point]:
    found = []
    for (ax, ay), (bx, by) in first.edges():
        for (cx, cy), (dx, dy) in second.edges():
            if across := (bx - ax) * (dy - cy) - (by - ay) * (dx - cx):
                along_first = ((cx - ax) * (dy - cy) - (cy - ay) * (dx - cx)) / across
                along_second = ((cx - ax) * (by - ay) - (cy - ay) * (bx - ax)) / across
                if -_SLACK <= along_first <= 1 + _SLACK and -_SLACK <= along_second <= 1 + _SLACK:
                    # On an edge that is level or upright, one coordinate is known exactly.
                    s = ax if ax == bx else cx if cx == dx else ax + along_first * (bx - ax)
                    w = ay if ay == by else cy if cy == dy else ay + along_first * (by - ay)
                    found.append((s, w))
    return found
