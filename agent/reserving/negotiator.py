"""Getting one path for a request, in the source domain: search, hold, check and confirm."""

from collections.abc import Collection, Coroutine, Iterator
from dataclasses import replace
from ipaddress import AddressValueError, IPv4Address
from typing import Any

from ...model.errors import InputError, unknown
from ...model.metrics import Values
from ...model.request import PROTOCOLS, Request
from ...model.results import Outcome
from ...pcep.extensions import Demand, Held, HoldAs, PathStatus, Tag, Value
from ...pcep.wire import Malformed
from ..runtime.events import Save
from ..schemes import DEFAULT_SCHEME, require_policy, require_real, scheme_named
from ..schemes.base import Finding, Scheme
from ..schemes.exclusions import is_interior, links_at
from ..schemes.search import Search
from ..schemes.waypoints import Through
from ..settings import RequestRefused
from .domain_state import DomainState
from .inquiry import Inquiry
from .open_searches import OpenSearches
from .path_segments import match_of
from .signalling import Signalling, values_in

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

    async def start_search(self, request: Request, owner: Tag | None, resources: Collection[int] = ()) -> Search:
        """A search that avoids these resources, and may use the bandwidth of `owner`. Raises InputError."""
        domain, spec, scheme = self._domain, request.scheme or DEFAULT_SCHEME, _scheme_of(request)
        scheme.check(request, domain.ted.metrics)
        require_policy(spec, domain.ted.federation)
        if not domain.view.everyone:
            require_real(spec)
        demand = self._demand(request, spec, owner, resources)
        scheme.prepare(domain.view, request.one_way)
        for unsettled in [table.first_settled for table in domain.view.tables.values() if table.first_settled]:
            await unsettled
        search = self._open(demand, request)
        ends = (domain.graph.nodes[end] for end in (search.source, search.destination) if end is not None)
        if not (scheme.ENDS_AT_SWITCHES or all(end.is_host for end in ends)):
            raise InputError(f"{spec} leads only from host to host; exact also starts and ends at switches", "scheme")
        self._require_distinct(search)
        return search

    async def reserve(
        self, request: Request, owner: Tag | None, how: HoldAs, explain: bool, resources: Collection[int] = ()
    ) -> Outcome:
        """Search, and set the path up. Raises InputError; a refusal is an outcome."""
        started, search = self._domain.tasks.now, await self.start_search(request, owner, resources)
        return await self._complete(request, search, how, explain, started)

    async def find(self, request: Request, search: Search) -> Finding:
        """Search, and hold nothing. Raises RequestRefused."""
        try:
            return await _scheme_of(request).find(search, request.via)
        finally:
            _scheme_of(request).finish(search)

    async def take(self, search: Search, finding: Finding, role: int) -> Outcome:
        """Set up what `find` has found."""

        async def hold() -> tuple[Finding, Held]:
            return finding, await self._hold(search, finding, how)

        return await self._set_up(search, how := HoldAs(role, at_once=True), hold(), self._domain.tasks.now)

    def broken_bound(self, bounds: Values, values: Values) -> str | None:
        metrics = self._domain.ted.metrics
        return next(
            (name for name in bounds if name in values and not metrics[name].meets(values[name], bounds[name])), None
        )

    def ms_since(self, started: float) -> float:
        return round((self._domain.tasks.now - started) * 1000, 6)

    async def _complete(self, request: Request, search: Search, how: HoldAs, explain: bool, started: float) -> Outcome:
        scheme = _scheme_of(request)
        outcome = await self._set_up(search, how, self._find_and_hold(search, scheme, request, how), started)
        if outcome.found or outcome.reason:
            return outcome
        if isinstance(scheme, Through):
            return replace(outcome, reason="no path through the switches of its IRO meets the constraints")
        if not (explain and self._domain.settings.explain_refusals):
            return replace(outcome, reason="no path was found")
        try:
            refusal = await Inquiry(request, search, lambda demand: self._open(demand, request)).diagnose()
        except (RequestRefused, Malformed) as failure:
            return replace(outcome, reason=f"no path was found; {failure}")
        return replace(outcome, refusal=refusal, reason=refusal.words(request, self._domain.ted.metrics))

    async def _set_up(
        self, search: Search, how: HoldAs, holding: Coroutine[Any, Any, tuple[Finding, Held | None]], started: float
    ) -> Outcome:
        """Hold and confirm a path. If there simply is none, the outcome has no reason yet."""
        outcome = Outcome(str(search.owner), search.demand.scheme, found=False, path_id=str(search.tag))
        try:
            finding, held = await holding
            if held and how.at_once:
                await self._signalling.confirm(search.tag, standby=how.role == HoldAs.STANDBY)
        except (RequestRefused, Malformed) as refusal:
            return replace(outcome, reason=str(refusal), setup_ms=self.ms_since(started))
        outcome = replace(outcome, setup_ms=self.ms_since(started), caveat=finding.caveat)
        if held is None:
            return outcome
        caveat = "; ".join(filter(None, (finding.caveat, *_doubts(search.demand, held.status))))
        optimal = finding.optimal and not held.status.unbooked_from
        return replace(outcome, found=True, values=values_in(held), optimal=optimal, caveat=caveat)

    def _demand(self, request: Request, spec: str, owner: Tag | None, resources: Collection[int]) -> Demand:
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
            bounds=tuple(Value(*bound) for bound in sorted(request.bounds.items())),
            one_way=request.one_way,
            high_priority=request.priority == "high",
            protocol=PROTOCOLS.get(request.protocol or "", 0),
            port=request.port or 0,
            owner=owner.serial if owner else 0,
            exclusions=tuple(tuple(each) for each in request.avoid if not is_interior(self._domain.ted, each)),
            excluded_resources=tuple(sorted(resources)),
            tunnel=tunnel,
        )

    def _open(self, demand: Demand, request: Request) -> Search:
        # No serial is used twice, even after a crash: neighbours may still know the old request.
        if not self.serial % _SERIALS_A_SAVE:
            self._domain.emit(Save(SERIALS_KEY, self.serial + _SERIALS_A_SAVE))
        self.serial += 1
        search = self._searches.open(Tag(self._domain.asn, self.serial), demand)
        search.label = request.binding.label if request.binding else 0
        if request.avoid:  # the demand leaves out those of our interior
            search.links.avoided |= links_at(self._domain.ted, request.avoid)
        return search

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
    ) -> tuple[Finding, Held | None]:
        while True:
            started, last_attempt = self._domain.tasks.now, search.demand.attempt == scheme.ATTEMPTS
            finding = await scheme.find(search, request.via)
            try:
                if finding.route:
                    return finding, await self._hold(search, finding, how)
                if last_attempt or not await scheme.has_news(search, started):
                    return finding, None
            except RequestRefused:
                if last_attempt:
                    raise
            finally:
                scheme.finish(search)
            search.start_attempt(search.demand.attempt + 1)

    async def _hold(self, search: Search, finding: Finding, how: HoldAs) -> Held:
        route = finding.route
        assert route is not None
        search.note(lambda: f"chooses {search.describe(route)}")
        self._require_distinct(search)
        held = await self._signalling.hold_route(search, route, how=how)
        # Whatever a scheme claimed, only the totals of the links that are really held count.
        if name := self.broken_bound(search.bounds, values_in(held)):
            await self._signalling.release(search.tag)
            raise RequestRefused(f"the path on offer turned out to break the bound on {name}")
        return held


def _scheme_of(request: Request) -> Scheme:
    waypoints = request.binding.through if request.binding else ()
    return Through(waypoints) if waypoints else scheme_named(request.scheme or DEFAULT_SCHEME)


def _doubts(demand: Demand, status: PathStatus) -> Iterator[str]:
    if asn := status.unmeasured_in:
        yield f"AS {asn} cannot measure a link of this path, so its delay is only as configured"
    if asn := status.unbooked_from:
        yield f"AS {asn} has no extensions, so from there on the path is as it reports, and is not booked"
    if demand.tunnel and status.without_tunnels:
        yield "a domain on the path runs a release which carries only packets between the two end points"
