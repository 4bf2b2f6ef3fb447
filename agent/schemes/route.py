"""A way through this domain, as a scheme offers it and as a label search finds it."""

from dataclasses import dataclass
from typing import NamedTuple

from ...routing.labels import Label, Vector


@dataclass(frozen=True)
class Route:
    """A way from one of our nodes to the destination: our own arcs, then the next domain's path key."""

    start: int
    arcs: tuple[int, ...]
    weights: Vector
    onward_key: int = 0

    @classmethod
    def forwards(cls, label: Label, weights: Vector, onward_key: int = 0) -> "Route":
        """The way that a forward search took to a label."""
        seed, arcs = label.unwind()
        return cls(seed.node, tuple(reversed(arcs)), weights, onward_key)


class Reached(NamedTuple):
    """A search's path from its nth seed to one of its ends. `arcs` run from there back to the seed."""

    seed: int
    node: int
    weights: Vector
    arcs: tuple[int, ...]
