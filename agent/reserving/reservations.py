"""Users' reservations, from submission to release, and their repair. Only the source domain keeps these."""

from collections.abc import AsyncIterator, Callable, Mapping
from contextlib import asynccontextmanager, suppress
from dataclasses import astuple, dataclass, replace
from typing import Any, NamedTuple

from ...model.errors import InputError
from ...model.request import Binding, Request, Waypoint, parse_request
from ...model.results import Outcome
from ...pcep.extensions import HoldAs, Tag
from ..runtime.events import ReservationChanged, Save
from ..runtime.states import RESERVATION_TRANSITIONS, ReservationState, Trigger, next_state
from ..runtime.tasks import Future, Timer
from ..schemes import DEFAULT_SCHEME
from ..settings import RequestRefused
from .domain_state import DomainState
from .negotiator import Negotiator
from .protection import Protection
from .signalling import PathNews, Signalling

RESERVATION_KEYS = "entry/"
_LOST_LISTED_S = 600
_LOW_PRIORITY_WAITS_S, _FIRST_RETRY_S, _LAST_RETRY_S = 0.1, 0.25, 10


@dataclass(slots=True)
class Reservation:
    request: Request
    outcome: Outcome
    state: ReservationState = ReservationState.NEW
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

    @property
    def is_live(self) -> bool:
        return self.state in (ReservationState.INSTALLED, ReservationState.BROKEN)


class Settled(NamedTuple):
    """A change of a reservation, its release or an attempt at its repair is over."""

    id: str


def renumber(records: dict[str, Any], addresses: Mapping[str, str]) -> dict[str, Any]:
    """Gives hosts their new addresses in the saved reservations."""
    for fields in (record["request"] for key, record in records.items() if key.startswith(RESERVATION_KEYS)):
        fields |= {key: addresses.get(fields[key], fields[key]) for key in ("from", "to")}
    return records


class Reservations:
    def __init__(self, domain: DomainState, negotiator: Negotiator, signalling: Signalling) -> None:
        self.by_id: dict[str, Reservation] = {}
        self._domain, self._emit = domain, domain.emit
        self._negotiator = negotiator
        self._signalling = signalling
        self._protection = Protection(domain, negotiator, signalling)
        self._by_path: dict[str, Reservation] = {}
        self._pending = 0
        domain.bus.subscribe(PathNews, self._on_news)

    def get(self, request_id: str) -> Reservation:
        if request_id not in self.by_id:
            raise InputError(f"there is no reservation {request_id[:100]!r}", "id")
        return self.by_id[request_id]

    async def submit(self, request: Request, hold_only: bool, explain: bool = True) -> Outcome:
        """Reserve or hold a path. Raises InputError for a request that makes no sense. A refusal is an outcome."""
        if hold_only and request.protect:
            raise InputError("a protected path is reserved in one step; it cannot be only held", "protect")
        self._pending += 1
        try:
            if self._pending > (most := self._domain.settings.pending_requests):
                reason = f"the limit of {most} pending requests is reached"
                outcome = Outcome("", request.scheme or DEFAULT_SCHEME, False, reason=reason)
            else:
                outcome = await self._negotiate(request, None, hold_only, explain)
        finally:
            self._pending -= 1
        reservation = Reservation(request, outcome)
        if outcome.found:
            self.by_id[outcome.id] = reservation
            self._move(reservation, Trigger.HOLD, outcome) if hold_only else self._begin(reservation)
        else:
            self._move(reservation, Trigger.REFUSE, outcome)
        return outcome

    async def commit(self, request_id: str) -> Outcome:
        async with self._turn(request_id) as reservation:
            if reservation.state is ReservationState.HELD:
                with suppress(RequestRefused):  # `_on_news` has the reason
                    await self._signalling.confirm(reservation.path)
                    if reservation.outcome.found:  # or it broke a bound meanwhile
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
            if not reservation.is_live:
                raise InputError(f"{request_id} is {reservation.state}, and only a live reservation can be changed")
            request = changed(reservation.request)
            outcome = await self._negotiate(request, Tag.parse(request_id))
            if outcome.found:
                old, reservation.request = (reservation.path, reservation.backup), request
                if restart_clock:
                    self._end_after(reservation, request.duration)
                self._move(reservation, Trigger.INSTALL, outcome)
                for tag in old:
                    await self._signalling.release(tag)
                self._review(reservation)
            return outcome

    async def cancel(self, request_id: str) -> Outcome:
        async with self._turn(request_id) as reservation:
            del self.by_id[request_id]
            self._move(reservation, Trigger.RELEASE, reservation.outcome)
            self._emit(Save(RESERVATION_KEYS + request_id, None))
            for timer in (reservation.ending, reservation.repair):
                self._domain.tasks.cancel(timer)
            for tag in (reservation.path, reservation.backup):
                await self._signalling.release(tag)
            return reservation.outcome

    def records(self, renumbered: Mapping[str, str]) -> dict[str, Any]:
        records = {RESERVATION_KEYS + name: self._saved(each) for name, each in self.by_id.items() if each.is_live}
        return renumber(records, renumbered)

    def restore(self, record: dict[str, Any]) -> None:
        metrics = self._domain.ted.metrics
        request, outcome = parse_request(record["request"], metrics), Outcome.from_json(record["outcome"], metrics)
        if "binding" in record:
            label, tunnel, through = record["binding"]
            request = replace(request, binding=Binding(label, tunnel, tuple(Waypoint(*each) for each in through)))
        reservation = self.by_id[outcome.id] = Reservation(request, outcome, ReservationState(record["state"]))
        if request.duration:  # the clock may have started again too
            self._end_after(reservation, min(max(record["ends_at"] - self._domain.tasks.now, 1e-3), request.duration))
        self._record(reservation, outcome)
        self._emit(ReservationChanged(ReservationState.NEW, reservation.state, request, outcome))
        self._review(reservation)

    def release_orphans(self) -> None:
        """After a crash, release the paths that were confirmed for a user who was never told."""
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
            self._emit(Settled(request_id))

    async def _negotiate(
        self, request: Request, owner: Tag | None, hold_only: bool = False, explain: bool = True
    ) -> Outcome:
        if request.protect:
            return await self._protection.pair(request, owner, explain)
        return await self._negotiator.reserve(request, owner, HoldAs(at_once=not hold_only), explain)

    def _begin(self, reservation: Reservation) -> None:
        self._end_after(reservation, reservation.request.duration)
        self._move(reservation, Trigger.INSTALL, reservation.outcome)
        self._review(reservation)

    def _move(self, reservation: Reservation, trigger: Trigger, outcome: Outcome) -> None:
        before, old = reservation.state, reservation.outcome
        reservation.state = next_state(RESERVATION_TRANSITIONS, before, trigger)
        self._record(reservation, outcome)
        if (before, old.path_id, old.backup_id) != (reservation.state, outcome.path_id, outcome.backup_id):
            self._emit(ReservationChanged(before, reservation.state, reservation.request, outcome))

    def _record(self, reservation: Reservation, outcome: Outcome) -> None:
        for path in (reservation.outcome.path_id, reservation.outcome.backup_id):
            self._by_path.pop(path, None)
        reservation.outcome = outcome
        if outcome.id in self.by_id:
            self._by_path.update({path: reservation for path in (outcome.path_id, outcome.backup_id) if path})
        if reservation.is_live and self._domain.settings.save_state:
            self._emit(Save(RESERVATION_KEYS + outcome.id, self._saved(reservation)))

    def _saved(self, reservation: Reservation) -> dict[str, Any]:
        metrics, request = self._domain.ted.metrics, reservation.request
        record = {"request": request.to_fields(metrics), "outcome": reservation.outcome.to_json(metrics)}
        binding = {"binding": astuple(request.binding)} if request.binding else {}
        return {**record, **binding, "state": str(reservation.state), "ends_at": reservation.ends_at}

    def _end_after(self, reservation: Reservation, seconds: float | None) -> None:
        async def end() -> None:
            with suppress(InputError):  # its user was quicker
                await self.cancel(reservation.outcome.id)

        tasks = self._domain.tasks
        tasks.cancel(reservation.ending)
        if seconds:
            reservation.ends_at = tasks.now + seconds
            reservation.ending = tasks.after(seconds, lambda: tasks.spawn(end()), background=True)

    def _fault(self, reservation: Reservation, path: Tag) -> str:
        if (segment := self._signalling.segments.find(path)) is None:
            return "its path is gone"
        if segment.cut_in:
            return f"a link of its path went down in AS {segment.cut_in}"
        name = self._negotiator.broken_bound(reservation.request.bounds, segment.totals)
        return f"its path's {name} became {self._domain.ted.metrics[name].show(segment.totals[name])}" if name else ""

    def _on_news(self, tag: Tag, lost_because: str) -> None:
        if (reservation := self._by_path.get(str(tag))) is None:
            return
        if tag == reservation.path:
            outcome, segment = reservation.outcome, self._signalling.segments.find(tag)
            outcome = replace(outcome, values={**outcome.values, **(segment.totals if segment else {})})
            if reason := lost_because or self._fault(reservation, tag):
                self._move(reservation, Trigger.FAIL, replace(outcome, found=False, reason=reason))
            else:
                self._record(reservation, outcome)
        if reservation.state is ReservationState.LOST:
            self._end_after(reservation, _LOST_LISTED_S)
            self._domain.tasks.spawn(self._signalling.release(tag))
        self._review(reservation)

    def _needs_repair(self, reservation: Reservation) -> bool:
        paths = (reservation.path, reservation.backup) if reservation.request.protect else (reservation.path,)
        is_broken = reservation.state is ReservationState.BROKEN
        return is_broken or (reservation.is_live and any(self._fault(reservation, path) for path in paths))

    def _review(self, reservation: Reservation) -> None:
        """Repair soon, if need be. High priority and a ready backup go first."""
        if self._needs_repair(reservation):
            urgent = reservation.request.priority == "high" or not self._fault(reservation, reservation.backup)
            reservation.retry_s = _FIRST_RETRY_S
            self._repair_after(reservation, 0 if urgent else _LOW_PRIORITY_WAITS_S, background=False)

    def _repair_after(self, reservation: Reservation, seconds: float, background: bool) -> None:
        tasks, name = self._domain.tasks, reservation.outcome.id
        tasks.cancel(reservation.repair)
        reservation.repair = tasks.after(seconds, lambda: tasks.spawn(self._repair(name)), background=background)

    async def _repair(self, request_id: str) -> None:
        with suppress(InputError):  # it was released meanwhile
            async with self._turn(request_id) as broken:
                if self._needs_repair(broken):
                    try:
                        await self._replace_path(broken)
                        await self._replace_backup(broken)
                    except InputError as error:  # its host has left, or another reservation has its packets, for now
                        if self._fault(broken, broken.path):
                            self._move(broken, Trigger.FAIL, replace(broken.outcome, found=False, reason=str(error)))
                if self._needs_repair(broken):
                    self._repair_after(broken, broken.retry_s, background=True)
                    broken.retry_s = min(2 * broken.retry_s, _LAST_RETRY_S)
                else:
                    broken.repair = None

    async def _replace_path(self, broken: Reservation) -> None:
        old, fault = broken.path, self._fault(broken, broken.path)
        outcome = broken.outcome if not fault else await self._take_backup(broken)
        if outcome is None:
            first_try = broken.retry_s == _FIRST_RETRY_S
            how = HoldAs(HoldAs.WORKING if broken.request.protect else HoldAs.PLAIN, at_once=True)
            outcome = await self._negotiator.reserve(broken.request, Tag.parse(broken.outcome.id), how, first_try)
            if not outcome.found:
                known = broken.outcome.reason
                reason = f"{(known or fault).partition('; ')[0]}; {outcome.reason}" if first_try else known
                outcome = replace(broken.outcome, reason=reason)
        works, spare = not self._fault(broken, Tag.parse(outcome.path_id)), broken.backup
        outcome = replace(outcome, found=works, reason="" if works else outcome.reason or fault)
        self._move(broken, Trigger.INSTALL if works else Trigger.FAIL, outcome)
        # While a backup stands that could not be told of the failover, the old path's switches lead the packets to it.
        kept = broken.path if works or not self._fault(broken, broken.backup) else None
        for tag in {old, spare} - {kept, broken.backup}:
            await self._signalling.release(tag)

    async def _take_backup(self, broken: Reservation) -> Outcome | None:
        standby = self._signalling.segments.find(broken.backup)
        if standby is None or self._fault(broken, broken.backup):
            return None
        try:
            await self._signalling.confirm(broken.backup)
        except RequestRefused:
            if standby.flow.role == HoldAs.PLAIN:  # it has no rules, and carries nothing
                await self._signalling.release(broken.backup)
            return None
        values = {**broken.outcome.values, **standby.totals}
        return replace(broken.outcome, path_id=broken.outcome.backup_id, backup_id="", values=values, optimal=False)

    async def _replace_backup(self, reservation: Reservation) -> None:
        request, is_installed = reservation.request, reservation.state is ReservationState.INSTALLED
        if request.protect and is_installed and self._fault(reservation, reservation.backup):
            await self._signalling.release(reservation.backup)
            backup = await self._protection.backup(request, reservation.outcome)
            protected = replace(reservation.outcome, backup_id=backup.path_id if backup.found else "")
            self._move(reservation, Trigger.INSTALL if protected.found else Trigger.FAIL, protected)
            if not backup.found:  # this path may be the one that leaves no room for a second
                old, owner = reservation.path, Tag.parse(reservation.outcome.id)
                if (outcome := await self._protection.pair(request, owner, explain=False)).found:
                    self._move(reservation, Trigger.INSTALL, outcome)
                    await self._signalling.release(old)
