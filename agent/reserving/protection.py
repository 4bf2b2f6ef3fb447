"""Getting a protected request its two paths, or a new backup for the path that it has."""

from dataclasses import replace

from ...model.request import Request
from ...model.results import Outcome
from ...pcep.extensions import HoldAs, Tag
from ...pcep.wire import Malformed
from ..schemes.base import Finding
from ..schemes.search import Search
from ..settings import Rejected, RequestRefused
from .disjoint_pairs import Avoided, Candidate, PairSearch
from .domain_state import DomainState
from .negotiator import Negotiator
from .signalling import Signalling

_ATTEMPTS = 3
_KINDS = {"links": "link", "switches": "switch", "domains": "domain"}
_ANONYMOUS = "a domain on the way cannot say what a path uses, so no two paths can be kept apart"

Found = tuple[Search, Finding]


class Protection:
    def __init__(self, domain: DomainState, negotiator: Negotiator, signalling: Signalling) -> None:
        self._domain, self._negotiator, self._signalling = domain, negotiator, signalling

    async def pair(self, request: Request, owner: Tag | None = None, explain: bool = True) -> Outcome:
        """Set up a path and its backup. Raises InputError; a refusal is an outcome."""
        started = self._domain.tasks.now
        for _ in range(_ATTEMPTS):  # others can take the bandwidth while the search goes on
            outcome, owner, is_final = await self._try(request, owner, explain)
            if is_final:
                break
        return replace(outcome, setup_ms=self._negotiator.ms_since(started))

    async def backup(self, request: Request, outcome: Outcome) -> Outcome:
        """A backup for the path of this outcome."""
        owner, path = Tag.parse(outcome.id), Tag.parse(outcome.path_id)
        try:
            used = await self._signalling.trace(path, None, request.disjoint)
        except Rejected:
            return await self._backup_without_ids(request, outcome)
        except (RequestRefused, Malformed) as refusal:
            return replace(outcome, found=False, reason=str(refusal))
        return await self._negotiator.reserve(request, owner, HoldAs(HoldAs.STANDBY, at_once=True), False, used)

    async def _try(self, request: Request, owner: Tag | None, explain: bool) -> tuple[Outcome, Tag, bool]:
        negotiator, tasks, settings = self._negotiator, self._domain.tasks, self._domain.settings
        first = await negotiator.start_search(request, owner)
        owner, deadline, searches, doubts = first.owner, tasks.now + settings.search_s / 2, 1, list[str]()

        async def look(search: Search) -> Candidate[Found] | Exception | None:
            try:
                finding = await negotiator.find(request, search)
                doubts.extend([finding.caveat] if finding.caveat or (finding.route and not finding.optimal) else [])
                if finding.route is None:
                    return None
                used = await self._signalling.trace(search.tag, (search, finding.route), request.disjoint)
            except (RequestRefused, Malformed) as refusal:  # the other searches may still make a pair
                return refusal
            return Candidate(search.criteria.score(finding.route.weights), frozenset(used), (search, finding))

        async def find(sets: list[Avoided]) -> list[Candidate[Found] | None]:
            nonlocal searches
            if (searches := searches + len(sets)) > settings.pair_searches:
                raise RequestRefused(f"its limit of {settings.pair_searches} searches")
            if tasks.now > deadline:
                raise RequestRefused(f"its limit of {settings.search_s / 2:g} s")
            opened = [await negotiator.start_search(request, owner, resources) for resources in sets]
            found = await tasks.gather(*map(look, opened))
            failures.extend(each for each in found if isinstance(each, Exception))
            return [None if isinstance(each, Exception) else each for each in found]

        failures, best, pairs = list[Exception](), await look(first), PairSearch(find)
        if isinstance(best, Candidate):
            await pairs.run(best)
        if pairs.best is None:
            if any(isinstance(each, Rejected) for each in (best, *failures)):
                return await self._pair_without_ids(request, first, explain), owner, True
            if not isinstance(best, Candidate):
                return await self._why_no_path(request, owner, explain, str(best or "its first path came and went"))
            stopped = [f"the search stopped at {pairs.stopped_by}"] if pairs.stopped_by else []
            inexact = [each or f"{first.demand.scheme} can miss a path" for each in doubts]
            reason = _why_no_pair(request, [*stopped, *map(str, failures), *inexact])
            return _refused(first, reason), owner, True
        one, other = (each.path for each in pairs.best)
        one[0].tally.counters["searches"] = searches
        outcome = await negotiator.take(*one, HoldAs.WORKING)
        if outcome.found:
            # Two hosts on one switch have one path, which shares nothing with itself.
            backup = await (self.backup(request, outcome) if other is one else negotiator.take(*other, HoldAs.STANDBY))
            outcome = await self._joined(outcome, backup)
        caveat = f"not proven optimal: the search for a pair stopped at {pairs.stopped_by}" if pairs.stopped_by else ""
        optimal = outcome.optimal and not (pairs.stopped_by or doubts or failures)
        return replace(outcome, optimal=optimal, caveat=outcome.caveat or caveat), owner, outcome.found

    async def _why_no_path(self, request: Request, owner: Tag, explain: bool, doubt: str) -> tuple[Outcome, Tag, bool]:
        """An ordinary search says why. If that finds a path after all, a pair is worth another try."""
        outcome = await self._negotiator.reserve(request, owner, HoldAs(), explain)
        if not outcome.found:
            return outcome, owner, True
        await self._signalling.release(Tag.parse(outcome.path_id))
        return replace(outcome, found=False, reason=_why_no_pair(request, [doubt])), owner, False

    async def _pair_without_ids(self, request: Request, first: Search, explain: bool) -> Outcome:
        return _refused(first, _ANONYMOUS)

    async def _backup_without_ids(self, request: Request, outcome: Outcome) -> Outcome:
        return replace(outcome, found=False, reason=_ANONYMOUS)

    async def _joined(self, outcome: Outcome, backup: Outcome) -> Outcome:
        if backup.found:
            return replace(outcome, backup_id=backup.path_id)
        await self._signalling.release(Tag.parse(outcome.path_id))
        return replace(outcome, found=False, reason=f"the path has no disjoint backup: {backup.reason}")


def _refused(search: Search, reason: str) -> Outcome:
    return Outcome(str(search.owner), search.demand.scheme, False, reason=reason, path_id=str(search.tag))


def _why_no_pair(request: Request, doubts: list[str]) -> str:
    if doubts:
        return f"no {_KINDS[request.disjoint]}-disjoint backup was found for any path: {doubts[0]}"
    return f"there is no {_KINDS[request.disjoint]}-disjoint backup for any path within the bounds"
