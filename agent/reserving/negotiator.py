"""Getting one path for a request, in the source domain: search, hold, check and confirm, or say why not."""

from collections.abc import Collection, Coroutine, Iterator
from dataclasses import replace
from functools import partial
from ipaddress import AddressValueError, IPv4Address
from typing import Any

from ...model.errors import InputError, unknown
from ...model.metrics import Values
from ...model.request import PROTOCOLS, Request, avoiding_mark
from ...model.results import Outcome
from ...pcep.extensions import Demand, HoldAs, Tag, Value
from ...pcep.wire import Malformed
from ..runtime.events import Save
from ..schemes import DEFAULT_SCHEME, require_policy, require_real, scheme_named
from ..schemes.base import Finding, Scheme
from ..schemes.brpc.sequence import describe_sequence
from ..schemes.exclusions import is_interior, links_at
from ..schemes.resource_ids import MARK
from ..schemes.search import Search
from ..schemes.waypoints import Through
from ..settings import RequestRefused
from .domain_state import DomainState
from .open_searches import OpenSearches
from .path_segments import match_of
from .refusals import blame_policy, explain_refusal
from .signalling import TUNNELLED, UNBOOKED, UNMEASURED, Signalling

SERIALS_KEY = "serials"
_SERIALS_A_SAVE = 1000


class Negotiator:
    def __init__(self, domain: DomainState, searches: OpenSearches, signalling: Signalling) -> None:
        self.serial = 0
        self._domain = domain
        self._searches = searches
        self._signalling = signalling

    @property
    def next_serials(self) -> int:
        """Where a successor starts to count."""
        return -(-self.serial // _SERIALS_A_SAVE) * _SERIALS_A_SAVE

    async def negotiate(
        self,
        request: Request,
        *,
        hold_only: bool = False,
        owner: Tag | None = None,
        backup_for: Tag | None = None,
        explain: bool = True,
        role: int = HoldAs.PLAIN,
        resources: Collection[int] = (),
    ) -> Outcome:
        """A path of `owner` may use that reservation's bandwidth. Raises InputError; a refusal is an outcome."""
        how, started = HoldAs(HoldAs.STANDBY if backup_for else role, not hold_only), self._domain.tasks.now
        search, scheme = await self.open(request, owner, backup_for, resources), _scheme_of(request)
        outcome = await self._set_up(search, how, self._find_and_hold(search, scheme, request, how), started)
        if outcome.found or outcome.reason:
            return outcome
        if isinstance(scheme, Through):
            return replace(outcome, reason="no path through the switches of its IRO meets the constraints")
        explained = explain and self._domain.settings.explain_refusals
        return replace(
            outcome, reason=await self._explain(search, scheme, request) if explained else "no path was found"
        )

    async def open(
        self, request: Request, owner: Tag | None, backup_for: Tag | None = None, resources: Collection[int] = ()
    ) -> Search:
        """A search that avoids these tokens, with the scheme's tables ready. Raises InputError."""
        domain, spec, scheme = self._domain, request.scheme or DEFAULT_SCHEME, _scheme_of(request)
        scheme.check(request, domain.ted.metrics)
        require_policy(spec, domain.ted.federation)
        if not domain.view.everyone:
            require_real(spec)
        demand = self._demand(request, spec, owner, backup_for)
        marks = (Value(avoiding_mark((f"{MARK}{resource}",)), 0) for resource in sorted(resources))
        scheme.prepare(domain.view, request.one_way)
        for unsettled in [table.first_settled for table in domain.tables.values() if table.first_settled]:
            await unsettled
        search = self._open(replace(demand, bounds=(*demand.bounds, *marks)) if resources else demand, request)
        ends = (domain.graph.nodes[end] for end in (search.source, search.destination) if end is not None)
        if not (scheme.ENDS_AT_SWITCHES or all(end.is_host for end in ends)):
            raise InputError(f"{spec} leads only from host to host; exact also starts and ends at switches", "scheme")
        self._require_distinct(search)
        return search

    async def find(self, request: Request, search: Search) -> Finding:
        """Nothing is held. Raises Refused."""
        try:
            return await _scheme_of(request).find(search, request.via)
        finally:
            _scheme_of(request).finish(search)

    async def take(self, search: Search, finding: Finding, role: int) -> Outcome:
        """Set up what `find` has found."""

        async def hold() -> tuple[Finding, Values]:
            return finding, await self._hold(search, finding, how)

        return await self._set_up(search, how := HoldAs(role, at_once=True), hold(), self._domain.tasks.now)

    async def _set_up(
        self, search: Search, how: HoldAs, holding: Coroutine[Any, Any, tuple[Finding, Values]], started: float
    ) -> Outcome:
        """If there is simply no path, the outcome has no reason yet."""
        outcome = Outcome(str(search.owner), search.demand.scheme, found=False, path_id=str(search.tag))
        try:
            finding, values = await holding
            if values and how.at_once:
                await self._signalling.confirm(search.tag, standby=how.role == HoldAs.STANDBY)
        except (RequestRefused, Malformed) as refusal:
            return replace(outcome, reason=str(refusal), setup_ms=self.ms_since(started))
        caveat = "; ".join(filter(None, (finding.caveat, *_doubts(search.demand, values))))
        outcome = replace(outcome, setup_ms=self.ms_since(started), caveat=caveat)
        if not values:
            return outcome
        metrics = {name: values[name] for name in self._domain.ted.metrics}
        return replace(outcome, found=True, values=metrics, optimal=finding.optimal and UNBOOKED not in values)

    def broken_bound(self, bounds: Values, values: Values) -> str | None:
        metrics = self._domain.ted.metrics
        return next(
            (name for name in bounds if name in values and not metrics[name].meets(values[name], bounds[name])), None
        )

    def ms_since(self, started: float) -> float:
        return round((self._domain.tasks.now - started) * 1000, 6)

    def _demand(self, request: Request, spec: str, owner: Tag | None, backup_for: Tag | None) -> Demand:
        source, destination = self._address(request.source, "from"), self._address(request.destination, "to")
        tunnel, graph = request.binding.tunnel if request.binding else 0, self._domain.graph
        if source not in graph.hosts and not (tunnel and graph.own_node(source) is not None):
            raise InputError(f"{request.source} is not a host of domain {self._domain.name}", "from")
        if source == destination:
            raise InputError(f"from and to are both {source}", "to")
        return Demand(
            source=source,
            destination=destination,
            scheme=spec,
            minimize=request.minimize,
            bounds=self._as_values(request.bounds, request),
            one_way=request.one_way,
            high_priority=request.priority == "high",
            protocol=PROTOCOLS.get(request.protocol or "", 0),
            port=request.port or tunnel,
            owner=owner.serial if owner else 0,
            avoid=backup_for.serial if backup_for else 0,
        )

    def _open(self, demand: Demand, request: Request) -> Search:
        # No serial is used twice, even after a crash: neighbours may still know the old request.
        if not self.serial % _SERIALS_A_SAVE:
            self._domain.emit(Save(SERIALS_KEY, self.serial + _SERIALS_A_SAVE))
        self.serial += 1
        search = self._searches.open(Tag(self._domain.asn, self.serial), demand)
        search.label = request.binding.label if request.binding else 0
        if request.avoid:
            search.avoided |= links_at(self._domain.ted, request.avoid)
        return search

    def _as_values(self, bounds: Values, request: Request) -> tuple[Value, ...]:
        marks = [(avoiding_mark(place), 0) for place in request.avoid if not is_interior(self._domain.ted, place)]
        return tuple(Value(*bound) for bound in (*sorted(bounds.items()), *marks))

    def _address(self, host: str, key: str) -> str:
        graph = self._domain.graph
        if host in graph.by_name and graph.nodes[graph.by_name[host]].is_host:
            return graph.nodes[graph.by_name[host]].address
        try:
            return str(IPv4Address(host))
        except AddressValueError:
            error = unknown("host", host, [own.name for own in self._domain.ted.hosts])
            raise InputError(f"{error} (give a host of another domain by its address)", key) from None

    def _require_distinct(self, search: Search) -> None:
        if self._domain.settings.distinct_flows:
            for other in self._signalling.segments.owners_by_match.get(match_of(search.demand), ()):
                if other != search.owner:
                    raise InputError(
                        f"reservation {other} already matches these packets; give this one its own protocol and port"
                    )

    async def _find_and_hold(
        self, search: Search, scheme: Scheme, request: Request, how: HoldAs
    ) -> tuple[Finding, Values]:
        while True:
            started, last_attempt = self._domain.tasks.now, search.demand.attempt == scheme.ATTEMPTS
            finding = await scheme.find(search, request.via)
            try:
                if finding.route:
                    return finding, await self._hold(search, finding, how)
                if last_attempt or not await scheme.has_news(search, started):
                    return finding, {}
            except RequestRefused:
                if last_attempt:
                    raise
            finally:
                scheme.finish(search)
            search.start_attempt(search.demand.attempt + 1)

    async def _hold(self, search: Search, finding: Finding, how: HoldAs) -> Values:
        route = finding.route
        assert route is not None
        search.note(lambda: f"chooses {search.describe(route)}")
        self._require_distinct(search)
        values = await self._signalling.hold(search, route, how=how)
        # Whatever a scheme claimed, only the totals of the links that are really held count.
        if name := self.broken_bound(search.bounds, values):
            await self._signalling.release(search.tag)
            raise RequestRefused(f"the path on offer turned out to break the bound on {name}")
        return values

    async def _explain(self, search: Search, scheme: Scheme, request: Request) -> str:
        one_sequence = scheme.KEEPS_TO_SEQUENCE or bool(request.via)
        reference = "id-mcp" if one_sequence else "exact"

        async def inquire(bounds: Values, minimize: str, heed_policy: bool = True) -> Values | None:
            asked = replace(search.demand, scheme=reference, bounds=self._as_values(bounds, request), minimize=minimize)
            inquiry = self._open(replace(asked, inquiry=True, attempt=1, owner=search.owner.serial), request)
            inquiry.heeds_policy = heed_policy
            finding = await scheme_named(reference).find(inquiry, request.via)
            if finding.caveat and not finding.route:
                raise RequestRefused(finding.caveat)
            return inquiry.criteria.values(finding.route.weights) if finding.route else None

        try:
            where = f" along {describe_sequence(search, request.via)}" if one_sequence else ""
            where += f" without {' and '.join(map(':'.join, request.avoid))}" if request.avoid else ""
            metrics, spec = self._domain.ted.metrics, search.demand.scheme
            federation = self._domain.ted.federation
            explain = partial(
                explain_refusal,
                request,
                metrics,
                inquire,
                scheme=spec,
                exact_scheme=reference,
                widest=not federation.large,
            )
            if one_sequence or not federation.policy:
                return await explain(where)
            return await blame_policy(
                request, explain, where, inquire, None if federation.large else partial(inquire, heed_policy=False)
            )
        except (RequestRefused, Malformed) as refusal:
            return f"no path was found; {refusal}"


def _scheme_of(request: Request) -> Scheme:
    waypoints = request.binding.through if request.binding else ()
    return Through(waypoints) if waypoints else scheme_named(request.scheme or DEFAULT_SCHEME)


def _doubts(demand: Demand, values: Values) -> Iterator[str]:
    if UNMEASURED in values:
        yield f"AS {values[UNMEASURED]} cannot measure a link of this path, so its delay is only as configured"
    if UNBOOKED in values:
        yield f"AS {values[UNBOOKED]} has no extensions, so from there on the path is as it reports, and is not booked"
    if values and demand.is_tunnel and TUNNELLED not in values:
        yield "a domain on the path runs the first release, which carries only packets between the two end points"
