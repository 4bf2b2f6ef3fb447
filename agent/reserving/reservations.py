"""Users' reservations, from submission to release, and their repair. Only the source domain keeps these."""

from collections.abc import AsyncIterator, Callable, Mapping
from contextlib import asynccontextmanager, suppress
from dataclasses import astuple, dataclass, replace
from typing import Any

from ...model.errors import InputError
from ...model.metrics import Values
from ...model.request import Binding, Request, Waypoint, parse_request
from ...model.results import Outcome
from ...pcep.extensions import HoldAs, Tag
from ..runtime.events import Save
from ..runtime.tasks import Future, Timer
from ..schemes import DEFAULT_SCHEME
from ..settings import RequestRefused
from .domain_state import DomainState
from .negotiator import Negotiator
from .path_segments import CUT
from .protection import Protection
from .signalling import Signalling

_LIVE = "installed", "broken"
_LOST_LISTED_S = 600
_LOW_PRIORITY_WAITS_S, _FIRST_RETRY_S, _LAST_RETRY_S = 0.1, 0.25, 10


@dataclass(slots=True)
class Reservation:
    """`state` is "held", "installed", "broken" (and being repaired) or "lost" (a hold that is gone for good)."""

    request: Request
    outcome: Outcome
    state: str
    ends_at: float | None = None
    ending: Timer | None = None
    repair: Timer | None = None
    retry_s: float = _FIRST_RETRY_S
    working: Future[None] | None = None

    @property
    def path(self) -> Tag:
        return Tag.parse(self.outcome.path_id)

    @property
    def backup(self) -> Tag:
        return Tag.parse(self.outcome.backup_id)


class Reservations:
    on_settled: Callable[[str], None]  # a change, a release or an attempt at repair is over

    def __init__(self, domain: DomainState, negotiator: Negotiator, signalling: Signalling) -> None:
        self.by_id: dict[str, Reservation] = {}
        self._domain = domain
        self._negotiator = negotiator
        self._signalling = signalling
        self._protection = Protection(domain, negotiator, signalling)
        self._by_path: dict[str, Reservation] = {}
        self._pending = 0
        signalling.on_news = self._on_news

    def get(self, request_id: str) -> Reservation:
        if request_id not in self.by_id:
            raise InputError(f"there is no reservation {request_id[:100]!r}", "id")
        return self.by_id[request_id]

    async def submit(self, request: Request, hold_only: bool, explain: bool = True) -> Outcome:
        """Raises InputError for a request that makes no sense. A refusal is an outcome."""
        if hold_only and request.protect:
            raise InputError("a protected path is reserved in one step; it cannot be only held", "protect")
        if self._pending >= (most := self._domain.settings.pending_requests):
            return Outcome(
                "", request.scheme or DEFAULT_SCHEME, False, reason=f"the limit of {most} pending requests is reached"
            )
        self._pending += 1
        try:
            outcome = await self._negotiate(request, hold_only=hold_only, explain=explain)
        finally:
            self._pending -= 1
        if outcome.found:
            reservation = self.by_id[outcome.id] = Reservation(request, outcome, "held")
            self._record(reservation, outcome) if hold_only else self._begin(reservation)
        return outcome

    async def commit(self, request_id: str) -> Outcome:
        async with self._turn(request_id) as reservation:
            if reservation.state == "held":
                with suppress(RequestRefused):  # `_on_news` has the reason
                    await self._signalling.confirm(reservation.path)
                    self._begin(reservation)
            return reservation.outcome

    async def modify(self, request_id: str, changes: dict[str, Any]) -> Outcome:
        def changed(request: Request) -> Request:
            if request.binding and request.binding.tunnel:
                raise InputError(f"{request_id} is a router's policy; change it on the router")
            if fixed := changes.keys() & {"from", "to", "protocol", "port"}:
                raise InputError(f"{min(fixed)} cannot be changed; make a new reservation")
            metrics = self._domain.ted.metrics
            fields = request.to_fields(metrics) | {"bandwidth" if key == "bw" else key: changes[key] for key in changes}
            wanted = parse_request({key: value for key, value in fields.items() if value is not None}, metrics)
            return replace(wanted, binding=request.binding)

        return await self.renegotiate(request_id, changed, restart_clock="duration" in changes)

    async def renegotiate(
        self, request_id: str, changed: Callable[[Request], Request], restart_clock: bool = False
    ) -> Outcome:
        """The new path is made before the old one is broken. If there is none, the old one stays."""
        async with self._turn(request_id) as reservation:
            if reservation.state not in _LIVE:
                raise InputError(f"{request_id} is {reservation.state}, and only a live reservation can be changed")
            request = changed(reservation.request)
            outcome = await self._negotiate(request, Tag.parse(request_id))
            if outcome.found:
                old, reservation.request, reservation.state = (
                    (reservation.path, reservation.backup),
                    request,
                    "installed",
                )
                if restart_clock:
                    self._end_after(reservation, request.duration)
                self._record(reservation, outcome)
                for tag in old:
                    await self._signalling.release(tag)
                self._review(reservation)
            return outcome

    async def cancel(self, request_id: str) -> Outcome:
        async with self._turn(request_id) as reservation:
            del self.by_id[request_id]
            self._unlist(reservation)
            self._domain.emit(Save(f"entry/{request_id}", None))
            for timer in (reservation.ending, reservation.repair):
                self._domain.tasks.cancel(timer)
            for tag in (reservation.path, reservation.backup):
                await self._signalling.release(tag)
            return reservation.outcome

    def records(self, renumbered: Mapping[str, str]) -> dict[str, Any]:
        records = {
            f"entry/{name}": self._saved(reservation)
            for name, reservation in self.by_id.items()
            if reservation.state in _LIVE
        }
        for fields in (record["request"] for record in records.values()):
            fields |= {key: renumbered.get(fields[key], fields[key]) for key in ("from", "to")}
        return records

    def restore(self, record: dict[str, Any]) -> None:
        metrics = self._domain.ted.metrics
        request, outcome = parse_request(record["request"], metrics), Outcome.from_json(record["outcome"], metrics)
        if "binding" in record:
            label, tunnel, through = record["binding"]
            request = replace(request, binding=Binding(label, tunnel, tuple(Waypoint(*each) for each in through)))
        reservation = self.by_id[outcome.id] = Reservation(request, outcome, record["state"])
        if request.duration:  # the clock may have started again too
            self._end_after(reservation, min(max(record["ends_at"] - self._domain.tasks.now, 1e-3), request.duration))
        self._record(reservation, outcome)
        self._review(reservation)

    def release_orphans(self) -> None:
        """After a crash: paths that were confirmed for a user who was never told."""
        for segment in self._signalling.segments:
            if segment.upstream is None and str(segment.flow.tag) not in self._by_path:
                self._domain.tasks.spawn(self._signalling.release(segment.flow.tag))

    def network_changed(self) -> None:
        for reservation in self.by_id.values():
            if reservation.repair and reservation.repair.background:
                self._review(reservation)

    @asynccontextmanager
    async def _turn(self, request_id: str) -> AsyncIterator[Reservation]:
        """One change at a time for each reservation."""
        while working := self.get(request_id).working:
            await working
        reservation = self.get(request_id)
        done = reservation.working = Future[None]()
        try:
            yield reservation
        finally:
            reservation.working = None
            done.resolve(None)
            self.on_settled(request_id)

    async def _negotiate(
        self, request: Request, owner: Tag | None = None, hold_only: bool = False, explain: bool = True
    ) -> Outcome:
        if request.protect:
            return await self._protection.pair(request, owner, explain)
        return await self._negotiator.negotiate(request, hold_only=hold_only, owner=owner, explain=explain)

    def _begin(self, reservation: Reservation) -> None:
        reservation.state = "installed"
        self._end_after(reservation, reservation.request.duration)
        self._record(reservation, reservation.outcome)
        self._review(reservation)

    def _record(self, reservation: Reservation, outcome: Outcome) -> None:
        self._unlist(reservation)
        reservation.outcome = outcome
        self._by_path.update({path: reservation for path in (outcome.path_id, outcome.backup_id) if path})
        if reservation.state in _LIVE and self._domain.settings.save_state:
            self._domain.emit(Save(f"entry/{outcome.id}", self._saved(reservation)))

    def _saved(self, reservation: Reservation) -> dict[str, Any]:
        metrics = self._domain.ted.metrics
        record = {"request": reservation.request.to_fields(metrics), "outcome": reservation.outcome.to_json(metrics)}
        binding = {"binding": astuple(reservation.request.binding)} if reservation.request.binding else {}
        return {**record, **binding, "state": reservation.state, "ends_at": reservation.ends_at}

    def _unlist(self, reservation: Reservation) -> None:
        for path in (reservation.outcome.path_id, reservation.outcome.backup_id):
            self._by_path.pop(path, None)

    def _end_after(self, reservation: Reservation, seconds: float | None) -> None:
        async def end() -> None:
            with suppress(InputError):  # its user was quicker
                await self.cancel(reservation.outcome.id)

        tasks = self._domain.tasks
        tasks.cancel(reservation.ending)
        if seconds:
            reservation.ends_at, reservation.ending = (
                tasks.now + seconds,
                tasks.after(seconds, lambda: tasks.spawn(end()), background=True),
            )

    def _fault(self, reservation: Reservation, path: Tag) -> str:
        if (segment := self._signalling.segments.find(path)) is None:
            return "its path is gone"
        if CUT in segment.totals:
            return f"a link of its path went down in AS {segment.totals[CUT]}"
        name = self._negotiator.broken_bound(reservation.request.bounds, segment.totals)
        return f"its path's {name} became {self._domain.ted.metrics[name].show(segment.totals[name])}" if name else ""

    def _on_news(self, tag: Tag, lost_because: str) -> None:
        if (reservation := self._by_path.get(str(tag))) is None:
            return
        if tag == reservation.path:
            segment = self._signalling.segments.find(tag)
            outcome = replace(
                reservation.outcome, values=_updated(reservation.outcome, segment.totals if segment else {})
            )
            if reason := lost_because or self._fault(reservation, tag):
                outcome = replace(outcome, found=False, reason=reason)
                reservation.state = {"held": "lost", "installed": "broken"}.get(reservation.state, reservation.state)
            self._record(reservation, outcome)
        if reservation.state == "lost":
            self._end_after(reservation, _LOST_LISTED_S)
            self._domain.tasks.spawn(self._signalling.release(tag))
        self._review(reservation)

    def _needs_repair(self, reservation: Reservation) -> bool:
        paths = (reservation.path, reservation.backup) if reservation.request.protect else (reservation.path,)
        return reservation.state == "broken" or (
            reservation.state == "installed" and any(self._fault(reservation, path) for path in paths)
        )

    def _review(self, reservation: Reservation) -> None:
        """Repair soon, if need be. High priority and a ready backup go first."""
        if self._needs_repair(reservation):
            urgent = reservation.request.priority == "high" or not self._fault(reservation, reservation.backup)
            reservation.retry_s = _FIRST_RETRY_S
            self._repair_after(reservation, 0 if urgent else _LOW_PRIORITY_WAITS_S, background=False)

    def _repair_after(self, reservation: Reservation, seconds: float, background: bool) -> None:
        tasks = self._domain.tasks
        tasks.cancel(reservation.repair)
        reservation.repair = tasks.after(
            seconds, lambda: tasks.spawn(self._repair(reservation.outcome.id)), background=background
        )

    async def _repair(self, request_id: str) -> None:
        with suppress(InputError):  # it was released meanwhile
            async with self._turn(request_id) as reservation:
                if self._needs_repair(reservation):
                    try:
                        await self._replace_path(reservation)
                        await self._replace_backup(reservation)
                    except InputError as error:  # its host has left, or another reservation has its packets, for now
                        if self._fault(reservation, reservation.path):
                            reservation.state = "broken"
                            self._record(reservation, replace(reservation.outcome, found=False, reason=str(error)))
                if self._needs_repair(reservation):
                    self._repair_after(reservation, reservation.retry_s, background=True)
                    reservation.retry_s = min(2 * reservation.retry_s, _LAST_RETRY_S)
                else:
                    reservation.repair = None

    async def _replace_path(self, reservation: Reservation) -> None:
        old, fault = reservation.path, self._fault(reservation, reservation.path)
        outcome = reservation.outcome if not fault else await self._take_backup(reservation)
        if outcome is None:
            first_try = reservation.retry_s == _FIRST_RETRY_S
            outcome = await self._negotiator.negotiate(
                reservation.request,
                owner=Tag.parse(reservation.outcome.id),
                explain=first_try,
                role=HoldAs.WORKING if reservation.request.protect else HoldAs.PLAIN,
            )
            if not outcome.found:
                cause = (reservation.outcome.reason or fault).partition("; ")[0]
                outcome = replace(
                    reservation.outcome,
                    reason=f"{cause}; {outcome.reason}" if first_try else reservation.outcome.reason,
                )
        works, spare = not self._fault(reservation, Tag.parse(outcome.path_id)), reservation.backup
        reservation.state = "installed" if works else "broken"
        self._record(reservation, replace(outcome, found=works, reason="" if works else outcome.reason or fault))
        # While a backup stands that could not be told to take over, the old path's switches lead the packets to it.
        kept = reservation.path if works or not self._fault(reservation, reservation.backup) else None
        for tag in {old, spare} - {kept, reservation.backup}:
            await self._signalling.release(tag)

    async def _take_backup(self, reservation: Reservation) -> Outcome | None:
        standby = self._signalling.segments.find(reservation.backup)
        if standby is None or self._fault(reservation, reservation.backup):
            return None
        try:
            await self._signalling.confirm(reservation.backup)
        except RequestRefused:
            if standby.flow.role == HoldAs.PLAIN:  # one that the first release saved has no rules, and carries nothing
                await self._signalling.release(reservation.backup)
            return None
        values = _updated(reservation.outcome, standby.totals)
        return replace(
            reservation.outcome, path_id=reservation.outcome.backup_id, backup_id="", values=values, optimal=False
        )

    async def _replace_backup(self, reservation: Reservation) -> None:
        if (
            reservation.request.protect
            and reservation.state == "installed"
            and self._fault(reservation, reservation.backup)
        ):
            await self._signalling.release(reservation.backup)
            backup = await self._protection.backup(reservation.request, reservation.outcome)
            self._record(reservation, replace(reservation.outcome, backup_id=backup.path_id if backup.found else ""))
            if not backup.found:  # this path may be the one that leaves no room for a second
                old, outcome = (
                    reservation.path,
                    await self._protection.pair(reservation.request, Tag.parse(reservation.outcome.id), False),
                )
                if outcome.found:
                    reservation.state = "installed"
                    self._record(reservation, outcome)
                    await self._signalling.release(old)


def _updated(outcome: Outcome, totals: Values) -> Values:
    return {name: value for name, value in {**outcome.values, **totals}.items() if name != CUT}
