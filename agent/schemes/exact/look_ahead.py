"""Look-ahead across domains: by distance vector, the least of each additive metric from a border to a host.

A domain's hosts share one row for each 128 addresses of its block. Once there are more than `MOST_ROWS` of those, every
domain folds them into that many: a row then stands for several blocks, and is the least of theirs. That prunes less,
but no table grows with the network.

The values ignore reservations, failures and transit policy. Those only remove paths, so a settled table stays
a true lower bound, and needs no withdrawals.
"""

from collections.abc import Callable
from functools import cache
from ipaddress import IPv4Address, IPv4Network
from itertools import count
from math import inf
from socket import inet_aton

import numpy as np
from numpy.typing import NDArray

from ....model.metrics import UNLIMITED
from ....pcep.envelope import Envelope, Item
from ....pcep.extensions import SHARED_ROWS
from ....pcep.wire import Malformed
from ....routing.labels import Vector
from ...tables.advertised import AdvertisedTable
from ...view import DomainView
from ..search import Search
from .messages import Bounds, LowerBounds
from .rows import RECORD_BYTES, Array, Rows

MOST_ROWS = 199  # a prime, so that blocks at any even spacing spread evenly

# A row's key is a host's address or, in the range that no host can have, a block or a fold of blocks.
_BLOCK, _FOLD, _BLOCK_BITS = 0xF000_0000, 0xF800_0000, 7


class LookAhead(AdvertisedTable, name="look-ahead"):
    """The table of lower bounds. Its arrays are indexed by switch, row and metric; UNLIMITED is "not heard of"."""

    def __init__(self, domain: DomainView) -> None:
        super().__init__(domain)
        graph, self.folded = domain.graph, False
        self._metrics = sorted(name for name, metric in domain.ted.metrics.items() if not metric.is_bottleneck)
        self._borders = sorted({node for peer in graph.exits for node in graph.borders(peer)})
        self._far_ends = sorted({node for peer in graph.exits for node in graph.far_ends(peer)})
        self._rows: dict[int, int] = {}
        self._ours: Array = np.zeros((len(self._borders), 0, len(self._metrics)), np.uint64)
        self._theirs: Array = np.zeros((len(self._far_ends), 0, len(self._metrics)), np.uint64)
        self._told = self._ours.copy()
        self.links_changed()

    def knows(self, address: str) -> bool:
        """Whether a domain with our extensions has advertised it. A fold does not tell."""
        return bool(self._rows_for(address)) and not self.folded

    def beyond(self, far_end: int, address: str, names: tuple[str, ...]) -> Vector:
        """A lower bound from a neighbour's border to a host. Zero is one, where nothing better is known."""
        theirs = self._theirs[self._far_ends.index(far_end)]
        rows = [theirs[row].tolist() for row in self._rows_for(address)] or [[0] * len(self._metrics)]
        return tuple(min(row[column] for row in rows) % UNLIMITED for column in map(self._metrics.index, names))

    def receive(self, peer: int, envelope: Envelope) -> None:
        for record in envelope.all(LowerBounds):
            if len(record.hosts) % 4 or len(record.bounds) != 2 * len(record.hosts) * len(self._metrics):
                raise Malformed("lower bounds that are not well formed")
            bounds = np.frombuffer(record.bounds, ">u8").reshape(-1, len(self._metrics))
            self._hear(peer, record.switch, np.frombuffer(record.hosts, ">u4").tolist(), bounds)
        for shared in envelope.all(Bounds):
            keys, bounds = Rows.read(shared, len(self._metrics))
            if (are_folded := keys[0] >= _FOLD) and not self.folded:
                self._fold()
            if keys.min() < _BLOCK or keys.max() >= _FOLD + MOST_ROWS:
                raise Malformed("a row for no block")
            if are_folded == self.folded:
                self._hear(peer, shared.switch, keys.tolist(), bounds)
        self.changed()

    def links_changed(self) -> None:
        """A link that got worse leaves the bounds true. One that got better lowers them."""
        hosts, block = self.domain.graph.hosts, IPv4Network(self.domain.ted.domain.prefix, strict=False)
        keys = [self._shared_key(int(each)) if each in block else int(each) for each in map(IPv4Address, hosts)]
        self._across, own = self._from_borders(self._far_ends), self._from_borders(list(hosts.values()))
        for host, row in enumerate(self._rows_of(keys)):
            self._ours[:, row] = np.minimum(self._ours[:, row], own[:, host])
        for far, theirs in enumerate(self._theirs):
            self._ours = np.minimum(self._ours, self._across[:, far, None] + theirs)
        self.changed()

    def updates(self, newcomers: set[int]) -> dict[int, list[Item]]:
        if not self.folded and sum(key >= _BLOCK for key in self._rows) > MOST_ROWS:
            self._fold()
        graph, keys = self.domain.graph, np.fromiter(self._rows, np.uint64, len(self._rows))
        self._assume_the_best(np.flatnonzero(keys >= _BLOCK))

        @cache
        def records(node: int, everything: bool) -> list[Item]:
            border, switch = self._borders.index(node), graph.nodes[node].address
            before = UNLIMITED if everything else self._told[border]
            news = np.flatnonzero((self._ours[border] < before).any(axis=1))
            hosts, shared = news[keys[news] < _BLOCK], news[keys[news] >= _BLOCK]
            most = RECORD_BYTES // (4 + 8 * len(self._metrics))
            return [
                *(
                    LowerBounds(
                        switch, keys[some].astype(">u4").tobytes(), self._ours[border, some].astype(">u8").tobytes()
                    )
                    for some in (hosts[first : first + most] for first in range(0, len(hosts), most))
                ),
                *(Rows(keys[shared], self._ours[border, shared]).records(Bounds.BLOCKS, switch) if len(shared) else ()),
            ]

        updates = {
            peer: [record for node in sorted(graph.borders(peer)) for record in records(node, peer in newcomers)]
            for peer in self.domain.peers.up()
        }
        self._told = self._ours.copy()
        return updates

    def _shared_key(self, address: int) -> int:
        block = address >> _BLOCK_BITS
        return _FOLD + block % MOST_ROWS if self.folded else _BLOCK + block

    def _rows_for(self, address: str) -> list[int]:
        number = int.from_bytes(inet_aton(address), "big")
        return [self._rows[key] for key in (number, self._shared_key(number)) if key in self._rows]

    def _hear(self, peer: int, switch: str, keys: list[int], bounds: Array) -> None:
        graph = self.domain.graph
        if (node := graph.switches.get(switch)) not in graph.far_ends(peer):
            raise Malformed("lower bounds from no border of the sender")
        far, rows = self._far_ends.index(node), self._rows_of(keys)
        self._theirs[far, rows] = heard = np.minimum(self._theirs[far, rows], bounds)
        self._ours[:, rows] = np.minimum(self._ours[:, rows], self._across[:, far, None] + heard)

    def _fold(self) -> None:
        """Shared rows start again. Neighbours follow when they hear the first fold."""
        kept = {key: row for key, row in self._rows.items() if key < _BLOCK}
        self.folded, self._rows = True, dict(zip(kept, count()))
        self._ours, self._theirs, self._told = (
            each[:, [*kept.values()]] for each in (self._ours, self._theirs, self._told)
        )
        self.links_changed()

    def _assume_the_best(self, shared: NDArray[np.intp]) -> None:
        """Put zero for what a neighbour cannot tell: it lacks shared rows, or a fold hides a standard PCE's hosts."""
        graph, peers = self.domain.graph, self.domain.peers
        for far, node in enumerate(self._far_ends):
            peer = graph.nodes[node].peer or 0
            if peers.lacks(peer, SHARED_ROWS) or (self.folded and peers.is_standard(peer)):
                self._ours[:, shared] = np.minimum(self._ours[:, shared], self._across[:, far, None])

    def _from_borders(self, ends: list[int]) -> Array:
        distances = [
            [min(self.domain.graph.tree([border], name).distance[end], UNLIMITED) for name in self._metrics]
            for border in self._borders
            for end in ends
        ]
        return np.array(distances, np.uint64).reshape(len(self._borders), len(ends), len(self._metrics))

    def _rows_of(self, keys: list[int]) -> NDArray[np.intp]:
        rows = [self._rows.setdefault(key, len(self._rows)) for key in keys]
        if missing := max(len(self._rows) - self._ours.shape[1], 0):

            def widened(array: Array) -> Array:
                padding = np.full(
                    (len(array), missing + len(self._rows) // 8, len(self._metrics)), UNLIMITED, np.uint64
                )
                return np.concatenate([array, padding], axis=1)

            self._ours, self._theirs, self._told = map(widened, (self._ours, self._theirs, self._told))
        return np.array(rows, np.intp)


def beyond_exits(search: Search, names: tuple[str, ...]) -> dict[int, Vector]:
    """Where a path can leave the domain or end, and a lower bound on its weights from there on."""
    graph, table = search.graph, None if search.criteria.widest else search.domain.running(LookAhead)
    if table and table.folded and search.demand.tunnel:
        table = None  # it may end at a switch, and every address falls into some fold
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
