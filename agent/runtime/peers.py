"""The PCEP sessions with a domain's neighbours and routers, and calls and answers over them."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from itertools import count
from typing import Any, NamedTuple

from ...model.network import Neighbour
from ...pcep.envelope import Envelope, Item, Reassembler
from ...pcep.extensions import CAPABILITIES, VERSION, Refusal, Supported, Tag
from ...pcep.messages import Message, MessageType
from ...pcep.objects import Close, Error, RequestParameters
from ...pcep.records import SHARED, Record, read_record
from ...pcep.session import Down, Session, SessionEvent, State, Up
from ...pcep.wire import Malformed, Tlv
from ..settings import Rejected, RequestRefused, Settings
from .events import Dial, HangUp, Peer, RouterId, Send
from .tasks import Future, Tasks, Timer

_ANSWER_TO = {MessageType.REQUEST: MessageType.REPLY, MessageType.ASK: MessageType.ANSWER}
_ANSWERS = {*_ANSWER_TO.values(), MessageType.ERROR}
_SUSPECT_AFTER_S = 3
_EXPERIMENTAL = {MessageType.ASK, MessageType.ANSWER, MessageType.TELL}
_MISSING_RP, _NOT_STATEFUL = Error(6, 1), Error(19, 5)


class SessionChanged(NamedTuple):
    """A neighbour without our extensions is never reported up."""

    peer: Peer
    up: bool


class FromNeighbour(NamedTuple):
    peer: int
    envelope: Envelope


class FromRouter(NamedTuple):
    peer: RouterId
    message: Message


class Sent(NamedTuple):
    tag: Tag
    size: int


@dataclass(frozen=True)
class Dialect:
    """How a neighbour with our extensions speaks. A subclass may translate."""

    capabilities: frozenset[str]

    def incoming(self, envelope: Envelope) -> Envelope:
        return envelope

    def outgoing(self, envelope: Envelope) -> Envelope:
        return envelope


_OURS = Dialect(frozenset(CAPABILITIES))


def open_tlvs(asn: int) -> tuple[Tlv, ...]:
    """What a domain tells a neighbour in its Open."""
    return Tag(asn, VERSION).to_tlv(), Supported(CAPABILITIES).to_tlv()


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
    dialect: Dialect | None = None  # a router or a standard PCE has none


class Peers:
    """All of a domain's sessions. They emit actions, and the four notices above."""

    def __init__(
        self, neighbours: Iterable[Neighbour], tasks: Tasks, emit: Callable[[Any], None], settings: Settings
    ) -> None:
        self.neighbours = {neighbour.asn: neighbour for neighbour in neighbours}
        self._tasks = tasks
        self._emit = emit
        self._wait_s = settings.answer_wait_s
        self._most_a_second = settings.messages_a_second
        self._channels: dict[Peer, _Channel] = {}
        self._dials = settings.dial_when_needed
        self._dialled: dict[int, Future[None]] = {}  # until the first session is up
        self._session_ids = count()
        self._request_ids = count(1)

    def is_up(self, peer: Peer) -> bool:
        return peer in self._channels and self._channels[peer].session.state is State.UP

    def tlvs_in_open(self, peer: Peer) -> tuple[Tlv, ...]:
        return self._channels[peer].session.peers_tlvs if peer in self._channels else ()

    def is_standard(self, peer: int) -> bool:
        """Whether the neighbour is up, and has none of our extensions."""
        return self.is_up(peer) and not self._channels[peer].dialect

    def lacks(self, peer: int, capability: str) -> bool:
        """Whether the neighbour has our extensions, but not this one."""
        dialect = self._channels[peer].dialect if peer in self._channels else None
        return bool(dialect and capability not in dialect.capabilities)

    def up(self) -> list[int]:
        """The neighbours that are up and have our extensions."""
        return [peer for peer in self.neighbours if self.is_up(peer) and self._channels[peer].dialect]

    def name(self, peer: Peer) -> str:
        if isinstance(peer, RouterId):
            return peer.address
        return self.neighbours[peer].name if peer in self.neighbours else f"AS {peer}"

    async def call(
        self, peer: int, tag: Tag | None, items: list[Item], kind: MessageType = MessageType.ASK, flags: int = 0
    ) -> Envelope:
        """Ask a neighbour and wait. Raises RequestRefused if it is away or silent, or answers with a reason."""
        name = self.name(peer)
        if self._dials and peer in self.neighbours and not self.is_up(peer):
            await self._dial(peer)
        if not self.is_up(peer):
            raise RequestRefused(f"there is no session with domain {name}")
        if self.is_standard(peer) and (tag or kind in _EXPERIMENTAL):
            raise RequestRefused(f"domain {name} has none of interqos's extensions; exact and id-mcp can ask it")
        if lacking := self._lacking(peer, items):
            raise RequestRefused(f"domain {name} does not support {lacking}")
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
        """Tell a neighbour, and wait for no answer. Nothing is sent to one that could not take it in whole."""
        if not (self.is_standard(peer) or self._lacking(peer, items)):
            self.send(peer, Envelope(MessageType.TELL, next(self._request_ids), tag, items))

    def answer(self, peer: Peer, asked: Envelope, items: list[Item]) -> None:
        if asked.kind in _ANSWER_TO:
            failed = any(isinstance(item, Error) for item in items)
            kind = MessageType.ERROR if failed else _ANSWER_TO[MessageType(asked.kind)]
            self.send(peer, Envelope(kind, asked.request_id, asked.tag, items, asked.flags, asked.echoed))

    def send_message(self, peer: Peer, message: Message) -> None:
        if self.is_up(peer):
            self._channels[peer].session.send(message.encode(), self._tasks.now)
            self._flush(peer)

    def close(self, peer: Peer, why: str, reason: int = Close.UNEXPLAINED) -> None:
        if peer in self._channels:
            self._react(peer, self._channels[peer].session.close(self._tasks.now, reason, why))

    def send(self, peer: Peer, envelope: Envelope) -> None:
        if self.is_up(peer):
            channel = self._channels[peer]
            for encoded in (channel.dialect.outgoing(envelope) if channel.dialect else envelope).encode():
                channel.session.send(encoded, self._tasks.now)
                if envelope.tag:
                    self._emit(Sent(envelope.tag, len(encoded)))
            self._flush(peer)

    def connected(self, peer: Peer, tlvs: tuple[Tlv, ...] = ()) -> None:
        self.disconnected(peer)
        self._channels[peer] = _Channel(Session(self._tasks.now, next(self._session_ids), tlvs=tlvs))
        self._tick(peer)

    def received(self, peer: Peer, data: bytes) -> None:
        if peer in self._channels:
            self._channels[peer].times_heard += 1
            self._react(peer, self._channels[peer].session.receive(data, self._tasks.now))

    def disconnected(self, peer: Peer) -> None:
        if channel := self._channels.pop(peer, None):
            self._tasks.cancel(channel.timer)
            self._tasks.cancel(channel.watchdog)
            for pending, timer in channel.calls.values():
                self._tasks.cancel(timer)
                pending.fail(RequestRefused(f"the session with domain {self.name(peer)} ended"))
            self._emit(SessionChanged(peer, False))

    def _lacking(self, peer: int, items: list[Item]) -> str:
        if peer not in self._channels or self._channels[peer].dialect is _OURS:
            return ""
        needed = (capability for item in items if isinstance(item, Record) for capability in item.needs())
        return next((each for each in needed if self.lacks(peer, each)), "")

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

    def _flush(self, peer: Peer) -> None:
        for encoded in self._channels[peer].session.outgoing():
            self._emit(Send(peer, encoded))

    def _tick(self, peer: Peer) -> None:
        channel = self._channels[peer]
        self._tasks.cancel(channel.timer)
        events = channel.session.tick(self._tasks.now)
        channel.timer = self._tasks.at(channel.session.next_timer(), lambda: self._tick(peer), background=True)
        self._react(peer, events)

    def _react(self, peer: Peer, events: list[SessionEvent]) -> None:
        self._flush(peer)
        for event in events:
            if peer not in self._channels:
                return
            match event:
                case Up():
                    self._tick(peer)
                    self._came_up(peer)
                case Down(reason):
                    self._emit(HangUp(peer, reason))
                    self.disconnected(peer)
                case Message():
                    self._deliver(peer, event)

    def _came_up(self, peer: Peer) -> None:
        if isinstance(peer, RouterId):
            self._emit(SessionChanged(peer, True))
            return
        if dialect := self._dialect_of(peer):
            self._speak(peer, dialect)
        if waiting := self._dialled.pop(peer, None):
            waiting.resolve(None)

    def _dialect_of(self, peer: int) -> Dialect | None:
        """Others use the experimental TLVs for their own ends, so ours count only after a Tag of the peer's own."""
        tlvs, own = self.tlvs_in_open(peer), peer.to_bytes(4, "big")
        if not any(kind == Tag.TLV and len(value) == 8 and value[:4] == own for kind, value in tlvs):
            return None
        with suppress(Malformed):
            for record in (read_record(tlv) for tlv in tlvs if tlv.type == SHARED):
                if isinstance(record, Supported):
                    return _OURS if record.capabilities == CAPABILITIES else Dialect(frozenset(record.capabilities))
        return Dialect(frozenset())

    def _speak(self, peer: int, dialect: Dialect) -> None:
        self._channels[peer].dialect = dialect
        self._emit(SessionChanged(peer, True))

    def _deliver(self, peer: Peer, message: Message) -> None:
        channel, now = self._channels[peer], self._tasks.now
        if channel.second != int(now):
            channel.second, channel.messages_this_second = int(now), 0
        channel.messages_this_second += 1
        if channel.messages_this_second > self._most_a_second:
            self.close(peer, f"over the limit of {self._most_a_second} messages a second")
            return
        if message.kind == MessageType.REQUEST and not message.first(RequestParameters):
            self.send_message(peer, Message(MessageType.ERROR, (_MISSING_RP,)))
        if isinstance(peer, RouterId):
            self._emit(FromRouter(peer, message))
        else:
            self._from_neighbour(peer, message)

    def _from_neighbour(self, peer: int, message: Message) -> None:
        channel = self._channels[peer]
        if message.kind == MessageType.REPORT:
            self.send_message(peer, Message(MessageType.ERROR, (_NOT_STATEFUL,)))
        try:
            envelopes = channel.reassembler.feed(message, channel.dialect is not None)
        except Malformed as error:
            self.close(peer, str(error), Close.MALFORMED)
            return
        for envelope in map(channel.dialect.incoming, envelopes) if channel.dialect else envelopes:
            if envelope.kind not in _ANSWERS:
                self._emit(FromNeighbour(peer, envelope))
            elif waiting := channel.calls.pop(envelope.request_id, None):
                self._tasks.cancel(waiting[1])
                waiting[0].resolve(envelope)
