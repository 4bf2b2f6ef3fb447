"""TCP reassembly into whole PCEP and OpenFlow messages. What the capture lacks is reported as a gap."""

from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from heapq import heappop, heappush
from itertools import count
from typing import NamedTuple

from .segments import ACK, FIN, RST, SYN, Endpoint, TcpSegment
from .signatures import is_all_openflow, starts_hello, starts_openflow, starts_pcep

PCEP, OPENFLOW = "pcep", "openflow"
PORTS = {4189: PCEP, 6653: OPENFLOW, 6633: OPENFLOW}

_MOST_OUT_OF_ORDER, _MOST_STRANGERS, _MOST_TENANTS = 2000, 2000, 256
_FIRST_SEGMENTS = 4  # without a handshake, the stream starts at the lowest of so many
_NEAR_BYTES = 2**16
_TLS_START = b"\x16\x03"
_OTHER_TCP, _TLS, _NO_MESSAGE = "other TCP", "TLS", "part of no whole message"
_HEADER_BYTES = {PCEP: 4, OPENFLOW: 8}


class Gap(NamedTuple):
    frame: int
    detail: str


@dataclass(eq=False)
class TcpStream:
    """One direction of one connection."""

    source: Endpoint
    target: Endpoint
    protocol: str | None
    connection: int
    first_sequence: int
    from_start: bool
    gaps: list[Gap] = field(default_factory=list)
    closed: bool = False
    last_time: float = 0

    @property
    def whole(self) -> bool:
        return self.from_start and not self.gaps


class Chunk(NamedTuple):
    """One message, or else bytes that stand where a message should start. Its frame is the one that ends it."""

    frame: int
    time: float
    stream: TcpStream
    data: bytes
    framed: bool = True


class _StreamReader:
    def __init__(self, stream: TcpStream, tunnel: bytes, emit: Callable[[Chunk], object], unread: Counter[str]) -> None:
        self.stream, self.tunnel = stream, tunnel
        self.opposite: TcpStream | None = None
        self.acknowledged = (0, 0)  # the furthest offset, and the frame that said so
        self._emit, self._unread = emit, unread
        self._offset = self._furthest = 0
        self._early: list[tuple[int, int, TcpSegment]] = []
        self._buffer = bytearray()
        self._in_step = self._has_begun = stream.from_start
        self._has_skipped = False
        self._ignored = ""  # the cause
        self._frames = 0  # since the last message
        self._latest = (0, 0.0)

    def offset_of(self, sequence: int) -> int:
        return self._offset + (sequence - self.stream.first_sequence - self._offset + 2**31) % 2**32 - 2**31

    def is_near(self, sequence: int) -> bool:
        return -_NEAR_BYTES * (not self.stream.from_start) <= self.offset_of(sequence) <= self._furthest + _NEAR_BYTES

    def add(self, segment: TcpSegment) -> None:
        offset = self.offset_of(segment.sequence)
        if offset + segment.length > self._furthest:
            self._furthest = offset + segment.length
        if self._ignored:
            self._unread[self._ignored] += 1
            return
        heappush(self._early, (offset, segment.frame, segment))
        if self._has_begun:
            self._drain(_MOST_OUT_OF_ORDER)
        elif len(self._early) >= _FIRST_SEGMENTS:
            self.begin()

    def begin(self) -> None:
        """A segment of one byte is left out, since TCP's keep-alive may carry one of garbage."""
        if not self._has_begun:
            starts = (offset for offset, _, each in self._early if each.length > 1 and offset >= -_NEAR_BYTES)
            self._offset, self._has_begun = min([0, *starts]), True
            self._drain(_MOST_OUT_OF_ORDER)

    def finish(self) -> None:
        self.begin()
        self._drain(0)
        offset, frame = self.acknowledged
        if offset > self._offset + 1 and not self._ignored:  # a FIN counts as one byte
            self._gap(frame, f"{offset - self._offset} bytes were acknowledged but not captured")
        elif self._buffer:
            self._gap(self._latest[0], f"the capture ends {len(self._buffer)} bytes into a message")

    def _drain(self, patience: int) -> None:
        while self._early and (self._early[0][0] <= self._offset or len(self._early) > patience):
            offset, _, segment = heappop(self._early)
            if self._ignored:
                self._unread[self._ignored] += 1
                continue
            if offset > self._offset:
                self._gap(segment.frame, f"{offset - self._offset} bytes are missing")
                self._offset = offset
            if offset + segment.length <= self._offset:
                continue
            self._latest = max(self._latest, (segment.frame, segment.time))
            self._buffer += segment.payload[self._offset - offset :]
            self._offset = offset + segment.length
            self._frames += 1
            self._cut_messages()
            if self._frames and not self._buffer:
                self._count_unread()
            if cut := segment.length - len(segment.payload):
                self._gap(segment.frame, f"the snap length cut {cut} bytes off")

    def _gap(self, frame: int, detail: str) -> None:
        self.stream.gaps.append(Gap(frame, f"{self.stream.source[0]} to {self.stream.target[0]}: {detail}"))
        self._buffer.clear()
        self._in_step = False
        self._count_unread()

    def _count_unread(self) -> None:
        if self._frames:
            self._unread[self._ignored or (_NO_MESSAGE if self.stream.protocol else _OTHER_TCP)] += self._frames
        self._frames, self._has_skipped = 0, True

    def _cut_messages(self) -> None:
        buffer, stream = self._buffer, self.stream
        if stream.protocol is None and not self._recognise():
            return
        protocol = stream.protocol or ""
        while len(buffer) >= _HEADER_BYTES[protocol] and (self._in_step or self._find_step(protocol)):
            length = buffer[2] << 8 | buffer[3]
            if buffer.startswith(_TLS_START):
                self._ignored = _TLS
                self._gap(self._latest[0], "the rest is TLS")
            elif length < _HEADER_BYTES[protocol] or (protocol == PCEP and buffer[0] >> 5 != 1):
                self._emit(Chunk(*self._latest, stream, bytes(buffer[:8]), framed=False))
                self._gap(self._latest[0], "bytes that start no message were skipped")
            elif length <= len(buffer):
                self._emit(Chunk(*self._latest, stream, bytes(buffer[:length])))
                del buffer[:length]
                self._frames = 0
            else:
                return

    def _recognise(self) -> bool:
        """On any other port, a stream shows its protocol by its first message or, without a handshake, by any."""
        start, stream = bytes(self._buffer), self.stream
        if len(start) < 4 or (is_pcep := starts_pcep(start, 0)) is None:
            return False
        if is_pcep:
            stream.protocol = PCEP
        elif not self._has_skipped and starts_hello(start):
            stream.protocol = OPENFLOW
        elif stream.from_start:
            self._ignored = _OTHER_TCP
        elif is_all_openflow(start):
            stream.protocol = OPENFLOW
        elif self.opposite:
            stream.protocol = self.opposite.protocol
        if not stream.protocol:
            self._buffer.clear()
        return stream.protocol is not None

    def _find_step(self, protocol: str) -> bool:
        """Skip to where a message starts. An OpenFlow header proves little, so it must also start a segment."""
        buffer = self._buffer
        if protocol == OPENFLOW:
            self._in_step = starts_openflow(buffer)
            skipped = 0 if self._in_step else len(buffer)
        else:
            skipped = next((at for at in range(len(buffer)) if starts_pcep(buffer, at) is not False), len(buffer))
            self._in_step = bool(starts_pcep(buffer, skipped))
        if skipped and not self.stream.gaps:
            self.stream.gaps.append(Gap(self._latest[0], "the capture starts in the middle of a message"))
        del buffer[:skipped]
        return self._in_step


_Readers = dict[tuple[Endpoint, Endpoint, int], _StreamReader]  # by source, target and tenant


def cut_into_messages(
    segments: Iterable[TcpSegment], emit: Callable[[Chunk], object], unread: Counter[str] | None = None
) -> list[TcpStream]:
    """A message that had to wait for missing bytes is emitted after some from later frames.

    `unread` counts, by cause, the frames whose payload went into no message.
    """
    readers: _Readers = {}
    retired: list[_StreamReader] = []
    unread = Counter() if unread is None else unread
    connections, most_readers, has_tunnels = count(), 2 * _MOST_STRANGERS, False
    for segment in segments:
        has_tunnels = has_tunnels or bool(segment.tunnel)
        tenant = _tenant(readers, segment) if has_tunnels else 0
        ends, reverse = (segment.source, segment.target, tenant), (segment.target, segment.source, tenant)
        opening = bool(segment.flags & SYN)
        first = (segment.sequence + opening) % 2**32
        if opening and ends in readers and readers[ends].stream.first_sequence != first:
            retired += [
                readers.pop(key) for key in (ends, reverse)[: 1 if segment.flags & ACK else 2] if key in readers
            ]
        back = readers.get(reverse)
        if not (reader := readers.get(ends)):
            protocol = PORTS.get(segment.source[1]) or PORTS.get(segment.target[1])
            if len(readers) > most_readers:
                _forget_strangers(readers)
                most_readers = len(readers) + _MOST_STRANGERS
            connection = back.stream.connection if back else next(connections)
            stream = TcpStream(segment.source, segment.target, protocol, connection, first, opening)
            reader = readers[ends] = _StreamReader(stream, segment.tunnel, emit, unread)
            if back:
                reader.opposite, back.opposite = back.stream, stream
        reader.stream.last_time = segment.time
        reader.stream.closed |= bool(segment.flags & (FIN | RST))
        if segment.length and not segment.flags & RST:
            reader.add(segment._replace(sequence=first) if opening else segment)
        if back and segment.flags & ACK and not segment.flags & RST:
            offset = back.offset_of(segment.acknowledged)
            if offset > back.acknowledged[0]:
                back.acknowledged = offset, segment.frame
    for reader in (*retired, *readers.values()):
        reader.finish()
    return [reader.stream for reader in (*retired, *readers.values()) if reader.stream.protocol]


def _forget_strangers(readers: _Readers) -> None:
    """Forget all but the latest of other people's connections."""
    for key in [key for key, each in readers.items() if not each.stream.protocol][:-_MOST_STRANGERS]:
        readers[key].begin()
        if not readers[key].stream.protocol:
            readers.pop(key).finish()


def _tenant(readers: _Readers, segment: TcpSegment) -> int:
    """Virtual networks may use the same addresses and ports, while one connection may be seen in several tunnels.

    So sequence numbers say which connection a segment belongs to, and its tunnel only where they do not.
    """
    best, best_fit = None, (False, False)
    for tenant in range(_MOST_TENANTS):
        if reader := readers.get((segment.source, segment.target, tenant)):
            if segment.flags & SYN:
                continues = reader.stream.first_sequence == (segment.sequence + 1) % 2**32
            else:
                continues = reader.is_near(segment.sequence)
        elif reader := readers.get((segment.target, segment.source, tenant)):
            continues = not segment.flags & ACK or reader.is_near(segment.acknowledged)
        else:
            break
        if (fit := (continues, reader.tunnel == segment.tunnel)) == (True, True):
            return tenant
        if fit > best_fit:
            best, best_fit = tenant, fit
    return tenant if best is None else best
