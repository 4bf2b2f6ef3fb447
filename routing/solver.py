"""Label search over additive weights, by the compiled kernel where it can be used and in Python elsewhere."""

import os
from collections.abc import Container, Sequence
from functools import lru_cache
from importlib import import_module
from types import ModuleType
from typing import Any

from . import kernel_fallback
from .kernel_fallback import LARGEST_EXACT, LabelSearch, Seed, fits_floats
from .labels import Adjacency, Vector

_CACHED_GOALS = 128


def compiled_kernel() -> ModuleType | None:
    """The compiled kernel, or None if it was not built or the environment has INTERQOS_KERNEL=python."""
    if os.environ.get("INTERQOS_KERNEL") == "python":
        return None
    try:
        return import_module("._kernel", __package__)
    except ImportError:
        return None


class Solver:
    """A graph, prepared for many searches. Look-ahead is kept for recent ends.

    With `whole_trees` a search's steps do not depend on the searches before it. Its paths never do.
    """

    def __init__(self, adjacency: Adjacency, width: int, *, whole_trees: bool) -> None:
        columns = zip(*(weights for arcs in adjacency for _, weights, _ in arcs))
        self._kernel: Any = (all(map(fits_floats, columns)) and compiled_kernel()) or kernel_fallback
        graph = lru_cache(maxsize=None)(lambda kernel: kernel.Graph(adjacency, width))
        self._goal = lru_cache(_CACHED_GOALS)(
            lambda kernel, ends, beyond: kernel.Goal(graph(kernel), ends, whole_trees, beyond)
        )

    def search(
        self,
        seeds: Sequence[Seed],
        ends: tuple[int, ...],
        limits: Vector,
        blocked: Container[int] = (),
        *,
        first_only: bool = False,
        prune: bool = False,
        divisors: Vector = (),
        beyond: tuple[Vector, ...] = (),
        **rules: Any,
    ) -> LabelSearch:
        """The kernel gives weights back as floats, even where they went in as integers. `rules` need Python."""
        too_large = any(max(weights) >= LARGEST_EXACT for weights in (*(seed[1] for seed in seeds), *beyond))
        kernel = kernel_fallback if rules or too_large else self._kernel
        goal = self._goal(kernel, ends, beyond)
        search: LabelSearch = kernel.LabelSearch(goal, seeds, limits, blocked, first_only, prune, divisors, **rules)
        return search

    def forget_look_ahead(self) -> None:
        self._goal.cache_clear()
