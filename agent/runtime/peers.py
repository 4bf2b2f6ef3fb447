"""The PCEP sessions with a domain's neighbours and routers, and calls and answers over them."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import partial
from itertools import count

from ...model.network import Neighbour
from ...pcep.envelope import Envelope, Item, Reassembler
from ...pcep.extensions import Refusal, Tag
from ...pcep.messages import Message, MessageType
from ...pcep.objects import Close, Error, RequestParameters
from ...pcep.session import Down, Session, SessionEvent, State, Up
from ...pcep.wire import Malformed, Tlv
from ..settings import Rejected, RequestRefused, Settings
from .events import Action, Dial, HangUp, Send
from .tasks import Future, Tasks, Timer

_ANSWER_TO = {MessageType.REQUEST: MessageType.REPLY, MessageType.ASK: MessageType.ANSWER}
_ANSWERS = {*_ANSWER_TO.values(), MessageType.ERROR}
_SUSPECT_AFTER_S = 3
_EXPERIMENTAL = {MessageType.ASK, MessageType.ANSWER, MessageType.TELL}
_MISSING_RP, _NOT_STATEFUL = Error(6, 1), Error(19, 5)


@dataclass
class _Channel:
    session: Session
    reassembler: Reassembler = field(default_factory=Reassembler)
    calls: dict[int, tuple[Future[Envelope], Timer]] = field(default_factory=dict)
    timer: Timer | None = None
    times_heard: int = 0
    watchdog: Timer | None = None
    second: int = 0
    messages_this_second: int = 0
    extended: bool = False


class Peers:
    """Set the `on_` hooks before the first event. To `on_change`, a neighbour without our extensions is never up."""

    on_change: Callable[[int, bool], None]
    on_message: Callable[[int, Envelope], None]
    on_sent: Callable[[Tag, int], None]
    on_router_message: Callable[[int, Message], None]

    def __init__(
        self, neighbours: Iterable[Neighbour], tasks: Tasks, emit: Callable[[Action], None], settings: Settings
    ) -> None:
        self.neighbours = {neighbour.asn: neighbour for neighbour in neighbours}
        self._tasks = tasks
        self._emit = emit
        self._wait_s = settings.answer_wait_s
        self._most_a_second = settings.messages_a_second
        self._channels: dict[int, _Channel] = {}
        self._dials = settings.dial_when_needed
        self._dialled: dict[int, Future[None]] = {}  # until the first session is up
        self._session_ids = count()
        self._request_ids = count(1)

    def is_up(self, peer: int) -> bool:
        return peer in self._channels and self._channels[peer].session.state is State.UP

    def capabilities(self, peer: int) -> tuple[Tlv, ...]:
        return self._channels[peer].session.peers_tlvs if peer in self._channels else ()

    def is_standard(self, peer: int) -> bool:
        """Whether it is up, and has none of our extensions."""
        return self.is_up(peer) and not self._channels[peer].extended

    def is_first_release(self, peer: int) -> bool:
        return (
            self.is_up(peer) and self._channels[peer].extended and not _offers_extensions(peer, self.capabilities(peer))
        )

    def up(self) -> list[int]:
        """The neighbours that are up and have our extensions."""
        return [peer for peer in self.neighbours if self.is_up(peer) and self._channels[peer].extended]

    def name(self, peer: int) -> str:
        return self.neighbours[peer].name if peer in self.neighbours else f"AS {peer}"

    async def call(
        self, peer: int, tag: Tag | None, items: list[Item], kind: MessageType = MessageType.ASK, flags: int = 0
    ) -> Envelope:
        """Ask a neighbour and wait. Raises Refused if it is away or silent, or answers with a reason."""
        name = self.name(peer)
        if self._dials and peer in self.neighbours and not self.is_up(peer):
            await self._dial(peer)
        if not self.is_up(peer):
            raise RequestRefused(f"there is no session with domain {name}")
        if self.is_standard(peer) and (tag or kind in _EXPERIMENTAL):
            raise RequestRefused(f"domain {name} has none of interqos's extensions; exact and id-mcp can ask it")
        calls, request_id = self._channels[peer].calls, next(self._request_ids)
        silent = RequestRefused(f"domain {name} did not answer within {self._wait_s:g} s")
        pending: Future[Envelope] = Future()
        calls[request_id] = (pending, self._tasks.after(self._wait_s, lambda: calls.pop(request_id)[0].fail(silent)))
        self.send(peer, Envelope(kind, request_id, tag, items, flags))
        if not self.is_standard(peer):
            self._watch(peer)
        answer = await pending
        if error := answer.get(Error):
            raise Rejected(error, f"domain {name} answered with {error}")
        if refusal := answer.get(Refusal):
            raise RequestRefused(refusal.reason)
        return answer

    def tell(self, peer: int, tag: Tag | None, items: list[Item]) -> None:
        if not self.is_standard(peer):
            self.send(peer, Envelope(MessageType.TELL, next(self._request_ids), tag, items))

    def answer(self, peer: int, asked: Envelope, items: list[Item]) -> None:
        if asked.kind in _ANSWER_TO:
            failed = any(isinstance(item, Error) for item in items)
            kind = MessageType.ERROR if failed else _ANSWER_TO[MessageType(asked.kind)]
            self.send(peer, Envelope(kind, asked.request_id, asked.tag, items, asked.flags, asked.echoed))

    def send_message(self, peer: int, message: Message) -> None:
        if self.is_up(peer):
            self._channels[peer].session.send(message.encode(), self._tasks.now)
            self._flush(peer)

    def close(self, peer: int, why: str, reason: int = Close.UNEXPLAINED) -> None:
        if peer in self._channels:
            self._react(peer, self._channels[peer].session.close(self._tasks.now, reason, why))

    def send(self, peer: int, envelope: Envelope) -> None:
        if self.is_up(peer):
            for encoded in envelope.encode():
                self._channels[peer].session.send(encoded, self._tasks.now)
                if envelope.tag:
                    self.on_sent(envelope.tag, len(encoded))
            self._flush(peer)

    def connected(self, peer: int, tlvs: tuple[Tlv, ...] = ()) -> None:
        self.disconnected(peer)
        self._channels[peer] = _Channel(Session(self._tasks.now, next(self._session_ids), tlvs=tlvs))
        self._tick(peer)

    def received(self, peer: int, data: bytes) -> None:
        if peer in self._channels:
            self._channels[peer].times_heard += 1
            self._react(peer, self._channels[peer].session.receive(data, self._tasks.now))

    def disconnected(self, peer: int) -> None:
        if channel := self._channels.pop(peer, None):
            self._tasks.cancel(channel.timer)
            self._tasks.cancel(channel.watchdog)
            for pending, timer in channel.calls.values():
                self._tasks.cancel(timer)
                pending.fail(RequestRefused(f"the session with domain {self.name(peer)} ended"))
            self.on_change(peer, False)

    def _dial(self, peer: int) -> Future[None]:
        if peer not in self._dialled:
            self._dialled[peer] = Future()
            if peer not in self._channels:
                self._emit(Dial(peer))
        return self._dialled[peer]

    def _watch(self, peer: int) -> None:
        """A neighbour that keeps us waiting is asked for a sign of life, and dropped if it gives none.

        The dead timer is too slow for this: every domain up the chain would give up before a search went round it.
        """
        channel, tasks = self._channels[peer], self._tasks
        patience_s = _SUSPECT_AFTER_S + 4 * self.neighbours[peer].delay_ns / 1e9

        def look(heard: int, asked: bool) -> None:
            channel.watchdog, silent = None, channel.times_heard == heard
            if silent and asked:
                self.close(peer, "it has stopped answering", Close.DEAD_TIMER)
            elif channel.calls:
                if silent:
                    self.send(peer, Envelope(MessageType.ASK, next(self._request_ids)))
                channel.watchdog = tasks.after(patience_s, partial(look, channel.times_heard, silent), background=True)

        if channel.watchdog is None:
            channel.watchdog = tasks.after(patience_s, partial(look, channel.times_heard, False), background=True)

    def _flush(self, peer: int) -> None:
        for encoded in self._channels[peer].session.outgoing():
            self._emit(Send(peer, encoded))

    def _tick(self, peer: int) -> None:
        channel = self._channels[peer]
        self._tasks.cancel(channel.timer)
        events = channel.session.tick(self._tasks.now)
        channel.timer = self._tasks.at(channel.session.next_timer(), lambda: self._tick(peer), background=True)
        self._react(peer, events)

    def _react(self, peer: int, events: list[SessionEvent]) -> None:
        self._flush(peer)
        for event in events:
            if peer not in self._channels:
                return
            match event:
                case Up():
                    self._tick(peer)
                    if peer < 0:
                        self.on_change(peer, True)
                    elif _offers_extensions(peer, self.capabilities(peer)):
                        self._extend(peer)
                    if waiting := self._dialled.pop(peer, None):
                        waiting.resolve(None)
                case Down(reason):
                    self._emit(HangUp(peer, reason))
                    self.disconnected(peer)
                case Message():
                    self._deliver(peer, event)

    def _extend(self, peer: int) -> None:
        self._channels[peer].extended = True
        self.on_change(peer, True)

    def _deliver(self, peer: int, message: Message) -> None:
        channel, now = self._channels[peer], self._tasks.now
        if channel.second != int(now):
            channel.second, channel.messages_this_second = int(now), 0
        channel.messages_this_second += 1
        if channel.messages_this_second > self._most_a_second:
            self.close(peer, f"over the limit of {self._most_a_second} messages a second")
            return
        if message.kind == MessageType.REQUEST and not message.first(RequestParameters):
            self.send_message(peer, Message(MessageType.ERROR, (_MISSING_RP,)))
        if peer < 0:
            self.on_router_message(peer, message)
            return
        if message.kind == MessageType.REPORT:
            self.send_message(peer, Message(MessageType.ERROR, (_NOT_STATEFUL,)))
        if message.kind in _EXPERIMENTAL and not channel.extended:
            self._extend(peer)  # the first release says nothing in its Open, but starts with an Audit
        try:
            envelopes = channel.reassembler.feed(message, channel.extended)
        except Malformed as error:
            self.close(peer, str(error), Close.MALFORMED)
            return
        for envelope in envelopes:
            if envelope.kind not in _ANSWERS:
                self.on_message(peer, envelope)
            elif waiting := channel.calls.pop(envelope.request_id, None):
                self._tasks.cancel(waiting[1])
                waiting[0].resolve(envelope)


def _offers_extensions(peer: int, tlvs: tuple[Tlv, ...]) -> bool:
    return any(kind == Tag.TLV and len(value) == 8 and value[:4] == peer.to_bytes(4, "big") for kind, value in tlvs)
