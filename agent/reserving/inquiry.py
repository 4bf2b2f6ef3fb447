"""Finding out why a request has no path, by further and simpler searches with an exact scheme."""

from collections.abc import Callable
from dataclasses import replace

from ...model.diagnosis import Cause, Diagnosis, UnmetBound
from ...model.metrics import Values
from ...model.request import Request
from ...pcep.extensions import Demand, Value
from ..schemes import scheme_named
from ..schemes.brpc.sequence import describe_sequence
from ..schemes.search import Search
from ..settings import RequestRefused


class Inquiry:
    """The searches that explain a refusal. They look where the failed `search` did, and hold nothing."""

    def __init__(self, request: Request, search: Search, open_search: Callable[[Demand], Search]) -> None:
        self._request, self._search, self._open = request, search, open_search
        self._federation, self._metrics = search.domain.ted.federation, search.domain.ted.metrics
        self._one_sequence = scheme_named(search.demand.scheme).KEEPS_TO_SEQUENCE or bool(request.via)
        self._exact = "id-mcp" if self._one_sequence else "exact"

    async def diagnose(self) -> Diagnosis:
        """The refusal's cause. Raises RequestRefused or Malformed if a search cannot be made."""
        request, best = self._request, self._best
        scope = f" along {describe_sequence(self._search, request.via)}" if self._one_sequence else ""
        scope += f" without {' and '.join(map(':'.join, request.avoid))}" if request.avoid else ""
        if self._one_sequence or not self._federation.policy:
            return await self._blame_bounds(scope)
        is_reachable = await best({}, "hops") is not None
        if self._federation.large:  # which cannot afford a search that ignores policy
            if not is_reachable:
                return Diagnosis(Cause.UNREACHABLE_BY_POLICY, scope)
            return await self._blame_bounds(f"{scope} within policy")
        if not is_reachable and await best({}, "hops", heed_policy=False) is not None:
            return Diagnosis(Cause.FORBIDDEN, scope)
        asked = request.bounds, request.minimize
        if await best(*asked) is None and await best(*asked, heed_policy=False):
            return replace(await self._blame_bounds(f"{scope} on valley-free paths"), by_policy=True)
        return await self._blame_bounds(scope)

    async def _blame_bounds(self, scope: str) -> Diagnosis:
        request, unmet = self._request, []
        for name, bound in request.bounds.items():
            # A search for the widest path has no look-ahead, so a large network only checks such a bound by itself.
            if self._metrics[name].is_bottleneck and self._federation.large:
                unmet += [UnmetBound(name)] if await self._best({name: bound}, "hops") is None else []
            elif (best := await self._best({}, name)) is None:
                return Diagnosis(Cause.UNREACHABLE, scope)
            elif not self._metrics[name].meets(best[name], bound):
                unmet.append(UnmetBound(name, best[name]))
        if unmet:
            return Diagnosis(Cause.BOUNDS, scope, tuple(unmet))
        if await self._best(request.bounds, request.minimize) is not None:
            scheme = self._search.demand.scheme
            return Diagnosis(Cause.CONTENTION if scheme == self._exact else Cause.MISSED, schemes=(scheme, self._exact))
        cause = Cause.BOUNDS_TOGETHER if request.bounds else Cause.UNREACHABLE
        return Diagnosis(cause, scope, tuple(map(UnmetBound, request.bounds)))

    async def _best(self, bounds: Values, minimize: str, heed_policy: bool = True) -> Values | None:
        demand = replace(self._search.demand, scheme=self._exact, minimize=minimize, inquiry=True, attempt=1)
        values = tuple(Value(*bound) for bound in sorted(bounds.items()))
        search = self._open(replace(demand, bounds=values, owner=self._search.owner.serial))
        search.heeds_policy = heed_policy
        finding = await scheme_named(self._exact).find(search, self._request.via)
        if finding.caveat and not finding.route:
            raise RequestRefused(finding.caveat)
        return search.criteria.values(finding.route.weights) if finding.route else None
