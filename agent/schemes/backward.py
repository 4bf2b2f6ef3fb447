"""A domain's own step in a backward computation: extend the offers received to the borders upstream."""

from collections.abc import Iterable
from math import inf

from ...routing import labels
from ...routing.labels import Label
from ..search import Route, Search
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
    if keep == inf and not criteria.widest and not (by_tightness and first_is_best):
        routes = await search.solve_backwards(seeds, starts, first_is_best)
    else:
        routes = await _search_in_python(search, seeds, starts, keep, by_tightness, first_is_best)
    note_pruned(search, seeds, routes)
    return routes


async def _search_in_python(
    search: Search, seeds: list[Label], starts: frozenset[int], keep: float, by_tightness: bool, first_only: bool
) -> list[Route]:
    criteria, routes = search.criteria, []
    found = labels.search(
        search.adjacency(backwards=True),
        seeds,
        criteria.limits,
        ahead=search.look_ahead(starts, backwards=True),
        blocked=search.blocked(),
        score=criteria.tightness if by_tightness else None,
        keep=keep,
        combine=criteria.combine,
    )
    async for label in search.paced(found):
        if label.node in starts:
            seed, arcs = label.unwind()
            routes.append(Route(label.node, tuple(arcs), label.weights, seed.arc))
            if first_only:
                break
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
