"""The best path inside one domain through given switches, in order: what a router's IRO asks for."""

from collections.abc import Sequence
from dataclasses import dataclass
from heapq import heappop, heappush
from ipaddress import IPv4Address, IPv4Network
from itertools import count

from ...model.request import Waypoint
from ...pcep.envelope import Envelope, Item
from ...routing.labels import Vector
from ...routing.solver import Solver
from ..settings import RequestRefused
from .base import Finding, Scheme
from .route import Route
from .search import Search

MOST_WAYPOINTS, _MOST_SEARCHES = 32, 200

Step = tuple[int, int]  # how many waypoints lie behind, and an arc


@dataclass(frozen=True)
class Through(Scheme):
    """The scheme for an IRO (RFC 5440, 7.12). It takes no link twice, since a reservation has one share of each."""

    ENDS_AT_SWITCHES = True

    waypoints: tuple[Waypoint, ...] = ()

    async def find(self, search: Search, via: tuple[str, ...]) -> Finding:
        # Where the best walk repeats a link, one of the two steps must go. Both choices wait here, the best first.
        walks: list[tuple[object, int, frozenset[Step], Route, list[Step]]] = []
        choices, searches = [frozenset[Step]()], count()
        while True:
            for forbidden in choices:
                if (serial := next(searches)) >= _MOST_SEARCHES:
                    raise RequestRefused(f"the IRO was given up after {_MOST_SEARCHES} walks that took a link twice")
                if found := await walk(search, self.waypoints, forbidden):
                    heappush(walks, (search.criteria.rank(found[0].weights), serial, forbidden, *found))
            if not walks:
                return Finding(None)
            _, _, forbidden, route, steps = heappop(walks)
            first_use: dict[int, Step] = {}
            again = next((step for step in steps if first_use.setdefault(step[1] // 2, step) != step), None)
            if again is None:
                return Finding(route)
            choices = [forbidden | {again}, forbidden | {first_use[again[1] // 2]}]

    async def answer(self, search: Search, peer: int, asked: Envelope) -> list[Item]:
        raise RequestRefused("a path through given switches stays in one domain")


async def walk(
    search: Search, waypoints: Sequence[Waypoint], forbidden: frozenset[Step] = frozenset()
) -> tuple[Route, list[Step]] | None:
    """The best walk through the waypoints. Each has a copy of the graph, and reaching it leads into the next."""
    graph, start, goal = search.graph, search.source, search.destination
    assert start is not None and goal is not None
    size, arcs, blocked = len(graph.nodes), len(graph.arcs), search.links.blocked()
    blocks = [IPv4Network(each.prefix, strict=False) for each in waypoints]

    def after(stage: int, node: int) -> int:
        return stage + (stage < len(blocks) and IPv4Address(graph.nodes[node].address) in blocks[stage])

    def may_take(stage: int, tail: int, head: int) -> bool:
        # A host stands for its switch, so strict hops count from there.
        wanders = stage == len(blocks) or waypoints[stage].loose or graph.nodes[tail].is_host
        return (head == goal or not graph.nodes[head].is_host) and (wanders or after(stage, head) > stage)

    layers: list[list[tuple[int, Vector, int]]] = [
        [
            (after(stage, head) * size + head, weights, stage * arcs + arc)
            for head, weights, arc in onward
            if arc not in blocked and (stage, arc) not in forbidden and may_take(stage, tail, head)
        ]
        for stage in range(len(blocks) + 1)
        for tail, onward in enumerate(search.links.adjacency())
    ]
    criteria, seed = search.criteria, after(0, start) * size + start
    solver = Solver(layers, len(criteria.names), whole_trees=True)
    run = solver.search([(seed, criteria.zero)], (len(blocks) * size + goal,), criteria.limits, set(), first_only=True)
    async for found in search.solver.paths(run):
        steps = [divmod(number, arcs) for number in reversed(found.arcs)]
        return Route(start, tuple(arc for _, arc in steps), found.weights), steps
    return None
