"""ID-PPPA, HID-MCP's offline phase: for each metric and border, one shortest-path tree on a snapshot."""

from collections.abc import Iterable
from operator import add
from typing import NamedTuple

from ....model.metrics import UNLIMITED
from ....routing import labels
from ....routing.labels import Label, Vector
from ...runtime.tasks import Timer
from ...view import DomainView, Table


class PrecomputedPath(NamedTuple):
    arcs: tuple[int, ...]
    weights: Vector


class PrecomputedPaths(Table):
    """Refreshed every `period_s`, and when a link's free bandwidth has moved by `threshold` of its capacity.

    In between a segment can be stale, so check its arcs before you offer it.
    """

    def __init__(self, domain: DomainView, period_s: float, threshold: float) -> None:
        super().__init__(domain)
        self.refreshes = 0
        self._period_s = period_s
        self._threshold = threshold
        self._timer: Timer | None = None
        self._free: list[int] = []
        self._unusable: set[int] = set()
        self._segments: dict[tuple[int, int, tuple[str, ...], tuple[str, ...]], list[PrecomputedPath]] = {}
        graph = domain.graph
        roots = {node for peer in graph.exits for node in graph.borders(peer) | graph.far_ends(peer)}
        self._trees: dict[tuple[int, str], dict[int, Label]] = {
            (root, name): {} for root in roots for name in ("cost", "delay", "bandwidth")
        }
        self._refresh()
        domain.bandwidth.listeners.append(self._ledger_changed)

    def between(self, start: int, end: int, sums: tuple[str, ...], floors: tuple[str, ...]) -> list[PrecomputedPath]:
        """The snapshot's best path by each of these metrics, weighed by the `sums`."""
        key = start, end, sums, floors
        if key not in self._segments:
            found = (self._best(start, end, metric) for metric in (*sums, *floors))
            graph = self.domain.graph
            self._segments[key] = [
                PrecomputedPath(
                    arcs, tuple(min(sum(graph.arcs[arc].values[name] for arc in arcs), UNLIMITED) for name in sums)
                )
                for arcs in dict.fromkeys(found)
                if arcs is not None
            ]
        return self._segments[key]

    def _best(self, start: int, end: int, metric: str) -> tuple[int, ...] | None:
        """A metric's trees are kept from its first use on."""
        backwards = self._is_far(end)
        root, leaf = (end, start) if backwards else (start, end)
        if (root, metric) not in self._trees:
            self._trees[root, metric] = self._grow(root, metric)
        label = self._trees[root, metric].get(leaf)
        return tuple(label.unwind()[1][:: 1 if backwards else -1]) if label else None

    def links_changed(self) -> None:
        self._refresh_after(0)

    def _ledger_changed(self, arcs: Iterable[int]) -> None:
        for arc in arcs:
            change = abs(self.domain.bandwidth.free(arc) - self._free[arc])
            if change > self._threshold * self.domain.graph.arcs[arc].values["peak"]:
                self._refresh_after(self.domain.settings.hold_down_s)
                return

    def _refresh_after(self, seconds: float) -> None:
        if self._timer is None or self._timer.background:
            self.domain.tasks.cancel(self._timer)
            self._timer = self.domain.tasks.after(seconds, self._refresh)

    def _refresh(self) -> None:
        domain = self.domain
        self.refreshes += 1
        self._free = [domain.bandwidth.free(arc) for arc in range(len(domain.graph.arcs))]
        self._unusable = domain.graph.down | {arc for arc, free in enumerate(self._free) if not free}
        self._trees = {key: self._grow(*key) for key in self._trees}
        self._segments.clear()
        self._timer = domain.tasks.after(self._period_s, self._refresh, background=True)

    def _is_far(self, node: int) -> bool:
        return self.domain.graph.nodes[node].peer is not None

    def _grow(self, root: int, metric: str) -> dict[int, Label]:
        graph, backwards = self.domain.graph, self._is_far(root)
        widest = self.domain.ted.metrics[metric].is_bottleneck

        def narrowness(arc: int) -> tuple[int]:
            return (UNLIMITED - (self._free[arc] if metric == "bandwidth" else graph.arcs[arc].values[metric]),)

        tree = labels.search(
            graph.weighted(narrowness, backwards) if widest else graph.adjacency((metric,), backwards),
            [Label(root, (0,))],
            (UNLIMITED,),
            blocked=self._unusable,
            keep=1,
            combine=max if widest else add,
        )
        return {label.node: label for label in tree}
