"""A request that is sent again with the same key gets the first one's reservation, even after a restart."""

from hashlib import sha256
from typing import Any

from ...model.errors import InputError
from ...model.request import Request
from ...model.results import Outcome
from ..runtime.events import Save
from ..runtime.tasks import Future
from .domain_state import DomainState
from .reservations import Reservations

KEY = "Idempotency-Key"
_MOST_ENDED = 100_000


class Retries:
    """A key is kept while its reservation lives, and then until it is the oldest of too many. A refusal keeps none."""

    def __init__(self, domain: DomainState, reservations: Reservations) -> None:
        self._domain, self._reservations = domain, reservations
        self._made: dict[str, dict[str, str]] = {}  # the request's digest, and the reservation's id
        self._under_way: dict[str, Future[None]] = {}

    async def submit(self, key: str, request: Request, hold_only: bool) -> Outcome:
        while first := self._under_way.get(key):
            await first
        fields = sorted(request.to_fields(self._domain.ted.metrics).items())
        digest = sha256(repr((fields, hold_only)).encode()).hexdigest()
        if made := self._made.get(key):
            if made["request"] != digest:
                raise InputError(f"this {KEY} was used for another request", KEY)
            if entry := self._reservations.by_id.get(made["id"]):
                return entry.outcome
            return Outcome(
                made["id"], made["scheme"], False, reason=f"this request became {made['id']}, which has ended since"
            )
        done = self._under_way[key] = Future[None]()
        try:
            outcome = await self._reservations.submit(request, hold_only)
        finally:
            del self._under_way[key]
            done.resolve(None)
        if outcome.found:  # saved in the same event as the reservation, and so in the same transaction
            self._made[key] = {"request": digest, "id": outcome.id, "scheme": outcome.scheme}
            self._domain.emit(Save(f"key/{key}", self._made[key]))
            self._forget_the_oldest()
        return outcome

    def records(self) -> dict[str, Any]:
        return {f"key/{key}": made for key, made in self._made.items()}

    def restore(self, records: dict[str, Any]) -> None:
        self._made = {name.removeprefix("key/"): made for name, made in records.items() if name.startswith("key/")}

    def _forget_the_oldest(self) -> None:
        if len(self._made) > _MOST_ENDED + len(self._reservations.by_id):
            key = next(key for key, made in self._made.items() if made["id"] not in self._reservations.by_id)
            del self._made[key]
            self._domain.emit(Save(f"key/{key}", None))
