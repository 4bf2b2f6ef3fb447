"""TCP reassembly into whole PCEP and OpenFlow messages. What the capture lacks is reported as a gap."""

import struct
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from heapq import heappop, heappush
from itertools import count
from typing import NamedTuple

from .segments import ACK, FIN, RST, SYN, Endpoint, Segment

PCEP, OPENFLOW = "pcep", "openflow"
PORTS = {4189: PCEP, 6653: OPENFLOW, 6633: OPENFLOW}

_MOST_OUT_OF_ORDER, _MOST_STRANGERS = 2000, 2000
_PCEP_TYPES = {*range(1, 14), *range(252, 256)}
_HEADER_BYTES = {PCEP: 4, OPENFLOW: 8}


class Gap(NamedTuple):
    frame: int
    detail: str


@dataclass(eq=False)
class Stream:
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
    stream: Stream
    data: bytes
    framed: bool = True


class _Reader:
    def __init__(self, stream: Stream, emit: Callable[[Chunk], object]) -> None:
        self.stream = stream
        self.acknowledged = (0, 0)  # the furthest offset, and the frame that said so
        self._emit = emit
        self._offset = 0
        self._early: list[tuple[int, int, Segment]] = []
        self._buffer = bytearray()
        self._in_step = stream.from_start
        self._ignored = False
        self._latest = (0, 0.0)

    def offset_of(self, sequence: int) -> int:
        return self._offset + (sequence - self.stream.first_sequence - self._offset + 2**31) % 2**32 - 2**31

    def add(self, segment: Segment) -> None:
        if not self._ignored:
            heappush(self._early, (self.offset_of(segment.sequence), segment.frame, segment))
            self._drain(_MOST_OUT_OF_ORDER)

    def finish(self) -> None:
        self._drain(0)
        offset, frame = self.acknowledged
        if offset > self._offset + 1:  # a FIN counts as one byte
            self._gap(frame, f"{offset - self._offset} bytes were acknowledged but not captured")
        elif self._buffer:
            self._gap(self._latest[0], f"the capture ends {len(self._buffer)} bytes into a message")

    def _drain(self, patience: int) -> None:
        while self._early and (self._early[0][0] <= self._offset or len(self._early) > patience):
            offset, _, segment = heappop(self._early)
            if offset > self._offset:
                self._gap(segment.frame, f"{offset - self._offset} bytes are missing")
                self._offset = offset
            if offset + segment.length <= self._offset:
                continue
            self._latest = max(self._latest, (segment.frame, segment.time))
            self._buffer += segment.payload[self._offset - offset :]
            self._offset = offset + segment.length
            self._cut_messages()
            if cut := segment.length - len(segment.payload):
                self._gap(segment.frame, f"the snap length cut {cut} bytes off")

    def _gap(self, frame: int, detail: str) -> None:
        self.stream.gaps.append(Gap(frame, f"{self.stream.source[0]} to {self.stream.target[0]}: {detail}"))
        self._buffer.clear()
        self._in_step = False

    def _cut_messages(self) -> None:
        buffer, stream = self._buffer, self.stream
        if stream.protocol is None and not self._recognise():
            return
        protocol = stream.protocol or ""
        while len(buffer) >= _HEADER_BYTES[protocol] and (self._in_step or self._find_step(protocol)):
            length = buffer[2] << 8 | buffer[3]
            if length < _HEADER_BYTES[protocol] or (protocol == PCEP and buffer[0] >> 5 != 1):
                encrypted = buffer[:2] == b"\x16\x03"
                if not encrypted:
                    self._emit(Chunk(*self._latest, stream, bytes(buffer[:8]), framed=False))
                self._gap(
                    self._latest[0], "the rest is TLS" if encrypted else "bytes that start no message were skipped"
                )
                self._ignored = encrypted
            elif length <= len(buffer):
                self._emit(Chunk(*self._latest, stream, bytes(buffer[:length])))
                del buffer[:length]
            else:
                return

    def _recognise(self) -> bool:
        """On any other port, a stream shows its protocol by its first message."""
        start = bytes(self._buffer)
        if len(start) < 4 or (start[0] == 0x20 and start[1] in _PCEP_TYPES and _starts_pcep(start, 0) is None):
            return False
        if _starts_pcep(start, 0):
            self.stream.protocol = PCEP
        elif self.stream.from_start and 1 <= start[0] <= 6 and start[1:3] == b"\0\0" and start[3] in (8, 16):
            self.stream.protocol = OPENFLOW
        else:
            self._ignored = self.stream.from_start
            self._buffer.clear()
        return self.stream.protocol is not None

    def _find_step(self, protocol: str) -> bool:
        """Skip to where a message starts. An OpenFlow header proves little, so it must also start a segment."""
        buffer = self._buffer
        if protocol == OPENFLOW:
            self._in_step = 1 <= buffer[0] <= 6 and buffer[1] <= 35 and buffer[2] << 8 | buffer[3] >= 8
            skipped = 0 if self._in_step else len(buffer)
        else:
            skipped = next((at for at in range(len(buffer)) if _starts_pcep(buffer, at) is not False), len(buffer))
            self._in_step = bool(_starts_pcep(buffer, skipped))
        if skipped and not self.stream.gaps:
            self.stream.gaps.append(Gap(self._latest[0], "the capture starts in the middle of a message"))
        del buffer[:skipped]
        return self._in_step


def _starts_pcep(data: bytes | bytearray, at: int) -> bool | None:
    """Whether objects exactly fill a message that starts here. None if more bytes are needed to tell."""
    if len(data) < at + 4:
        return None if data[at : at + 1] == b"\x20" else False
    first, kind, length = struct.unpack_from("!BBH", data, at)
    if first != 0x20 or kind not in _PCEP_TYPES or length % 4 or (length == 4) != (kind in (2, 13)):
        return False
    end, at = at + length, at + 4
    while at < end:
        if len(data) < at + 4:
            return None
        object_class, flags, size = struct.unpack_from("!BBH", data, at)
        if not object_class or not flags >> 4 or size < 4 or size % 4:
            return False
        at += size
    return at == end and (len(data) >= end or None)


def reassemble(segments: Iterable[Segment]) -> tuple[list[Chunk], list[Stream]]:
    chunks: list[Chunk] = []
    streams = cut_into_messages(segments, chunks.append)
    return sorted(chunks, key=lambda chunk: chunk.frame), streams


def cut_into_messages(segments: Iterable[Segment], emit: Callable[[Chunk], object]) -> list[Stream]:
    """A message that had to wait for missing bytes is emitted after some from later frames."""
    readers: dict[tuple[Endpoint, Endpoint], _Reader] = {}
    retired: list[_Reader] = []
    connections, most_readers = count(), 2 * _MOST_STRANGERS
    for segment in segments:
        ends, opening = (segment.source, segment.target), bool(segment.flags & SYN)
        first = (segment.sequence + opening) % 2**32
        if opening and ends in readers and readers[ends].stream.first_sequence != first:
            retired += [
                readers.pop(key) for key in (ends, ends[::-1])[: 1 if segment.flags & ACK else 2] if key in readers
            ]
        back = readers.get(ends[::-1])
        if ends not in readers:
            protocol = PORTS.get(segment.source[1]) or PORTS.get(segment.target[1])
            if len(readers) > most_readers:  # other people's traffic: forget all but the latest of it
                for key in [key for key, each in readers.items() if not each.stream.protocol][:-_MOST_STRANGERS]:
                    del readers[key]
                most_readers = len(readers) + _MOST_STRANGERS
            connection = back.stream.connection if back else next(connections)
            readers[ends] = _Reader(Stream(*ends, protocol, connection, first, opening), emit)
        reader = readers[ends]
        reader.stream.last_time = segment.time
        reader.stream.closed |= bool(segment.flags & (FIN | RST))
        if segment.length and not segment.flags & RST:
            reader.add(segment._replace(sequence=first))
        if back and segment.flags & ACK and not segment.flags & RST:
            offset = back.offset_of(segment.acknowledged)
            if offset > back.acknowledged[0]:
                back.acknowledged = offset, segment.frame
    for reader in (*retired, *readers.values()):
        reader.finish()
    return [reader.stream for reader in (*retired, *readers.values()) if reader.stream.protocol]
