"""Look-ahead across domains: by distance vector, the least of each additive metric from a border to a host.

The values ignore reservations, failures and transit policy. Those only remove paths, so a settled table stays
a true lower bound, and needs no withdrawals.
"""

from collections.abc import Callable
from functools import cache
from ipaddress import IPv4Address
from math import inf

import numpy as np
from numpy.typing import NDArray

from ....model.metrics import UNLIMITED
from ....pcep.envelope import Envelope, Item
from ....pcep.extensions import LowerBounds
from ....pcep.wire import Malformed
from ....routing.labels import Vector
from ...tables.advertised import AdvertisedTable
from ...view import DomainView
from ..search import Search

_RECORD_BYTES = 60_000
Array = NDArray[np.uint64]


class LookAhead(AdvertisedTable, name="look-ahead"):
    """Its arrays are indexed by switch, host and metric. UNLIMITED stands for "not heard of"."""

    def __init__(self, domain: DomainView) -> None:
        super().__init__(domain)
        graph = domain.graph
        self._metrics = sorted(name for name, metric in domain.known.metrics.items() if not metric.is_bottleneck)
        self._borders = sorted({node for peer in graph.exits for node in graph.borders(peer)})
        self._far_ends = sorted({node for peer in graph.exits for node in graph.far_ends(peer)})
        self._across = self._from_borders(self._far_ends)
        self._rows = {int(IPv4Address(address)): row for row, address in enumerate(graph.hosts)}
        self._ours = self._from_borders(list(graph.hosts.values()))
        self._theirs: Array = np.full((len(self._far_ends), *self._ours.shape[1:]), UNLIMITED, np.uint64)
        self._told = np.full_like(self._ours, UNLIMITED)

    def knows(self, address: str) -> bool:
        return int(IPv4Address(address)) in self._rows

    def beyond(self, far_end: int, address: str, names: tuple[str, ...]) -> Vector:
        """A lower bound from a neighbour's border to a host. Zero is one, where nothing better is known."""
        row = self._rows.get(int(IPv4Address(address)))
        if row is None:
            return (0,) * len(names)
        values = dict(zip(self._metrics, self._theirs[self._far_ends.index(far_end), row].tolist()))
        return tuple(values[name] % UNLIMITED for name in names)

    def receive(self, peer: int, envelope: Envelope) -> None:
        graph = self.domain.graph
        for record in envelope.all(LowerBounds):
            node = graph.switches.get(record.switch)
            whole_rows = not len(record.hosts) % 4 and len(record.bounds) == 2 * len(record.hosts) * len(self._metrics)
            if node not in graph.far_ends(peer) or not whole_rows:
                raise Malformed("lower bounds that are not well formed")
            far, rows = self._far_ends.index(node), self._rows_of(np.frombuffer(record.hosts, ">u4").tolist())
            bounds = np.frombuffer(record.bounds, ">u8").reshape(-1, len(self._metrics))
            self._theirs[far, rows] = heard = np.minimum(self._theirs[far, rows], bounds)
            self._ours[:, rows] = np.minimum(self._ours[:, rows], self._across[:, far, None] + heard)
        self.changed()

    def links_changed(self) -> None:
        """A link that got worse leaves the bounds true. One that got better lowers them."""
        self._across = self._from_borders(self._far_ends)
        own = self._from_borders(list(self.domain.graph.hosts.values()))
        self._ours[:, : own.shape[1]] = np.minimum(self._ours[:, : own.shape[1]], own)
        for far, theirs in enumerate(self._theirs):
            self._ours = np.minimum(self._ours, self._across[:, far, None] + theirs)
        self.changed()

    def updates(self, newcomers: set[int]) -> dict[int, list[Item]]:
        graph = self.domain.graph
        addresses = np.fromiter(self._rows, ">u4", len(self._rows))
        per_record = _RECORD_BYTES // (4 + 8 * len(self._metrics))

        @cache
        def records(node: int, everything: bool) -> list[Item]:
            border = self._borders.index(node)
            before = UNLIMITED if everything else self._told[border]
            rows = np.flatnonzero((self._ours[border] < before).any(axis=1))
            return [
                LowerBounds(
                    graph.nodes[node].address,
                    addresses[some].tobytes(),
                    self._ours[border, some].astype(">u8").tobytes(),
                )
                for some in (rows[first : first + per_record] for first in range(0, len(rows), per_record))
            ]

        updates = {
            peer: [record for node in sorted(graph.borders(peer)) for record in records(node, peer in newcomers)]
            for peer in self.domain.peers.up()
        }
        self._told = self._ours.copy()
        return updates

    def _from_borders(self, ends: list[int]) -> Array:
        distances = [
            [min(self.domain.graph.tree([border], name).distance[end], UNLIMITED) for name in self._metrics]
            for border in self._borders
            for end in ends
        ]
        return np.array(distances, np.uint64).reshape(len(self._borders), len(ends), len(self._metrics))

    def _rows_of(self, addresses: list[int]) -> NDArray[np.intp]:
        rows = [self._rows.setdefault(address, len(self._rows)) for address in addresses]
        if missing := max(len(self._rows) - self._ours.shape[1], 0):

            def widened(array: Array) -> Array:
                padding = np.full((len(array), missing + len(self._rows), len(self._metrics)), UNLIMITED, np.uint64)
                return np.concatenate([array, padding], axis=1)

            self._ours, self._theirs, self._told = map(widened, (self._ours, self._theirs, self._told))
        return np.array(rows, np.intp)


def beyond_exits(search: Search, names: tuple[str, ...]) -> dict[int, Vector]:
    """Where a path can leave the domain or end, and a lower bound on its weights from there on."""
    graph, table = search.graph, None if search.criteria.widest else search.domain.running(LookAhead)
    zero = (0,) * len(names)
    ends = {
        far_end: table.beyond(far_end, search.demand.destination, names) if table else zero
        for peer in graph.exits
        for far_end in graph.far_ends(peer)
    }
    if search.destination is not None:
        ends[search.destination] = zero
    return ends


def towards_destination(search: Search, names: tuple[str, ...]) -> Callable[[int], Vector]:
    """For each node, a lower bound on some additive metrics, by any way out or none."""
    graph, ends = search.graph, beyond_exits(search, names)
    by_metric = [
        [(graph.tree([end], name, backwards=True).distance, beyond[index]) for end, beyond in ends.items()]
        for index, name in enumerate(names)
    ]

    return lambda node: tuple(min([tree[node] + beyond for tree, beyond in ways], default=inf) for ways in by_metric)
