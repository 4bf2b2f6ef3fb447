"""One PCEP session (RFC 5440, appendix A): bytes and the time in, bytes and events out."""

from collections import deque
from dataclasses import dataclass
from enum import Enum, auto
from math import inf

from .messages import Decoder, Message, MessageType
from .objects import Close, Error, Open
from .wire import Malformed, Tlv

_SET_UP_WAIT_S = 60
_UNKNOWN_PER_MINUTE = 5

_BAD_OPEN, _NO_OPEN, _OFFER_REFUSED, _NO_KEEPALIVE = (Error(1, value) for value in (1, 2, 6, 7))
_UNKNOWN_MESSAGE = Error(2)
_KNOWN_TYPES = frozenset(MessageType) - {MessageType.UPDATE, MessageType.INITIATE}  # a PCE only sends these two


class State(Enum):
    OPEN_WAIT = auto()
    KEEP_WAIT = auto()
    UP = auto()
    CLOSED = auto()


@dataclass(frozen=True)
class Up:
    pass


@dataclass(frozen=True)
class Down:
    reason: str


SessionEvent = Up | Down | Message


class Session:
    """Make one when TCP is up. After each call send what `outgoing` returns, and after `Down` hang up.

    Any timer values of the peer are accepted, so there is never a counter-offer.
    """

    def __init__(self, now: float, session_id: int = 0, keepalive: int = 30, tlvs: tuple[Tlv, ...] = ()) -> None:
        self.state = State.OPEN_WAIT
        self.peers_tlvs: tuple[Tlv, ...] = ()  # from its Open
        self._keepalive = keepalive
        self._peer_dead_timer: float = inf
        self._decoder = Decoder()
        self._outgoing: list[bytes] = []
        self._unknown_at: deque[float] = deque(maxlen=_UNKNOWN_PER_MINUTE)
        self._last_sent = now
        self._gives_up_at = now + _SET_UP_WAIT_S
        ours = Open(Open.VERSION_1, keepalive, min(4 * keepalive, 255), session_id % 256, tlvs)
        self.send(Message(MessageType.OPEN, (ours,)).encode(), now)

    def send(self, encoded: bytes, now: float) -> None:
        if self.state is not State.CLOSED:
            self._outgoing.append(encoded)
            self._last_sent = now

    def outgoing(self) -> list[bytes]:
        messages, self._outgoing = self._outgoing, []
        return messages

    def receive(self, data: bytes, now: float) -> list[SessionEvent]:
        events: list[SessionEvent] = []
        if self.state is State.CLOSED:
            return events
        try:
            for message in self._decoder.feed(data):
                events += _HANDLERS[self.state](self, message, now)
                if events and isinstance(events[-1], Down):
                    break
        except Malformed as error:
            farewell = Close(Close.MALFORMED) if self.state is State.UP else _BAD_OPEN
            events += self._end(farewell, f"malformed message: {error}", now)
        return events

    def next_timer(self) -> float:
        if self.state is State.CLOSED:
            return inf
        if self.state is State.UP and self._keepalive:
            return min(self._gives_up_at, self._last_sent + self._keepalive)
        return self._gives_up_at

    def tick(self, now: float) -> list[SessionEvent]:
        if now < self.next_timer():
            return []
        if now < self._gives_up_at:
            self.send(Message(MessageType.KEEPALIVE).encode(), now)
            return []
        return self._end(*_ON_TIMEOUT[self.state], now)

    def close(self, now: float, reason: int = Close.UNEXPLAINED, why: str = "closed") -> list[SessionEvent]:
        return [] if self.state is State.CLOSED else self._end(Close(reason), why, now)

    def _in_open_wait(self, message: Message, now: float) -> list[SessionEvent]:
        theirs = message.first(Open)
        if message.kind == MessageType.ERROR:
            return self._end(None, "the peer refused the session", now)
        if message.kind != MessageType.OPEN or theirs is None or theirs.version_byte >> 5 != 1:
            return self._end(_BAD_OPEN, "the first message was not a valid Open", now)
        self.peers_tlvs = theirs.tlvs
        self._peer_dead_timer = theirs.dead_timer if theirs.keepalive and theirs.dead_timer else inf
        self.state, self._gives_up_at = State.KEEP_WAIT, now + _SET_UP_WAIT_S
        self.send(Message(MessageType.KEEPALIVE).encode(), now)
        return []

    def _in_keep_wait(self, message: Message, now: float) -> list[SessionEvent]:
        if message.kind == MessageType.KEEPALIVE:
            self.state, self._gives_up_at = State.UP, now + self._peer_dead_timer
            return [Up()]
        if message.kind == MessageType.ERROR:
            return self._end(_OFFER_REFUSED if message.first(Open) else None, "the peer refused our Open", now)
        return self._end(_BAD_OPEN, "our Open was not acknowledged", now)

    def _when_up(self, message: Message, now: float) -> list[SessionEvent]:
        self._gives_up_at = now + self._peer_dead_timer
        if message.kind == MessageType.KEEPALIVE:
            return []
        if message.kind == MessageType.CLOSE:
            return self._end(None, "the peer closed the session", now)
        if message.kind in _KNOWN_TYPES and message.kind != MessageType.OPEN:
            return [message]
        self._unknown_at.append(now)
        if len(self._unknown_at) == _UNKNOWN_PER_MINUTE and now - self._unknown_at[0] < 60:
            return self._end(Close(Close.UNKNOWN_MESSAGES), "too many unknown messages", now)
        self.send(Message(MessageType.ERROR, (_UNKNOWN_MESSAGE,)).encode(), now)
        return []

    def _end(self, farewell: Close | Error | None, reason: str, now: float) -> list[SessionEvent]:
        if farewell is not None:
            kind = MessageType.CLOSE if isinstance(farewell, Close) else MessageType.ERROR
            self.send(Message(kind, (farewell,)).encode(), now)
        self.state = State.CLOSED
        return [Down(reason)]


_HANDLERS = {State.OPEN_WAIT: Session._in_open_wait, State.KEEP_WAIT: Session._in_keep_wait, State.UP: Session._when_up}
_ON_TIMEOUT: dict[State, tuple[Close | Error, str]] = {
    State.OPEN_WAIT: (_NO_OPEN, "no Open came"),
    State.KEEP_WAIT: (_NO_KEEPALIVE, "our Open was not acknowledged in time"),
    State.UP: (Close(Close.DEAD_TIMER), "the dead timer ran out"),
}
