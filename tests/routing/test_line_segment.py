import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from interqos.routing.line_segment import Segment, fit, join, join_outline, service_outline
from interqos.routing.staircase import join_staircases, representative, serves

FIGURE_1 = [(4, 4), (4, 13), (6, 10), (9, 7), (11, 5), (13, 4)]
GRID = np.mgrid[0.05:13:0.25, 0.05:13:0.25].reshape(2, -1).T
NEAR = 0.1  # more than the distance between two samples of a segment

numbers = st.integers(1, 12)
points = st.tuples(numbers, numbers)
# Small whole numbers often give points, and level, upright, equal and touching segments.
segments = st.builds(
    lambda a, b: Segment((min(a[0], b[0]), max(a[1], b[1])), (max(a[0], b[0]), min(a[1], b[1]))), points, points
)


def sampled(*corners):
    return np.concatenate([np.linspace(a, b, 200) for a, b in zip(corners, [*corners[1:], corners[-1]])])


def area(samples, grow=0):
    """Which grid points some sample serves."""
    by_s = samples[np.argsort(-samples[:, 0])]
    stairs = by_s[np.unique(np.maximum.accumulate(by_s[:, 1]), return_index=True)[1]]
    return (GRID[:, None] <= stairs[None] + grow).all(axis=2).any(axis=1)


def same_area(first, second):
    return (area(first) <= area(second, NEAR)).all() and (area(second) <= area(first, NEAR)).all()


def test_figure_1_has_five_representative_points():
    assert representative(FIGURE_1) == tuple(FIGURE_1[1:])


def test_the_segment_is_the_least_squares_line():
    slope, intercept = np.polyfit(*zip(*FIGURE_1[1:]), 1)
    assert np.allclose(fit(FIGURE_1), [((13 - intercept) / slope, 13), (13, 13 * slope + intercept)])


@pytest.mark.parametrize("stairs", [[(3, 5)], [(3, 5), (3, 5)], [(3, 1), (3, 5)], [(1, 5), (3, 5)]])
def test_degenerate_staircases_fit_to_a_point(stairs):
    assert fit(stairs) == ((3, 5), (3, 5))


@pytest.mark.parametrize(
    ("point", "joined"),
    [
        ((3, 3), [(3, 3), (3, 3)]),
        ((1, 9), [(1, 8), (1, 8)]),
        ((9, 1), [(8, 1), (8, 1)]),
        ((9, 9), [(2, 8), (8, 2)]),
        ((5, 9), [(2, 8), (5, 5)]),
        ((9, 5), [(5, 5), (8, 2)]),
        ((6, 7), [(3, 7), (6, 4)]),
    ],
    ids=["I", "II", "III", "IV", "V", "VI", "VII"],
)
def test_a_point_in_each_region_joins_a_line(point, joined):
    assert np.allclose(join(Segment(point, point), Segment((2, 8), (8, 2))), joined)


@given(segments, segments)
def test_joins_equal_brute_force(first, second):
    every_pair = np.minimum(sampled(*first)[:, None], sampled(*second)[None]).reshape(-1, 2)
    assert same_area(every_pair, sampled(*join_outline(first, second)))


def test_the_area_check_can_fail():
    assert not same_area(sampled((2, 8), (8, 2)), sampled((2, 8), (8, 3)))


@given(st.lists(segments, min_size=1, max_size=4))
def test_the_service_outline_lies_on_the_edge_of_the_union(several):
    union, outline = np.concatenate([sampled(*segment) for segment in several]), service_outline(several)
    for point in outline:
        assert (union + NEAR >= point).all(axis=1).any() and not (union > np.add(point, 1e-6)).all(axis=1).any()
    assert np.allclose(np.max(outline, axis=0), union.max(axis=0))
    assert (np.array(fit(service_outline(several))) <= union.max(axis=0) + 1e-9).all()


@given(st.lists(points, min_size=1), st.lists(points, min_size=1), points)
def test_joined_staircases_serve_what_both_do(first, second, wanted):
    joined = join_staircases(representative(first), representative(second))
    assert serves(joined, wanted) == (serves(first, wanted) and serves(second, wanted))
