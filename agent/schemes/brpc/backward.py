"""A domain's own step in a backward computation: extend the offers received to the borders upstream."""

from collections.abc import Iterable
from math import inf

from ....routing.labels import Label
from ..route import Route
from ..search import Search
from .vspt import describe_seed


def destination_seed(search: Search) -> list[Label]:
    return [] if search.destination is None else [Label(search.destination, search.criteria.zero)]


def entries(search: Search, upstream: int | None) -> frozenset[int]:
    """Where a path may enter: the borders that face the upstream neighbour or, without one, the source."""
    if upstream is not None:
        return search.graph.borders(upstream)
    assert search.source is not None
    return frozenset([search.source])


async def extend(
    search: Search, seeds: list[Label], upstream: int | None, *, keep: float = inf, by_tightness: bool = False
) -> list[Route]:
    """Every feasible non-dominated route from each entry. The source needs only the best, and gets only that."""
    criteria, starts = search.criteria, entries(search, upstream)
    if not seeds:
        return []
    by_tightness = by_tightness or criteria.by_tightness
    first_is_best = upstream is None and by_tightness == criteria.by_tightness
    # Without a cap on labels, their order matters only to a search that stops at the first.
    options = {"keep": keep} if keep < inf else {}
    by_tightness = by_tightness and (first_is_best or keep < inf)
    routes = await search.solver.solve_backwards(seeds, starts, first_is_best, by_tightness=by_tightness, **options)
    note_pruned(search, seeds, routes)
    return routes


def best(search: Search, routes: Iterable[Route]) -> Route | None:
    return min(routes, key=lambda route: search.criteria.rank(route.weights), default=None)


def note_pruned(search: Search, seeds: list[Label], routes: list[Route]) -> None:
    if not search.domain.settings.trace or search.destination is not None:
        return
    used = {(search.graph.arcs[route.arcs[-1]].head, route.onward_key) for route in routes}
    why = "every path through it breaks a bound or is beaten" if routes else "no path through it was feasible"
    for seed in seeds:
        if (seed.node, seed.arc) not in used:
            search.note(lambda: f"prunes {describe_seed(search, seed)}; {why}")
