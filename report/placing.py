"""Where the nodes of a graph go: near their coordinates if they have any, and else so that links are of like length."""

from collections.abc import Mapping, Sequence
from itertools import combinations
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import shortest_path

Place = tuple[float, float]
Points = NDArray[np.float64]
Edge = tuple[int, int]

MARGIN = 70  # pixels

_CLEAR_OF_LINKS = 26
_WORK = 2e7  # pairs of nodes that one step may look at in all, so that a large graph gets fewer rounds


def place(groups: Sequence[int], edges: Sequence[Edge], known: Mapping[int, Place]) -> Points:
    """Pixels, for nodes that are numbered as `groups` is. The same graph always gives the same picture."""
    count, group = len(groups), np.array(groups)
    pairs = np.array(sorted({(min(edge), max(edge)) for edge in edges}), int).reshape(-1, 2)
    spacing = float(np.interp(count, [20, 60, 200], [150, 128, 92]))
    if len(set(known.values())) > 1:
        points = _scaled(_by_coordinates(count, pairs, known), spacing * 1.1)
    else:
        points = _by_distances(group, pairs)
        points = _scaled(_parted(points, group), spacing)
    points = _relaxed(points + _jitter(count), pairs, 0.62 * spacing)
    return np.asarray(points - points.min(axis=0) + MARGIN)


def distances_to_links(points: Points, pairs: NDArray[Any]) -> tuple[Points, Points]:
    """For each node and link: the way from the link's nearest point to the node, and its length; infinite at an end."""
    start, along = points[pairs[:, 0]], points[pairs[:, 1]] - points[pairs[:, 0]]
    share = np.einsum("nlk,lk->nl", points[:, None] - start, along) / np.maximum((along**2).sum(axis=1), 1e-9)
    away = points[:, None] - start - share[..., None] * along
    return away, np.where((share > 0.02) & (share < 0.98), np.linalg.norm(away, axis=2), np.inf)


def _jitter(count: int) -> Points:
    """Less than a pixel, so that no two nodes are in exactly one place, nor three on exactly one line."""
    return np.random.default_rng(0).random((count, 2)) - 0.5


def _rounds(pairs: int, most: int) -> range:
    return range(int(min(most, _WORK / max(pairs, 1))))


def _by_distances(group: NDArray[Any], pairs: NDArray[Any]) -> Points:
    """Stress majorisation, started from classical scaling. Links between groups are longer."""
    count = len(group)
    border = 0.9 + 0.2 * np.sqrt(count / len(set(group.tolist())))
    lengths = np.where(group[pairs[:, 0]] == group[pairs[:, 1]], 1, border)
    wanted = shortest_path(coo_matrix((lengths, tuple(pairs.T)), (count, count)).tocsr(), directed=False)
    wanted = np.where(np.isfinite(wanted), wanted, wanted[np.isfinite(wanted)].max() + 2)
    # Members of one group attract each other even where the way between them leads through another.
    wanted = np.where(group[:, None] == group, np.minimum(wanted, 2 + np.sqrt(np.bincount(group)[group])), wanted + 0.3)
    centred = wanted**2 - (wanted**2).mean(axis=0)
    sizes, axes = np.linalg.eigh((centred - centred.mean(axis=1)[:, None]) / 2)
    points = np.pad(axes[:, :2] * np.sqrt(abs(sizes[:2])), ((0, 0), (0, 1)))[:, :2] + _jitter(count) / 3
    weights = np.where(wanted > 0, 1 / np.maximum(wanted, 1e-9) ** 2, 0)
    for _ in _rounds(count**2, 300 if count > 1 else 0):
        apart = points[:, None] - points
        targets = points + apart * (wanted / np.maximum(np.linalg.norm(apart, axis=2), 1e-9))[..., None]
        points = (points + np.einsum("ij,ijk->ik", weights, targets) / weights.sum(axis=1)[:, None]) / 2
    points -= points.mean(axis=0)
    points = points @ np.linalg.eigh(points.T @ points)[1][:, ::-1]  # the long side goes across
    return np.asarray(points * np.where(points[0] > points[group == group.max()].mean(axis=0), -1, 1))


def _parted(points: Points, group: NDArray[Any]) -> Points:
    """Groups move until a gap lies between any two."""
    members = [np.flatnonzero(group == each) for each in np.unique(group)]
    for _ in _rounds(len(members) ** 2 * 500, 60):
        for one, other in combinations(members, 2):
            axis = points[other].mean(axis=0) - points[one].mean(axis=0) + 1e-6
            axis /= np.linalg.norm(axis)
            if (overlap := (points[one] @ axis).max() - (points[other] @ axis).min() + 0.9) > 0:
                points[one] -= axis * overlap / 2
                points[other] += axis * overlap / 2
    return points


def _by_coordinates(count: int, pairs: NDArray[Any], known: Mapping[int, Place]) -> Points:
    """Crowded parts are stretched, which keeps what lies east or north of what. The others sit by their neighbours."""
    fixed, given = list(known), np.array(list(known.values()), float)
    if (abs(given) <= (180, 90)).all():
        given[:, 0] *= np.cos(np.radians(given[:, 1].mean()))
    given = (given - given.min(axis=0)) * (1, -1)
    extent = np.ptp(given, axis=0)
    ranks = np.column_stack([np.searchsorted(np.sort(axis), axis) for axis in given.T])
    given = (given + ranks / len(given) * extent * 2) / extent.max()
    points, both = np.tile(given.mean(axis=0), (count, 1)), np.concatenate([pairs, pairs[:, ::-1]])
    points[fixed], degrees = given, np.bincount(both[:, 0], minlength=count)[:, None]
    for _ in range(50):
        sums = points.copy()
        np.add.at(sums, both[:, 0], points[both[:, 1]])
        points = sums / (degrees + 1)
        points[fixed] = given
    return points


def _scaled(points: Points, spacing: float) -> Points:
    """The points, scaled so that each has a square of about this side, in a picture wider than tall."""
    extent = np.maximum(np.ptp(points, axis=0), 1e-9)
    shape = np.clip(extent[0] / extent[1], 1.3, 2.6)
    wanted = spacing * np.sqrt(len(points) / shape) * np.array([shape, 1])
    scale = wanted / extent
    return np.asarray(points * np.minimum(scale, 1.7 * scale.min()))


def _relaxed(points: Points, pairs: NDArray[Any], apart: float) -> Points:
    """Nodes move off each other, and off links that are not theirs."""
    for _ in _rounds(len(points) * (len(points) + len(pairs)), 120):
        ways = points[:, None] - points
        lengths = np.maximum(np.linalg.norm(ways, axis=2), 1e-9)
        push = (ways * (np.maximum(apart - lengths, 0) / lengths)[..., None]).sum(axis=1)
        ways, lengths = distances_to_links(points, pairs)
        push += (ways * (np.maximum(_CLEAR_OF_LINKS - lengths, 0) / np.maximum(lengths, 1e-9))[..., None]).sum(
            axis=1
        ) / 2
        points = points + push * 0.35
    return points
