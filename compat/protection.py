"""The first release has no ids for resources. Its backup keeps off the links of a path, which it names by `avoid`."""

from dataclasses import replace
from typing import Any

from ..agent.reserving import open_searches
from ..agent.reserving.domain_state import DomainState
from ..agent.reserving.negotiator import Negotiator
from ..agent.reserving.path_segments import PathSegments
from ..agent.reserving.protection import Protection
from ..agent.schemes.search import Search
from ..model.request import Request
from ..model.results import Outcome
from ..pcep.extensions import Demand, HoldAs, Tag
from .extending import adds_to, around

_OLDER = "a domain on the way runs the first release, or has no extensions"


class Searches(open_searches.OpenSearches):
    def __init__(self, domain: DomainState, links_of: Any) -> None:
        super().__init__(domain)
        self._links_of = links_of


@adds_to(PathSegments)
def links_of(self: PathSegments, tag: Tag) -> set[int]:
    arcs = (arc for each in self.by_tag.get(tag, {}).values() for arc in (each.entry, *each.arcs) if arc is not None)
    return {arc // 2 for arc in arcs if self._domain.graph.arcs[arc].values["hops"]}


@around(open_searches.OpenSearches, "open")
def _open(live: Any, searches: Any, tag: Tag, demand: Demand, peer: int | None = None) -> Search:
    is_new = demand.avoid and tag not in searches.by_tag
    search: Search = live(searches, tag, demand, peer)
    if is_new:
        search.links.avoided |= searches._links_of(Tag(tag.origin, demand.avoid))
    return search


@adds_to(Negotiator)
async def open(
    self: Negotiator, request: Request, owner: Tag | None, backup_for: Tag | None = None, tokens: Any = ()
) -> Search:
    search = await self.start_search(request, owner, tokens)
    if backup_for:
        search.demand = replace(search.demand, avoid=backup_for.serial)
        search.links.avoided |= links_of(self._signalling.segments, backup_for)
    return search


@adds_to(Negotiator)
async def negotiate(
    self: Negotiator,
    request: Request,
    *,
    hold_only: bool = False,
    owner: Tag | None = None,
    backup_for: Tag | None = None,
    explain: bool = True,
    role: int = HoldAs.PLAIN,
    tokens: Any = (),
) -> Outcome:
    how, started = HoldAs(HoldAs.STANDBY if backup_for else role, not hold_only), self._domain.tasks.now
    return await self._complete(request, await open(self, request, owner, backup_for, tokens), how, explain, started)


@adds_to(Protection)
async def _pair_without_ids(self: Protection, request: Request, first: Search, explain: bool) -> Outcome:
    """One path after the other is all that the first release can do."""
    outcome = await negotiate(self._negotiator, request, owner=first.owner, explain=explain, role=HoldAs.WORKING)
    if not outcome.found:
        return outcome
    caveat = f"{_OLDER}, so the pair may not be the best, risks are not compared, and only controllers fail over"
    outcome = replace(outcome, optimal=False, caveat=caveat)
    return await self._joined(outcome, await self.backup(request, outcome))


@adds_to(Protection)
async def _backup_without_ids(self: Protection, request: Request, outcome: Outcome) -> Outcome:
    if request.disjoint != "links":
        return replace(outcome, found=False, reason=_OLDER)
    owner, path = Tag.parse(outcome.id), Tag.parse(outcome.path_id)
    return await negotiate(self._negotiator, request, owner=owner, backup_for=path, explain=False)
