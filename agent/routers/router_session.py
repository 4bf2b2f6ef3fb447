"""One session with one router: its requests and reports in, and our replies and updates out."""

from collections.abc import Callable, Coroutine
from dataclasses import replace
from itertools import count
from typing import Any

from ...pcep import stateful
from ...pcep.envelope import Envelope, Item, Reassembler
from ...pcep.messages import Message, MessageType
from ...pcep.objects import (
    Bandwidth,
    Close,
    EndPoints,
    Error,
    Lsp,
    MetricValue,
    NoPath,
    Notification,
    PcepObject,
    RequestParameters,
    Srp,
    UnknownObject,
    float32,
)
from ...pcep.stateful import RECORDED_ROUTE, Capabilities, Report, label_route, labels_in, read_reports
from ...pcep.wire import Malformed, decode_hops
from ..reserving.domain_state import DomainState
from ..runtime.events import Note, RouterId
from ..runtime.tasks import Future
from ..settings import Rejected, RequestRefused
from .bookings import Bookings
from .path_requests import answer_router, read_request, switch_at
from .policy import Policy

Work = Callable[[], Coroutine[Any, Any, None]]

_CANCELLED, _OVER_THE_LIMIT = (1, 1), Notification(4, 1)
_BAD_SETUP_TYPE = 21  # RFC 8408 ends the session after this error
_NO_LSP, _NO_ERO, _NOT_STATEFUL, _CANNOT_PROCESS = Error(6, 8), Error(6, 9), Error(19, 5), Error(20, 1)
_INTENDED = {Bandwidth.CODE, MetricValue.CODE, (9, 1)}  # what an update repeats: these two, and LSPA


class RouterSession:
    """A router's session, whose coroutines run `in_turn`. `expire` ends a policy unless a report vouches for it."""

    def __init__(
        self,
        domain: DomainState,
        bookings: Bookings,
        peer: RouterId,
        router: str,
        in_turn: Callable[[Work], object],
        expire: Callable[[Policy], None],
    ) -> None:
        self.router, self.ended = router, False
        self.can = Capabilities()
        self._domain, self._bookings, self._peer, self._expire = domain, bookings, peer, expire
        self._in_turn, self._reassembler = in_turn, Reassembler()
        self._by_number: dict[int, Policy] = {}
        self._unclaimed: dict[str, Policy] = {}  # from earlier sessions, by name
        self._srp_ids = count(1)
        self._awaited: dict[int, Future[str]] = {}

    def begin(self) -> None:
        self._unclaimed = {policy.name or f"\n{policy.serial}": policy for policy in self._bookings.of(self.router)}

    def end(self) -> None:
        self.ended = True
        for srp_id in list(self._awaited):
            self._answered(srp_id, "its session ended")

    def fail(self, *objects: PcepObject, closing: str = "") -> None:
        """RFC 5440 puts the RP before the error. FRR then never asks again, for any policy."""
        self._send(Message(MessageType.ERROR, objects))
        if closing and not self.ended:
            self._domain.peers.close(self._peer, closing)

    async def take(self, message: Message) -> None:
        if message.kind == MessageType.REPORT:
            for report in read_reports(message):
                await self._take_report(report)
        elif message.kind == MessageType.ERROR:
            errors = ", ".join(str(item) for item in message.objects if isinstance(item, Error))
            self._domain.emit(Note(f"router {self.router}", f"it sends {errors}"))
            for srp in (item for item in message.objects if isinstance(item, Srp)):
                self._answered(srp.srp_id, f"it answered with {errors}")
        elif message.kind in (MessageType.REQUEST, MessageType.NOTIFICATION):
            try:
                for envelope in self._reassembler.feed(message, extended=False):
                    await (self._answer if message.kind == MessageType.REQUEST else self._cancel)(envelope)
            except Malformed as error:
                if not self.ended:
                    self._domain.peers.close(self._peer, str(error), Close.MALFORMED)
        else:
            self.fail(Error(2))

    def tell(self, policy: Policy) -> None:
        """Send the reply that it waits for, or a PCUpd for a new path. The label stays, so no packet is lost."""
        path_id, asked = self._bookings.path_id(policy), policy.unanswered
        if asked and path_id and (entry := self._bookings.entry(policy)):
            policy.told, policy.unanswered = path_id, None
            values = read_request(self._domain.view, asked).attributes(
                self._domain.ted.metrics, entry.outcome.values, 1
            )
            self._reply(asked, [label_route([policy.label]), *values])
            # A stateless router never reports, so its reservation lasts as long as its session.
            self._expire(policy) if self.can.stateful else self._domain.tasks.cancel(policy.expiry)
        elif policy.delegated and self.can.updates and policy.told != path_id and policy.state != "refused":
            policy.told, labels = path_id, [policy.label] if path_id else []
            intended = [replace(each, mandatory=False) for each in policy.constraints if each.code in _INTENDED]
            self._send(stateful.update(next(self._srp_ids), policy.number, labels, intended if path_id else ()))

    def initiate(self, policy: Policy) -> Future[str]:
        """Push a reservation. The future gives the reason for which the router did not take it, or nothing."""
        entry, srp_id, tasks = self._bookings.entry(policy), next(self._srp_ids), self._domain.tasks
        assert entry is not None
        request, graph = entry.request, self._domain.graph
        ends = (
            graph.nodes[graph.by_name[end]].address if end in graph.by_name else end
            for end in (request.source, request.destination)
        )
        rate = [Bandwidth(float32(request.rate / 8, upwards=False))] if request.rate else []
        self._send(
            stateful.initiate(srp_id, policy.name, policy.color, EndPoints(*ends, mandatory=True), policy.label, rate)
        )
        self._unclaimed[policy.name], policy.told = policy, entry.outcome.path_id
        answer = self._awaited[srp_id] = Future[str]()
        wait_s = self._domain.settings.answer_wait_s
        tasks.after(wait_s, lambda: self._answered(srp_id, f"it did not answer within {wait_s:g} s"), background=True)
        return answer

    async def withdraw(self, policy: Policy) -> None:
        """Take a pushed policy back. One that the router has not reported yet stays listed until it has."""
        if policy.number:
            self._send(stateful.withdraw(next(self._srp_ids), policy.number))
            await self._bookings.forget(policy, "its reservation has ended")

    def _send(self, message: Message) -> None:
        if not self.ended:
            self._domain.peers.send_message(self._peer, message)

    def _answered(self, srp_id: int, refusal: str) -> None:
        if waiting := self._awaited.pop(srp_id, None):
            waiting.resolve(refusal)

    async def _answer(self, asked: Envelope) -> None:
        ends, view = asked.get(EndPoints), self._domain.view
        if ends is None or (not self.can.stateful and switch_at(view, ends.destination) is not None):
            return self._reply(asked, await answer_router(view, asked, self.can.depth))
        try:
            read_request(view, asked, self.can.depth)
            policy = self._asked_about(asked) or self._bookings.add(self.router)
        except RequestRefused as refusal:
            self._domain.emit(Note(f"router {self.router}, request {asked.request_id}", str(refusal)))
            return self._reply(
                asked, [refusal.error if isinstance(refusal, Rejected) else NoPath.because(NoPath.UNAVAILABLE)]
            )
        policy.request_id, policy.flags = asked.request_id, asked.flags & RequestParameters.BIDIRECTIONAL
        policy.constraints, policy.reported, policy.unanswered = asked.all(PcepObject), [], asked
        if not (against := await self._bookings.book(policy)):
            return self.tell(policy)

        async def give_up() -> None:
            if policy.unanswered is asked:
                policy.unanswered = None
                self._reply(asked, [*against])
                if not policy.number:
                    await self._bookings.forget(policy, "")

        # To FRR, NO-PATH is final. A request that gets no answer it repeats, and in the end delegates.
        wait_s = self._domain.settings.router_wait_s
        if wait_s and self.can.updates and await self._bookings.would_fit_alone(policy):
            self._bookings.note(policy, "it waits for bandwidth that other reservations have")
            self._domain.tasks.after(wait_s, lambda: self._in_turn(give_up), background=True)
            return self._expire(policy)
        return await give_up()

    def _asked_about(self, asked: Envelope) -> Policy | None:
        """The policy for which a request wants a new path."""
        lsp, recorded = asked.get(Lsp), [item for item in asked.all(UnknownObject) if item.code == RECORDED_ROUTE]
        policy = self._by_number.get(lsp.number) if lsp else None
        policy = policy or self._labelled(labels_in(decode_hops(recorded[0].content)) if recorded else ())
        return policy if policy and self._bookings.has(policy) and not policy.color else None

    def _reply(self, asked: Envelope, items: list[Item]) -> None:
        if isinstance(error := items[0], Error):
            named = RequestParameters(asked.flags, asked.request_id, asked.echoed)
            self.fail(error, named, closing="it asks for no segment routing" * (error.error_type == _BAD_SETUP_TYPE))
        elif not self.ended:
            strict = replace(asked, flags=asked.flags & ~RequestParameters.LOOSE)
            self._domain.peers.answer(self._peer, strict, [*asked.all(Lsp)[:1], *items])

    async def _cancel(self, asked: Envelope) -> None:
        if any((each.notice_type, each.notice_value) == _CANCELLED for each in asked.all(Notification)):
            for policy in self._bookings.of(self.router):
                if policy.request_id == asked.request_id != 0 and not policy.number:
                    policy.unanswered = None
                    await self._bookings.forget(policy, "the router has cancelled its request")

    def _labelled(self, labels: tuple[int, ...]) -> Policy | None:
        policy = self._bookings.by_label.get(labels[0]) if len(labels) == 1 else None
        return policy if policy and policy.router == self.router else None

    async def _take_report(self, report: Report) -> None:
        bookings, lsp = self._bookings, report.lsp
        if not self.can.stateful:
            return self.fail(_NOT_STATEFUL, closing="it reports, but is not stateful")
        if lsp is None:
            return self.fail(_NO_LSP)
        if not lsp.number:
            return await self._synchronised()
        labels = labels_in(report.route.hops) if report.route else ()
        policy = self._identify(report, lsp.number, labels)
        if lsp.word & Lsp.REMOVED:
            self._by_number.pop(lsp.number, None)
            return await bookings.forget(policy, "the router has removed it") if policy else None
        if report.route is None:
            return self.fail(_NO_ERO)
        try:
            policy = policy or bookings.add(self.router, state="not delegated")
        except RequestRefused as refusal:
            self._send(Message(MessageType.NOTIFICATION, (_OVER_THE_LIMIT,)))
            return None if self.ended else self._domain.peers.close(self._peer, str(refusal))
        self._domain.tasks.cancel(policy.expiry)
        self._by_number[lsp.number] = policy
        policy.number = lsp.number
        policy.delegated = bool(lsp.word & Lsp.DELEGATED)
        before, policy.name = policy.record(), report.name or policy.name or f"LSP {lsp.number}"
        if report.error_code:
            policy.reason = f"the router reports LSP error {report.error_code}"
            bookings.note(policy, policy.reason)
        if policy.told is None:
            policy.told = "" if not labels else (labels == (policy.label,) and bookings.path_id(policy)) or "another"
        self._answered(report.srp.srp_id if report.srp else 0, policy.reason if report.error_code else "")
        if not policy.color:
            await self._follow(policy, report, labels)
        elif bookings.entry(policy) is None:
            return await self.withdraw(policy)
        if policy.record() != before:
            bookings.save(policy)
        return self.tell(policy)

    def _identify(self, report: Report, number: int, labels: tuple[int, ...]) -> Policy | None:
        """A report's policy: by its number in this session, its name in an earlier one, or the label that we gave."""
        labelled = self._labelled(labels)
        unreported = labelled if labelled and not labelled.number and (labelled.color or not labelled.name) else None
        for policy in (unreported, self._by_number.get(number), self._unclaimed.get(report.name)):
            if policy and self._bookings.has(policy) and policy.number in (0, number):
                if (former := self._by_number.get(number)) and former is not policy:
                    former.number, former.delegated = 0, False  # it has asked anew, and left its old path
                    self._domain.tasks.spawn(self._bookings.forget(former, "the router has replaced it"))
                return policy
        return None

    async def _follow(self, policy: Policy, report: Report, labels: tuple[int, ...]) -> None:
        bookings, before = self._bookings, policy.constraints
        # A value that we gave comes back as a metric without a bound, and would pass for an objective.
        had = {each.metric_type for each in before if isinstance(each, MetricValue)}
        policy.take_attributes(
            [
                *filter(None, [report.ends]),
                *(
                    each
                    for each in report.attributes
                    if not _is_a_value(each) or getattr(each, "metric_type", 0) not in had
                ),
            ]
        )
        if not policy.delegated and labels != (policy.label,):
            await bookings.release(policy)
            policy.state, policy.reason = "not delegated", "the router chooses this path itself"
        elif not report.is_segment_routed:
            if policy.state != "refused":
                policy.state, policy.reason = "refused", "it is not set up by segment routing"
                bookings.note(policy, policy.reason)
                self.fail(_CANNOT_PROCESS, *filter(None, [report.lsp]))
        elif not bookings.is_booked_as_asked(policy) and (
            policy.constraints != before or policy.state == "not delegated"
        ):
            against = await bookings.book(policy)
            if policy.state == "refused":
                self.fail(_CANNOT_PROCESS, *against, *filter(None, [report.lsp]))
                if labels and self.can.updates and policy.delegated:
                    policy.told = ""
                    self._send(stateful.update(next(self._srp_ids), policy.number, (), ()))

    async def _synchronised(self) -> None:
        unclaimed, self._unclaimed = self._unclaimed, {}
        for policy in (each for each in unclaimed.values() if not each.number):
            if policy.color and self.can.initiates and self._bookings.entry(policy):
                self.initiate(policy)
            else:
                await self._bookings.forget(policy, "the router no longer has it")


def _is_a_value(item: PcepObject) -> bool:
    return isinstance(item, MetricValue) and not item.flags & item.BOUND and item.value != 0
