"""Where everything goes on the map. Nodes sit on a grid whose cells fit their labels, so no two labels overlap."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from unicodedata import east_asian_width

import networkx as nx
import numpy as np
from scipy.optimize import linear_sum_assignment

from ..model.errors import InputError
from ..model.network import Network

MOST_NODES = 1000

_LETTER, _LONGEST_LABEL, _ROW, _TITLE, _GAP = 7.4, 16, 58, 26, 30

Place = tuple[float, float]


@dataclass(frozen=True)
class Region:
    label: str
    x: float
    y: float
    width: float
    height: float


@dataclass(frozen=True)
class Layout:
    width: float
    height: float
    regions: dict[str, Region]
    places: dict[str, Place]
    labels: dict[str, str]
    curves: list[str]  # each link's SVG path


def lay_out(network: Network) -> Layout:
    if len(network.switches) + len(network.hosts) > MOST_NODES:
        raise InputError(f"a map has room for {MOST_NODES} switches and hosts at most")
    rough = _rough_places(network)
    members = {
        name: [each.name for each in known.switches] + [each.name for each in known.hosts]
        for name, known in network.slices.items()
    }
    labels = {name: _shortened(name) for name in rough}
    cells = {name: _snap([rough[node] for node in nodes], spare=1.3) for name, nodes in members.items()}
    pitch = {name: max(58, *(_width(labels[node]) + 12 for node in nodes)) for name, nodes in members.items()}
    sizes = {
        name: (
            max(pitch[name] * (max(x for x, _ in cell) + 1), _width(_shortened(name)) + 24),
            _TITLE + _ROW * (max(y for _, y in cell) + 1),
        )
        for name, cell in cells.items()
    }
    centres = [np.mean([rough[node] for node in nodes], axis=0) for nodes in members.values()]
    slots = dict(zip(members, _snap(centres, spare=1, one_row=len(members) <= 3)))
    widths, heights = (
        [
            max(size[axis] for name, size in sizes.items() if slots[name][axis] == line) + _GAP
            for line in range(max(slot[axis] for slot in slots.values()) + 1)
        ]
        for axis in (0, 1)
    )
    regions, places = {}, {}
    for name, (column, row) in slots.items():
        x, y = (
            sum(widths[:column]) + (widths[column] - sizes[name][0]) / 2,
            sum(heights[:row]) + (heights[row] - sizes[name][1]) / 2,
        )
        regions[name] = Region(_shortened(name), x, y, *sizes[name])
        for node, (across, down) in zip(members[name], cells[name]):
            places[node] = x + pitch[name] * (across + 0.5), y + _TITLE + _ROW * (down + 0.35)
    return Layout(sum(widths), sum(heights), regions, places, labels, _curves(network, places))


def _shortened(name: str) -> str:
    return name if len(name) <= _LONGEST_LABEL else f"{name[: _LONGEST_LABEL - 5]}…{name[-4:]}"


def _width(label: str) -> float:
    return sum(_LETTER * (2.1 if east_asian_width(letter) in "WF" else 1) for letter in label)


def _rough_places(network: Network) -> dict[str, Place]:
    graph = nx.Graph()
    graph.add_nodes_from([*network.switches, *network.hosts])
    for link in network.links:
        graph.add_edge(*link.ends, weight=1 if len(set(map(network.domain_of, link.ends))) == 1 else 3)
    # Classical scaling of the distances: it is quick, repeats exactly, and puts the long side across.
    distances = nx.floyd_warshall_numpy(graph)
    squares = np.where(np.isfinite(distances), distances, distances[np.isfinite(distances)].max() + 3) ** 2
    centred = squares - squares.mean(axis=0) - squares.mean(axis=1)[:, None] + squares.mean()
    points = np.pad(np.linalg.eigh(centred)[1][:, :2], ((0, 0), (0, 1)))[:, :2]
    points *= np.where(points[0] > points[-1], -1, 1)
    return {node: (x, y) for node, (x, y) in zip(graph, points)}


def _snap(points: Sequence[Place], spare: float, one_row: bool = False) -> list[tuple[int, int]]:
    """A different cell of a small grid for each point, as near to it as can be, with empty lines closed up."""
    columns = len(points) if one_row else math.ceil(math.sqrt(len(points) * spare))
    rows = math.ceil(len(points) * spare / columns)
    grid = np.array([(x, y) for x in range(columns) for y in range(rows)])
    scaled = np.array(points) - np.min(points, axis=0)
    scaled *= (columns - 1, rows - 1) / np.maximum(scaled.max(axis=0), 1e-9)
    chosen = grid[linear_sum_assignment(((scaled[:, None] - grid[None]) ** 2).sum(axis=2))[1]]
    xs, ys = (np.unique(chosen[:, axis], return_inverse=True)[1].tolist() for axis in (0, 1))
    return list(zip(xs, ys))


def _curves(network: Network, places: dict[str, Place]) -> list[str]:
    """A link bends if it would pass through another node, or lie on a parallel one."""
    curves, seen, others = [], Counter[frozenset[str]](), np.array(list(places.values()))
    for link in network.links:
        start, end = (np.array(places[name]) for name in sorted(link.ends))
        length = float(np.linalg.norm(end - start))
        detours = np.linalg.norm(others - start, axis=1) + np.linalg.norm(others - end, axis=1) - length
        bend = 44 * bool((detours < 250 / length).sum() > 2) - 20 * seen[frozenset(link.ends)]
        seen[frozenset(link.ends)] += 1
        middle = (start + end) / 2 + (end - start)[::-1] * (1, -1) / length * bend
        curves.append("M{:.0f} {:.0f}Q{:.0f} {:.0f} {:.0f} {:.0f}".format(*start, *middle, *end))
    return curves
