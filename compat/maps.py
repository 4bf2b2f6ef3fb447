"""The released layouts, with the boxes, labels and curves that the map's script now draws itself."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ..model.errors import InputError
from ..model.network import Network
from ..report.layout import MOST_NODES, picture_of, shortened
from ..report.placing import Place

_PADDING = 30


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
    regions: dict[str, Region]  # the box round each domain
    places: dict[str, Place]
    labels: dict[str, str]
    curves: list[str]  # each link's SVG path
    bends: Sequence[float] = ()  # how far each link's middle is pulled to its left


def lay_out_graph(groups: Mapping[str, str], links: Sequence[tuple[str, str]], known: Mapping[str, Place]) -> Layout:
    size, places, bends = picture_of(groups, links, known)
    regions = {}
    for group in dict.fromkeys(groups.values()):
        own = np.array([places[name] for name in groups if groups[name] == group])
        regions[group] = Region(shortened(group), *(own.min(axis=0) - _PADDING), *(np.ptp(own, axis=0) + 2 * _PADDING))
    curves = []
    for ends, bend in zip(links, bends):
        start, end = (np.array(places[name]) for name in ends)
        middle = (start + end) / 2 + (end - start)[::-1] * (1, -1) / max(np.linalg.norm(end - start), 1) * bend
        curves.append("M{:.0f} {:.0f}Q{:.0f} {:.0f} {:.0f} {:.0f}".format(*start, *middle, *end))
    return Layout(*size, regions, places, {name: shortened(name) for name in groups}, curves, bends)


def lay_out(network: Network) -> Layout:
    if len(network.switches) + len(network.hosts) > MOST_NODES:
        raise InputError(f"a map has room for {MOST_NODES} switches and hosts at most")
    groups = {name: network.domain_of(name) for name in (*network.switches, *network.hosts)}
    return lay_out_graph(groups, [link.ends for link in network.links], network.places)
