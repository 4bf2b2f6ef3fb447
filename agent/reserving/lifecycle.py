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
from ..settings import Refused
from .admission import Negotiator
from .domain_state import DomainState
from .held_paths import CUT
from .protection import Protector
from .signalling import Reservations

_LIVE = "installed", "broken"
_LOST_LISTED_S = 600
_LOW_PRIORITY_WAITS_S, _FIRST_RETRY_S, _LAST_RETRY_S = 0.1, 0.25, 10


@dataclass(slots=True)
class Entry:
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


class Requests:
    on_settled: Callable[[str], None]  # a change, a release or an attempt at repair is over

    def __init__(self, domain: DomainState, negotiator: Negotiator, reservations: Reservations) -> None:
        self.entries: dict[str, Entry] = {}
        self._domain = domain
        self._negotiator = negotiator
        self._reservations = reservations
        self._protector = Protector(domain, negotiator, reservations)
        self._by_path: dict[str, Entry] = {}
        self._pending = 0
        reservations.on_news = self._on_news

    def entry(self, request_id: str) -> Entry:
        if request_id not in self.entries:
            raise InputError(f"there is no reservation {request_id[:100]!r}", "id")
        return self.entries[request_id]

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
            entry = self.entries[outcome.id] = Entry(request, outcome, "held")
            self._record(entry, outcome) if hold_only else self._begin(entry)
        return outcome

    async def commit(self, request_id: str) -> Outcome:
        async with self._turn(request_id) as entry:
            if entry.state == "held":
                with suppress(Refused):  # `_on_news` has the reason
                    await self._reservations.confirm(entry.path)
                    self._begin(entry)
            return entry.outcome

    async def modify(self, request_id: str, changes: dict[str, Any]) -> Outcome:
        def changed(request: Request) -> Request:
            if request.binding and request.binding.tunnel:
                raise InputError(f"{request_id} is a router's policy; change it on the router")
            if fixed := changes.keys() & {"from", "to", "protocol", "port"}:
                raise InputError(f"{min(fixed)} cannot be changed; make a new reservation")
            metrics = self._domain.known.metrics
            fields = request.to_fields(metrics) | {"bandwidth" if key == "bw" else key: changes[key] for key in changes}
            wanted = parse_request({key: value for key, value in fields.items() if value is not None}, metrics)
            return replace(wanted, binding=request.binding)

        return await self.renegotiate(request_id, changed, restart_clock="duration" in changes)

    async def renegotiate(
        self, request_id: str, changed: Callable[[Request], Request], restart_clock: bool = False
    ) -> Outcome:
        """The new path is made before the old one is broken. If there is none, the old one stays."""
        async with self._turn(request_id) as entry:
            if entry.state not in _LIVE:
                raise InputError(f"{request_id} is {entry.state}, and only a live reservation can be changed")
            request = changed(entry.request)
            outcome = await self._negotiate(request, Tag.parse(request_id))
            if outcome.found:
                old, entry.request, entry.state = (entry.path, entry.backup), request, "installed"
                if restart_clock:
                    self._end_after(entry, request.duration)
                self._record(entry, outcome)
                for tag in old:
                    await self._reservations.release(tag)
                self._review(entry)
            return outcome

    async def cancel(self, request_id: str) -> Outcome:
        async with self._turn(request_id) as entry:
            del self.entries[request_id]
            self._unlist(entry)
            self._domain.emit(Save(f"entry/{request_id}", None))
            for timer in (entry.ending, entry.repair):
                self._domain.tasks.cancel(timer)
            for tag in (entry.path, entry.backup):
                await self._reservations.release(tag)
            return entry.outcome

    def records(self, renumbered: Mapping[str, str]) -> dict[str, Any]:
        records = {f"entry/{name}": self._saved(entry) for name, entry in self.entries.items() if entry.state in _LIVE}
        for fields in (record["request"] for record in records.values()):
            fields |= {key: renumbered.get(fields[key], fields[key]) for key in ("from", "to")}
        return records

    def restore(self, record: dict[str, Any]) -> None:
        metrics = self._domain.known.metrics
        request, outcome = parse_request(record["request"], metrics), Outcome.from_json(record["outcome"], metrics)
        if "binding" in record:
            label, tunnel, through = record["binding"]
            request = replace(request, binding=Binding(label, tunnel, tuple(Waypoint(*each) for each in through)))
        entry = self.entries[outcome.id] = Entry(request, outcome, record["state"])
        if request.duration:  # the clock may have started again too
            self._end_after(entry, min(max(record["ends_at"] - self._domain.tasks.now, 1e-3), request.duration))
        self._record(entry, outcome)
        self._review(entry)

    def release_orphans(self) -> None:
        """After a crash: paths that were confirmed for a user who was never told."""
        for crossing in self._reservations.crossings:
            if crossing.upstream is None and str(crossing.flow.tag) not in self._by_path:
                self._domain.tasks.spawn(self._reservations.release(crossing.flow.tag))

    def network_changed(self) -> None:
        for entry in self.entries.values():
            if entry.repair and entry.repair.background:
                self._review(entry)

    @asynccontextmanager
    async def _turn(self, request_id: str) -> AsyncIterator[Entry]:
        """One change at a time for each reservation."""
        while working := self.entry(request_id).working:
            await working
        entry = self.entry(request_id)
        done = entry.working = Future[None]()
        try:
            yield entry
        finally:
            entry.working = None
            done.resolve(None)
            self.on_settled(request_id)

    async def _negotiate(
        self, request: Request, owner: Tag | None = None, hold_only: bool = False, explain: bool = True
    ) -> Outcome:
        if request.protect:
            return await self._protector.pair(request, owner, explain)
        return await self._negotiator.negotiate(request, hold_only=hold_only, owner=owner, explain=explain)

    def _begin(self, entry: Entry) -> None:
        entry.state = "installed"
        self._end_after(entry, entry.request.duration)
        self._record(entry, entry.outcome)
        self._review(entry)

    def _record(self, entry: Entry, outcome: Outcome) -> None:
        self._unlist(entry)
        entry.outcome = outcome
        self._by_path.update({path: entry for path in (outcome.path_id, outcome.backup_id) if path})
        if entry.state in _LIVE and self._domain.settings.save_state:
            self._domain.emit(Save(f"entry/{outcome.id}", self._saved(entry)))

    def _saved(self, entry: Entry) -> dict[str, Any]:
        metrics = self._domain.known.metrics
        record = {"request": entry.request.to_fields(metrics), "outcome": entry.outcome.to_json(metrics)}
        binding = {"binding": astuple(entry.request.binding)} if entry.request.binding else {}
        return {**record, **binding, "state": entry.state, "ends_at": entry.ends_at}

    def _unlist(self, entry: Entry) -> None:
        for path in (entry.outcome.path_id, entry.outcome.backup_id):
            self._by_path.pop(path, None)

    def _end_after(self, entry: Entry, seconds: float | None) -> None:
        async def end() -> None:
            with suppress(InputError):  # its user was quicker
                await self.cancel(entry.outcome.id)

        tasks = self._domain.tasks
        tasks.cancel(entry.ending)
        if seconds:
            entry.ends_at, entry.ending = (
                tasks.now + seconds,
                tasks.after(seconds, lambda: tasks.spawn(end()), background=True),
            )

    def _fault(self, entry: Entry, path: Tag) -> str:
        if (crossing := self._reservations.crossings.find(path)) is None:
            return "its path is gone"
        if CUT in crossing.totals:
            return f"a link of its path went down in AS {crossing.totals[CUT]}"
        name = self._negotiator.broken_bound(entry.request.bounds, crossing.totals)
        return (
            f"its path's {name} became {self._domain.known.metrics[name].show(crossing.totals[name])}" if name else ""
        )

    def _on_news(self, tag: Tag, lost_because: str) -> None:
        if (entry := self._by_path.get(str(tag))) is None:
            return
        if tag == entry.path:
            crossing = self._reservations.crossings.find(tag)
            outcome = replace(entry.outcome, values=_updated(entry.outcome, crossing.totals if crossing else {}))
            if reason := lost_because or self._fault(entry, tag):
                outcome = replace(outcome, found=False, reason=reason)
                entry.state = {"held": "lost", "installed": "broken"}.get(entry.state, entry.state)
            self._record(entry, outcome)
        if entry.state == "lost":
            self._end_after(entry, _LOST_LISTED_S)
            self._domain.tasks.spawn(self._reservations.release(tag))
        self._review(entry)

    def _needs_repair(self, entry: Entry) -> bool:
        paths = (entry.path, entry.backup) if entry.request.protect else (entry.path,)
        return entry.state == "broken" or (
            entry.state == "installed" and any(self._fault(entry, path) for path in paths)
        )

    def _review(self, entry: Entry) -> None:
        """Repair soon, if need be. High priority and a ready backup go first."""
        if self._needs_repair(entry):
            urgent = entry.request.priority == "high" or not self._fault(entry, entry.backup)
            entry.retry_s = _FIRST_RETRY_S
            self._repair_after(entry, 0 if urgent else _LOW_PRIORITY_WAITS_S, background=False)

    def _repair_after(self, entry: Entry, seconds: float, background: bool) -> None:
        tasks = self._domain.tasks
        tasks.cancel(entry.repair)
        entry.repair = tasks.after(seconds, lambda: tasks.spawn(self._repair(entry.outcome.id)), background=background)

    async def _repair(self, request_id: str) -> None:
        with suppress(InputError):  # it was released meanwhile
            async with self._turn(request_id) as entry:
                if self._needs_repair(entry):
                    try:
                        await self._replace_path(entry)
                        await self._replace_backup(entry)
                    except InputError as error:  # its host has left, or another reservation has its packets, for now
                        if self._fault(entry, entry.path):
                            entry.state = "broken"
                            self._record(entry, replace(entry.outcome, found=False, reason=str(error)))
                if self._needs_repair(entry):
                    self._repair_after(entry, entry.retry_s, background=True)
                    entry.retry_s = min(2 * entry.retry_s, _LAST_RETRY_S)
                else:
                    entry.repair = None

    async def _replace_path(self, entry: Entry) -> None:
        old, fault = entry.path, self._fault(entry, entry.path)
        outcome = entry.outcome if not fault else await self._take_backup(entry)
        if outcome is None:
            first_try = entry.retry_s == _FIRST_RETRY_S
            outcome = await self._negotiator.negotiate(
                entry.request,
                owner=Tag.parse(entry.outcome.id),
                explain=first_try,
                role=HoldAs.WORKING if entry.request.protect else HoldAs.PLAIN,
            )
            if not outcome.found:
                cause = (entry.outcome.reason or fault).partition("; ")[0]
                outcome = replace(
                    entry.outcome, reason=f"{cause}; {outcome.reason}" if first_try else entry.outcome.reason
                )
        works, spare = not self._fault(entry, Tag.parse(outcome.path_id)), entry.backup
        entry.state = "installed" if works else "broken"
        self._record(entry, replace(outcome, found=works, reason="" if works else outcome.reason or fault))
        # While a backup stands that could not be told to take over, the old path's switches lead the packets to it.
        kept = entry.path if works or not self._fault(entry, entry.backup) else None
        for tag in {old, spare} - {kept, entry.backup}:
            await self._reservations.release(tag)

    async def _take_backup(self, entry: Entry) -> Outcome | None:
        standby = self._reservations.crossings.find(entry.backup)
        if standby is None or self._fault(entry, entry.backup):
            return None
        try:
            await self._reservations.confirm(entry.backup)
        except Refused:
            if standby.flow.role == HoldAs.PLAIN:  # one that the first release saved has no rules, and carries nothing
                await self._reservations.release(entry.backup)
            return None
        values = _updated(entry.outcome, standby.totals)
        return replace(entry.outcome, path_id=entry.outcome.backup_id, backup_id="", values=values, optimal=False)

    async def _replace_backup(self, entry: Entry) -> None:
        if entry.request.protect and entry.state == "installed" and self._fault(entry, entry.backup):
            await self._reservations.release(entry.backup)
            backup = await self._protector.backup(entry.request, entry.outcome)
            self._record(entry, replace(entry.outcome, backup_id=backup.path_id if backup.found else ""))
            if not backup.found:  # this path may be the one that leaves no room for a second
                old, outcome = entry.path, await self._protector.pair(entry.request, Tag.parse(entry.outcome.id), False)
                if outcome.found:
                    entry.state = "installed"
                    self._record(entry, outcome)
                    await self._reservations.release(old)


def _updated(outcome: Outcome, totals: Values) -> Values:
    return {name: value for name, value in {**outcome.values, **totals}.items() if name != CUT}
