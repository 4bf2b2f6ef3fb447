"""Routers' policies as reservations: making, changing and ending them, and keeping them through a restart."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any

from ...model.errors import InputError
from ...model.request import Binding, Request
from ...pcep.objects import NoPath, PcepObject
from ..reserving.domain_state import DomainState
from ..reserving.reservations import Reservation, Reservations
from ..runtime.events import Note, Save
from ..runtime.states import ReservationState
from ..settings import Rejected, RequestRefused
from ..tables.reachability import Reachability
from .constraints import UNSUPPORTED, Constraints, read_constraints
from .labels import Labels, tunnel_number
from .policy import Policy


class Bookings:
    def __init__(self, domain: DomainState, reservations: Reservations) -> None:
        self.policies: dict[str, dict[int, Policy]] = {}  # by router and serial
        self.by_reservation: dict[str, Policy] = {}
        self.by_label: dict[int, Policy] = {}
        self._domain, self._reservations = domain, reservations
        self._labels: Labels | None = None
        self._serial = 0

    def __iter__(self) -> Iterator[Policy]:
        return iter([policy for policies in self.policies.values() for policy in policies.values()])

    def of(self, router: str) -> list[Policy]:
        return list(self.policies.get(router, {}).values())

    def entry(self, policy: Policy) -> Reservation | None:
        return self._reservations.by_id.get(policy.reservation)

    def path_id(self, policy: Policy) -> str:
        entry = self.entry(policy)
        return entry.outcome.path_id if entry and entry.state is ReservationState.INSTALLED else ""

    def add(self, router: str, **fields: Any) -> Policy:
        """A new policy for the router. Raises RequestRefused at the limit."""
        policies, most = self.policies.setdefault(router, {}), self._domain.settings.policies_per_router
        if len(policies) >= most:
            raise RequestRefused(f"it has reached its limit of {most} policies")
        self._serial += 1
        policy = policies[self._serial] = Policy(self._serial, router, **fields)
        return policy

    def has(self, policy: Policy) -> bool:
        return policy.serial in self.policies[policy.router]

    async def book(self, policy: Policy, explain: bool = True) -> list[PcepObject]:
        """Make its reservation fit its constraints, or end that. Gives what a reply would say against it."""
        try:
            constraints = read_constraints(policy.constraints, policy.flags, self._domain.ted.metrics)
            against, reason = await self._reserve(policy, constraints, explain)
        except Rejected as rejected:
            against, reason, policy.state = [rejected.error], str(rejected), "refused"
        except RequestRefused as refusal:
            against, reason, policy.state = [NoPath.because(NoPath.UNAVAILABLE)], str(refusal), "waiting"
        else:
            policy.state = "waiting"
        if against:
            await self.release(policy)
        if explain or not against:
            policy.reason = reason
            booked = "; ".join(filter(None, (f"reservation {policy.reservation}, label {policy.label}", reason)))
            self.note(policy, f"no path: {reason}" if against else booked)
            self.save(policy)
        return against

    async def would_fit_alone(self, policy: Policy) -> bool:
        """Whether only other reservations stand in its way."""
        if policy.state != "waiting" or not policy.label:
            return False
        constraints = read_constraints(policy.constraints, policy.flags, self._domain.ted.metrics)
        request = self._requests_for(policy, constraints)[-1]
        if not request.rate or constraints.unmeetable:
            return False
        bounds = {"peak" if name == "bandwidth" else name: bound for name, bound in request.bounds.items()}
        outcome = await self._reservations.submit(
            replace(request, bounds=bounds, scheme=None), hold_only=True, explain=False
        )
        if outcome.found:
            await self._reservations.cancel(outcome.id)
        return outcome.found

    def is_booked_as_asked(self, policy: Policy) -> bool:
        with suppress(Rejected):
            constraints = read_constraints(policy.constraints, policy.flags, self._domain.ted.metrics)
            entry = self.entry(policy)
            return bool(
                entry and not constraints.unmeetable and entry.request in self._requests_for(policy, constraints)
            )
        return False

    def could_avoid_less(self, policy: Policy) -> bool:
        constraints = read_constraints(policy.constraints, policy.flags, self._domain.ted.metrics)
        entry = self.entry(policy)
        return bool(entry and entry.request.avoid != constraints.excluded)

    async def bind(self, policy: Policy, reservation: str) -> None:
        """Let a user's reservation be entered by the policy's label. Raises RequestRefused or InputError."""
        self._give_label(policy)
        outcome = await self._reservations.renegotiate(
            reservation, lambda now: replace(now, binding=Binding(policy.label))
        )
        if not outcome.found:
            raise RequestRefused(outcome.reason)
        self._link(policy, reservation)
        self.save(policy)

    async def release(self, policy: Policy) -> None:
        """A pushed reservation is its user's, so it only loses its label."""
        reservation = policy.reservation
        self._link(policy, "")
        with suppress(InputError):  # it has ended already
            if policy.color:
                await self._reservations.renegotiate(reservation, lambda request: replace(request, binding=None))
            else:
                await self._reservations.cancel(reservation)

    async def forget(self, policy: Policy, why: str) -> None:
        if self.has(policy):
            self.note(policy, why)
            self._domain.tasks.cancel(policy.expiry)
            del self.policies[policy.router][policy.serial]
            self._domain.emit(Save(f"policy/{policy.serial}", None))
            await self.release(policy)
            self.by_label.pop(policy.label, None)

    def note(self, policy: Policy, text: str) -> None:
        if text:
            self._domain.emit(Note(str(policy), text))

    def save(self, policy: Policy) -> None:
        if self._domain.settings.save_state and self.has(policy):
            self._domain.emit(Save(f"policy/{policy.serial}", policy.record()))

    def records(self) -> dict[str, Any]:
        return {f"policy/{policy.serial}": policy.record() for policy in self}

    def restore(self, records: dict[str, Any]) -> None:
        """Bring the saved policies back, after the reservations."""
        for policy in (Policy.restored(record) for key, record in records.items() if key.startswith("policy/")):
            self.policies.setdefault(policy.router, {})[policy.serial] = policy
            self._serial = max(self._serial, policy.serial)
            self.by_label |= {policy.label: policy} if policy.label else {}
            self._link(policy, policy.reservation)
        for name, entry in self._reservations.by_id.items():
            # A crash came between the two steps of `forget`, or before a policy's first save.
            if entry.request.binding and name not in self.by_reservation:
                orphan = Policy(0, "", reservation=name, color=int(not entry.request.binding.tunnel))
                self._domain.tasks.spawn(self.release(orphan))

    def describe(self, policy: Policy) -> dict[str, Any]:
        entry, metrics = self.entry(policy), self._domain.ted.metrics
        return {
            "router": policy.router,
            "name": policy.name,
            "state": str(entry.state) if entry else policy.state,
            "reason": (entry and entry.outcome.reason) or policy.reason,
            "label": policy.label or None,
            "reservation": policy.reservation or None,
            "request": entry.request.to_fields(metrics) if entry else None,
            "delegated": policy.delegated,
            "pushed": bool(policy.color),
        }

    async def _reserve(self, policy: Policy, constraints: Constraints, explain: bool) -> tuple[list[PcepObject], str]:
        graph, (source, destination) = self._domain.graph, (constraints.ends.source, constraints.ends.destination)
        if (start := graph.own_node(source)) is None:
            return [NoPath.because(NoPath.UNKNOWN_SOURCE)], f"{source} is no host or switch of this domain"
        if constraints.waypoints and graph.own_node(destination) is None:
            raise Rejected(UNSUPPORTED, f"{UNSUPPORTED}: across domains, an IRO may name only domains")
        if constraints.unmeetable or source == destination:
            return constraints.no_path(), f"no path {constraints} can have what it asks for"
        self._give_label(policy)
        for request in self._requests_for(policy, constraints):
            entry = self.entry(policy)
            if entry and (entry.request.source, entry.request.destination) != (source, destination):
                await self.release(policy)
            try:
                outcome = await (
                    self._reservations.renegotiate(policy.reservation, lambda _, wanted=request: wanted)  # type: ignore[misc]
                    if self.entry(policy)
                    else self._reservations.submit(request, hold_only=False, explain=explain)
                )
            except InputError as error:
                raise Rejected(UNSUPPORTED, f"{UNSUPPORTED}: {error}") from None
            if outcome.found:
                self._link(policy, outcome.id)
                return [], outcome.caveat
        unmet = [bound.metric for bound in outcome.refusal.bounds] if outcome.refusal else []
        is_known = graph.own_node(destination) is not None or self._domain.view.table(Reachability).sequence(
            start, destination
        )
        return constraints.no_path(unmet) if unmet or is_known else [
            NoPath.because(NoPath.UNKNOWN_DESTINATION)
        ], outcome.reason

    def _requests_for(self, policy: Policy, constraints: Constraints) -> list[Request]:
        own = self._domain.asn
        domains = (
            constraints.domains
            if own in constraints.domains or not constraints.domains
            else (own, *constraints.domains)
        )
        request = Request(
            constraints.ends.source,
            constraints.ends.destination,
            bounds=constraints.bounds,
            minimize=constraints.minimize,
            scheme=self._domain.settings.router_scheme,
            via=tuple(f"AS{asn}" for asn in dict.fromkeys(domains)),
            one_way=constraints.one_way,
            binding=Binding(policy.label, tunnel_number(policy.label), constraints.waypoints),
        )
        return [replace(request, avoid=tuple(dict.fromkeys(avoid))) for avoid in constraints.avoidances()]

    def _give_label(self, policy: Policy) -> None:
        self._labels = self._labels or Labels(self._domain.ted, *self._domain.settings.labels)
        if not policy.label:
            if (label := self._labels.take(self.by_label)) is None:
                raise RequestRefused("every label is in use; widen `labels`")
            policy.label, self.by_label[label] = label, policy

    def _link(self, policy: Policy, reservation: str) -> None:
        self.by_reservation.pop(policy.reservation, None)
        policy.reservation = reservation
        self.by_reservation |= {reservation: policy} if reservation else {}
