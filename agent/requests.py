"""Users' requests, from submission to release. Only the source domain keeps these."""

from dataclasses import dataclass, replace
from ipaddress import AddressValueError, IPv4Address
from itertools import count

from ..pcep.extensions import Demand, Tag, Value
from ..pcep.wire import Malformed
from ..routing.errors import InputError, unknown
from ..routing.metrics import Values
from ..routing.request import PROTOCOLS, Request, flow_match
from ..routing.results import Outcome
from .refusals import explain_refusal
from .reservations import Reservations
from .schemes import DEFAULT_SCHEME, require_real, scheme_named
from .schemes.base import Finding, Scheme
from .schemes.sequence import describe_sequence
from .search import Search, Searches
from .settings import Refused
from .state import DomainState
from .tasks import Timer

_LOST_LISTED_S = 600


@dataclass
class Entry:
    """A request that got a path. `state` is "held", "installed" or, with the reason in `outcome`, "lost"."""

    tag: Tag
    request: Request
    outcome: Outcome
    state: str = "held"
    timer: Timer | None = None


class Requests:
    def __init__(self, domain: DomainState, searches: Searches, reservations: Reservations) -> None:
        self.entries: dict[str, Entry] = {}
        self._domain = domain
        self._searches = searches
        self._reservations = reservations
        self._serials = count(1)
        reservations.on_lost = self._lost

    async def submit(self, request: Request, hold_only: bool) -> Outcome:
        """Raises InputError for a request that makes no sense. A refusal is an outcome."""
        spec = request.scheme or DEFAULT_SCHEME
        scheme, started = scheme_named(spec), self._domain.tasks.now
        scheme.check(request, self._domain.known.metrics)
        if not self._domain.everyone:
            require_real(spec)
        scheme.prepare(self._domain, request.one_way)
        for unsettled in [table.first_settled for table in self._domain.tables.values() if table.first_settled]:
            await unsettled
        search = self._open(request, spec, request.bounds, request.minimize)
        self._require_distinct(search.demand)
        outcome = Outcome(str(search.tag), spec, found=False)
        try:
            finding, values = await self._find_and_hold(search, scheme, request)
            if values and not hold_only:
                await self._reservations.confirm(search.tag)
        except (Refused, Malformed) as refusal:
            return replace(outcome, reason=str(refusal), setup_ms=self._ms_since(started))
        outcome = replace(outcome, setup_ms=self._ms_since(started), caveat=finding.caveat)
        if not values:
            return replace(outcome, reason=await self._explain(search, scheme, request))
        outcome = replace(outcome, found=True, values=values, optimal=finding.optimal)
        entry = self.entries[outcome.id] = Entry(search.tag, request, outcome)
        if not hold_only:
            self._begin(entry)
        return outcome

    async def commit(self, request_id: str) -> Outcome:
        entry = self.entry(request_id)
        if entry.state == "held":
            self._begin(entry)
            try:
                await self._reservations.confirm(entry.tag)
            except Refused as refusal:
                self._lost(entry.tag, str(refusal))
        return entry.outcome

    async def cancel(self, request_id: str) -> Outcome:
        entry = self.entry(request_id)
        del self.entries[request_id]
        self._domain.tasks.cancel(entry.timer)
        await self._reservations.release(entry.tag)
        return entry.outcome

    def entry(self, request_id: str) -> Entry:
        if request_id not in self.entries:
            raise InputError(f"there is no reservation {request_id[:100]!r}", "id")
        return self.entries[request_id]

    def _ms_since(self, started: float) -> float:
        return round((self._domain.tasks.now - started) * 1000, 6)

    def _open(self, request: Request, spec: str, bounds: Values, minimize: str, inquiry: bool = False) -> Search:
        source = self._address(request.source, "from")
        if source not in self._domain.graph.hosts:
            raise InputError(f"{request.source} is not a host of domain {self._domain.name}", "from")
        demand = Demand(
            source=source,
            destination=self._address(request.destination, "to"),
            scheme=spec,
            minimize=minimize,
            bounds=tuple(Value(*bound) for bound in sorted(bounds.items())),
            one_way=request.one_way,
            high_priority=request.priority == "high",
            inquiry=inquiry,
            protocol=PROTOCOLS.get(request.protocol or "", 0),
            port=request.port or 0,
        )
        if demand.source == demand.destination:
            raise InputError(f"from and to are both {source}", "to")
        return self._searches.open(Tag(self._domain.asn, next(self._serials)), demand)

    def _address(self, host: str, key: str) -> str:
        own = {own.name: own.address for own in self._domain.known.hosts}
        try:
            return own.get(host) or str(IPv4Address(host))
        except AddressValueError:
            error = unknown("host", host, own)
            raise InputError(f"{error} (give a host of another domain by its address)", key) from None

    def _require_distinct(self, demand: Demand) -> None:
        def match(of: Demand) -> object:
            return flow_match(of.source, of.destination, of.protocol, of.port)

        if self._domain.settings.distinct_flows:
            wanted = match(demand)
            for tag, crossings in self._reservations.crossings.items():
                if any(match(crossing.flow.demand) == wanted for crossing in crossings.values()):
                    raise InputError(
                        f"reservation {tag} already matches these packets; give this one its own protocol and port"
                    )

    async def _find_and_hold(self, search: Search, scheme: Scheme, request: Request) -> tuple[Finding, Values]:
        while True:
            finding = await scheme.find(search, request.via)
            try:
                return finding, await self._hold(search, finding)
            except Refused:
                if search.demand.attempt == scheme.ATTEMPTS:
                    raise
            finally:
                scheme.finish(search)
            search.start_attempt(search.demand.attempt + 1)

    async def _hold(self, search: Search, finding: Finding) -> Values:
        route = finding.route
        if route is None:
            return {}
        search.note(lambda: f"chooses {search.describe(route)}")
        self._require_distinct(search.demand)
        values = await self._reservations.hold(search, route)
        # Whatever a scheme claimed, only the totals of the links that are really held count.
        for name, bound in search.bounds.items():
            if not self._domain.known.metrics[name].meets(values[name], bound):
                await self._reservations.release(search.tag)
                raise Refused(f"the path on offer turned out to break the bound on {name}")
        return values

    async def _explain(self, search: Search, scheme: Scheme, request: Request) -> str:
        if not self._domain.settings.explain_refusals:
            return "no path was found"
        one_sequence = scheme.KEEPS_TO_SEQUENCE or bool(request.via)
        reference = "id-mcp" if one_sequence else "exact"

        async def inquire(bounds: Values, minimize: str) -> Values | None:
            inquiry = self._open(request, reference, bounds, minimize, inquiry=True)
            finding = await scheme_named(reference).find(inquiry, request.via)
            if finding.caveat:
                raise Refused(finding.caveat)
            return inquiry.criteria.values(finding.route.weights) if finding.route else None

        try:
            where = f" along {describe_sequence(search, request.via)}" if one_sequence else ""
            metrics, spec = self._domain.known.metrics, search.demand.scheme
            return await explain_refusal(request, metrics, inquire, where, spec, reference)
        except (Refused, Malformed) as refusal:
            return f"no path was found; {refusal}"

    def _begin(self, entry: Entry) -> None:
        entry.state = "installed"
        if entry.request.duration:
            self._end_after(entry, entry.request.duration)

    def _lost(self, tag: Tag, reason: str) -> None:
        entry = self.entries.get(str(tag))
        if entry and entry.state != "lost":
            entry.state, entry.outcome = "lost", replace(entry.outcome, found=False, reason=reason)
            self._end_after(entry, _LOST_LISTED_S)

    def _end_after(self, entry: Entry, seconds: float) -> None:
        tasks = self._domain.tasks
        tasks.cancel(entry.timer)
        entry.timer = tasks.after(seconds, lambda: tasks.spawn(self.cancel(entry.outcome.id)), background=True)
