"""All of a domain's routers. What concerns one of them is done in order, one thing at a time."""

import struct
from collections import Counter
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

from ...model.errors import InputError, unknown
from ...model.results import Outcome
from ...pcep.messages import Message
from ...pcep.stateful import Capabilities
from ...pcep.wire import Malformed
from ..reserving.domain_state import DomainState
from ..reserving.reservations import Reservations, Settled
from ..runtime.events import RouterId
from ..runtime.peers import FromRouter
from ..runtime.states import ReservationState
from ..runtime.tasks import Future, Timer
from ..settings import RequestRefused
from .bookings import Bookings
from .constraints import MALFORMED
from .policy import Policy
from .router_session import RouterSession, Work

_SOON_S, _RETRY_S = 0.05, 5
_MESSAGES_A_POLICY = 4  # that may wait for their turn


class RouterSessions:
    def __init__(self, domain: DomainState, reservations: Reservations) -> None:
        self.bookings = Bookings(domain, reservations)
        self._domain, self._reservations = domain, reservations
        self._sessions: dict[str, RouterSession] = {}
        self._last_in_line: dict[str, Future[None]] = {}
        self._in_line: Counter[str] = Counter()
        self._retries: dict[str, Timer] = {}
        domain.bus.subscribe(Settled, self._settled)
        domain.bus.subscribe(FromRouter, self.receive)

    def restore(self, records: dict[str, Any]) -> None:
        self.bookings.restore(records)
        for policy in self.bookings:
            self._expire(policy)

    def peer_changed(self, peer: RouterId, up: bool) -> None:
        router = peer.address
        if old := self._sessions.pop(router, None):
            old.end()
            self._in_turn(router, lambda: self._part(router))
        if up:
            session = RouterSession(
                self._domain, self.bookings, peer, router, partial(self._in_turn, router), self._expire
            )
            self._sessions[router] = session
            try:
                session.can = Capabilities.read(self._domain.peers.tlvs_in_open(peer))
            except (Malformed, struct.error):
                session.can = Capabilities(fault=MALFORMED)
            if session.can.fault:
                session.fail(session.can.fault, closing=f"its Open earns {session.can.fault}")

            async def begin() -> None:
                session.begin()

            self._in_turn(router, begin)

    def receive(self, peer: RouterId, message: Message) -> None:
        session = self._sessions[peer.address]

        async def take() -> None:
            if not session.ended:
                await session.take(message)
                self._retry_after(session.router, _RETRY_S)

        self._in_turn(session.router, take)
        if self._in_line[session.router] > _MESSAGES_A_POLICY * self._domain.settings.policies_per_router:
            self._domain.peers.close(peer, "it asks faster than paths can be found")

    async def push(self, reservation: str, router: str, color: int) -> Outcome:
        """Give a reservation to a router (RFC 8281). Raises InputError for a bad call; a refusal is an outcome."""
        entry, graph, routers = self._reservations.get(reservation), self._domain.graph, self._domain.settings.routers
        if router not in routers:
            raise unknown("router", router, routers, "router")
        if policy := self.bookings.by_reservation.get(reservation):
            raise InputError(f"router {policy.router} has {reservation} already")
        if router in graph.hosts and entry.request.source not in (router, graph.nodes[graph.hosts[router]].name):
            raise InputError(f"{reservation} starts at {entry.request.source}, so router {router} cannot send into it")
        session, made = self._sessions.get(router), list[Policy]()
        answer = Future[str]()

        async def initiate() -> None:
            nonlocal answer
            try:
                if session is None or session.ended or not session.can.initiates:
                    raise RequestRefused(
                        "it does not take paths from a PCE" if session else "there is no session with it"
                    )
                if reservation in self.bookings.by_reservation:
                    raise RequestRefused("the reservation was pushed meanwhile")
                made.append(policy := self.bookings.add(router, name=f"interqos-{reservation}", color=color or 1))
                await self.bookings.bind(policy, reservation)
                policy.color = color or policy.label
                self.bookings.save(policy)
                answer = session.initiate(policy)
            except (RequestRefused, InputError) as refusal:
                answer.resolve(str(refusal))

        await self._in_turn(router, initiate)
        if refusal := await answer:
            if made:
                await self._in_turn(router, lambda: self.bookings.forget(made[0], f"not pushed: {refusal}"))
            return replace(entry.outcome, found=False, reason=f"router {router} did not get it: {refusal}")
        return entry.outcome

    def _in_turn(self, router: str, work: Work) -> Future[None]:
        before = self._last_in_line.get(router)

        async def wait_and_work() -> None:
            with suppress(Exception):  # that was a bug, and has been raised where it happened
                await before if before else None
            self._in_line[router] -= 1
            await work()

        self._in_line[router] += 1
        self._last_in_line[router] = self._domain.tasks.spawn(wait_and_work())
        return self._last_in_line[router]

    async def _part(self, router: str) -> None:
        for policy in self.bookings.of(router):
            policy.request_id, policy.number, policy.delegated, policy.told = 0, 0, False, None
            if policy.unanswered:
                policy.unanswered = None
                await self.bookings.forget(policy, "the session ended while its request waited")
            elif not (policy.expiry and policy.expiry.callback):
                self._expire(policy)

    def _expire(self, policy: Policy) -> None:
        tasks, seconds = self._domain.tasks, self._domain.settings.router_state_s

        async def end() -> None:
            if policy.expiry is timer and not policy.number and not (policy.color and self.bookings.entry(policy)):
                await self.bookings.forget(policy, f"the router has not reported it for {seconds:g} s")

        tasks.cancel(policy.expiry)
        timer = policy.expiry = tasks.after(seconds, lambda: self._in_turn(policy.router, end), background=True)

    def _settled(self, reservation: str) -> None:
        if policy := self.bookings.by_reservation.get(reservation):
            self._in_turn(policy.router, lambda: self._reconcile(policy))
        for router in self._sessions:  # bandwidth may have come free
            self._retry_after(router, _SOON_S)

    async def _reconcile(self, policy: Policy) -> None:
        bookings, session = self.bookings, self._sessions.get(policy.router)
        if not (bookings.has(policy) and policy.reservation):
            return None
        if (entry := bookings.entry(policy)) is None:
            await bookings.release(policy)
            policy.state, policy.reason = "released", "the reservation was ended at the controller"
            bookings.save(policy)
            if policy.color:
                self._expire(policy)
                return await session.withdraw(policy) if session else None
        elif entry.state is ReservationState.BROKEN and not policy.color and bookings.could_avoid_less(policy):
            await bookings.release(policy)
            await bookings.book(policy)
        return session.tell(policy) if session else None

    def _waiting(self, router: str) -> list[Policy]:
        policies = self.bookings.of(router)
        return [
            each
            for each in policies
            if each.state == "waiting" and (each.number or each.unanswered) and not each.reservation
        ]

    def _retry_after(self, router: str, seconds: float) -> None:
        """Bandwidth also comes free in other domains, and they do not say so."""

        async def retry() -> None:
            for policy in self._waiting(router):
                await self.bookings.book(policy, explain=False)
                if session := self._sessions.get(router):
                    session.tell(policy)
            if self._waiting(router):
                self._retry_after(router, _RETRY_S)

        tasks, timer = self._domain.tasks, self._retries.get(router)
        if not (timer and timer.callback) or (seconds == _SOON_S and timer.background):
            tasks.cancel(timer)
            self._retries[router] = tasks.after(
                seconds, lambda: self._in_turn(router, retry), background=seconds > _SOON_S
            )
