"""What released programs reach in an agent, beyond names: hooks, routers as negative numbers, and marked records."""

from collections import Counter
from collections.abc import AsyncIterator, Callable, Iterable
from dataclasses import replace
from typing import Any

from ..agent.agent import Agent
from ..agent.reserving.path_segments import Evicted, PathSegment, PathSegments
from ..agent.reserving.reservations import Reservations, Settled
from ..agent.reserving.signalling import PathNews, Signalling, values_in
from ..agent.routers.router_sessions import RouterSessions
from ..agent.runtime.events import Flow, RouterId
from ..agent.runtime.peers import FromNeighbour, FromRouter, Peers, Sent, SessionChanged
from ..agent.runtime.states import SegmentState
from ..agent.schemes.exclusions import Exclusion
from ..agent.schemes.route import Route
from ..agent.schemes.search import Search
from ..agent.view import DomainView, Neighbours
from ..pcep.extensions import Demand, HoldAs, Tag
from ..routing.labels import STEPS_A_LABEL, Label
from . import distance_vector, neighbours, protection, saved_state  # noqa: F401  (each extends the agent)
from .extending import adds_to, around
from .marks import CUT, MARK

FIRST_LABEL = 16000
_LATER = HoldAs()


def addressed(name: str) -> Any:
    _, _, switches, port = Exclusion.read((name,))
    return switches and (switches, port)


class Crossing(PathSegment):
    def __init__(
        self,
        flow: Flow,
        entry: int | None,
        arcs: tuple[int, ...],
        upstream: int | None,
        downstream: int | None,
        beyond: Any = None,
        totals: Any = None,
        expiry: Any = None,
        installed: bool = False,
        lost_because: str = "",
        installing: Any = None,
    ) -> None:
        super().__init__(flow, entry, arcs, upstream, downstream, beyond or {}, totals or {})
        self.state = SegmentState.REMOVED if lost_because else SegmentState.STAGED if installed else SegmentState.HELD
        self.expiry, self.reason, self.installing = expiry, lost_because, installing


def _hook(kind: type, name: str, notice: Any) -> None:
    """Assigning it takes the notice away from its subscribers, and reading it gives a function that tells them."""

    def subscribers(part: Any) -> Callable[..., None]:
        emit = part._emit
        return lambda *fields: emit(notice(*fields))

    def assign(part: Any, handler: Callable[..., None]) -> None:
        emit = part._emit
        part._emit = lambda item: handler(*item) if isinstance(item, notice) else emit(item)

    setattr(kind, name, property(subscribers, assign))


_hook(Peers, "on_change", SessionChanged)
_hook(Peers, "on_message", FromNeighbour)
_hook(Peers, "on_router_message", FromRouter)
_hook(Peers, "on_sent", Sent)
_hook(PathSegments, "on_evicted", Evicted)
_hook(Reservations, "on_settled", Settled)
_hook(Signalling, "on_news", PathNews)


@around(Agent, "__init__")
def _new_agent(live: Any, agent: Any, *args: Any, **options: Any) -> None:
    live(agent, *args, **options)
    agent._searches._links_of = agent._signalling.segments.links_of
    agent._numbered = None


def _router(number: Any, addresses: tuple[str, ...]) -> Any:
    """The first router was peer -1."""
    if isinstance(number, RouterId) or number >= 0:
        return number
    return RouterId(addresses[-number - 1] if -number <= len(addresses) else f"number {-number}")


@around(Agent, "handle")
def _handle(live: Any, agent: Any, event: Any, now: float) -> Any:
    """A driver that names a router by a number hears of it by that number."""
    if type(peer := getattr(event, "peer", 0)) is int and peer < 0:
        event = replace(event, peer=_router(peer, agent._domain.settings.routers))
        agent._numbered = (agent._numbered or {}) | {event.peer: peer}
    actions, numbers = live(agent, event, now), agent._numbered
    if numbers:
        return [
            replace(each, peer=numbers[each.peer]) if getattr(each, "peer", 0) in numbers else each for each in actions
        ]
    return actions


@around(RouterSessions, "peer_changed")
@around(RouterSessions, "receive")
def _by_number(live: Any, routers: RouterSessions, peer: Any, *args: Any, **options: Any) -> None:
    live(routers, _router(peer, routers._domain.settings.routers), *args, **options)


@around(Search, "__init__")
def _new_search(live: Any, search: Search, domain: DomainView, tag: Tag, demand: Demand) -> None:
    live(search, domain, tag, neighbours.demand_with_parts(demand))


def places(self: Search) -> list[tuple[str, ...]]:
    return [*self.demand.exclusions, *((f"{MARK}{each}",) for each in self.demand.excluded_resources)]


@adds_to(Search)
async def paced(self: Search, labels: Iterable[Label]) -> AsyncIterator[Label]:
    """A search of the scheme's own, with the rests and the limit of `paths`."""
    at_node: Counter[int] = Counter()
    for label in labels:
        at_node[label.node] += 1
        yield label
        await self.solver._spend(at_node[label.node] + STEPS_A_LABEL, at_node[label.node])


@adds_to(Signalling)
async def hold(
    self: Signalling,
    search: Search,
    route: Route,
    number: int = 0,
    entry: int | None = None,
    how: HoldAs = _LATER,
    descending: bool = False,
) -> dict[str, int]:
    held = await self.hold_route(search, route, number, entry, how, descending)
    return values_in(held) | neighbours.marks_of(held.status, tunnelled=bool(search.demand.tunnel))


@adds_to(PathSegments)
def metrics(self: PathSegments, crossing: PathSegment) -> dict[str, int]:
    self.add_up(now := replace(crossing) if type(crossing) is PathSegment else crossing)
    return {**now.totals, **({CUT: now.cut_in} if now.cut_in else {})}


@adds_to(Peers)
def is_first_release(self: Peers | Neighbours, peer: int) -> bool:
    return neighbours.is_first_release(self if isinstance(self, Peers) else self._peers(), peer)


adds_to(Neighbours)(is_first_release)
adds_to(Search)(property(places))
