"""A capture file, read: its PCEP messages by request, its OpenFlow counts, and what it lacks."""

import sqlite3
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from copy import copy
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice
from pathlib import Path

from ..model.errors import InputError
from .messages import CapturedMessage, openflow_type, read_flow_mod, read_pcep
from .spool import Negotiation, Spool, SpooledMessages, SpooledNegotiations
from .tcp.frames import CutOff, read_frames
from .tcp.segments import LINK_TYPES, TcpSegment, Unwrapper
from .tcp.streams import PCEP, Chunk, Gap, TcpStream, cut_into_messages

_WINDOW = 100  # requests


@dataclass
class Capture:
    frames: int = 0
    end_time: float = 0
    pcep: Counter[str] = field(default_factory=Counter)
    openflow: Counter[str] = field(default_factory=Counter)
    messages: Sequence[CapturedMessage] = field(default_factory=list)
    negotiations: Mapping[str, Negotiation] = field(default_factory=dict)
    streams: list[TcpStream] = field(default_factory=list)
    gaps: list[Gap] = field(default_factory=list)
    unread: Counter[str] = field(default_factory=Counter)  # frames, by cause

    def headers(self) -> Iterator[CapturedMessage]:
        """Every message, more quickly: perhaps only an Open has its units."""
        return self.messages.headers() if isinstance(self.messages, SpooledMessages) else iter(self.messages)

    def untagged(self, connection: int | None = None) -> Iterator[CapturedMessage]:
        """The messages that are about no request of ours, on one connection or on all."""
        if isinstance(self.messages, SpooledMessages):
            return self.messages.untagged(connection)
        return (each for each in self.messages if not each.tag and connection in (None, each.stream.connection))

    def windows(self) -> Iterator["Capture"]:
        """The capture in pieces that fit in memory. No request is in two of them."""
        negotiations, others = iter(self.negotiations.values()), self.untagged()
        while True:
            window = copy(self)
            window.negotiations = {each.tag: each for each in islice(negotiations, _WINDOW)}
            tagged = (message for each in window.negotiations.values() for message in each.messages)
            window.messages = [*tagged, *islice(others, _WINDOW)]
            if not window.messages:
                return
            yield window

    def is_whole(self, connection: int) -> bool:
        """Whether a connection was captured whole, both ways. Only then can a missing message be held against it."""
        return self._whole_streams[connection] == 2

    def saw_all_of(self, address: str) -> bool:
        return address not in self._with_gaps

    @cached_property
    def _whole_streams(self) -> Counter[int]:
        return Counter(stream.connection for stream in self.streams if stream.whole)

    @cached_property
    def _with_gaps(self) -> set[str]:
        broken = [each for each in self.streams if each.protocol == PCEP and not self.is_whole(each.connection)]
        return {end[0] for stream in broken for end in (stream.source, stream.target)}


def spool_capture(path: Path, progress: Callable[[int], object] = lambda _: None) -> Capture:
    """A capture whose messages stay in a temporary file, and are read from it when they are wanted."""
    spool = Spool()
    capture = Capture(messages=SpooledMessages(spool), negotiations=SpooledNegotiations(spool))

    def add(chunk: Chunk) -> None:
        if chunk.stream.protocol == PCEP:
            for message in (parts := read_pcep(chunk)):
                spool.add(message)
            capture.pcep.update([parts[0].kind] * chunk.framed)
        else:
            capture.openflow.update([openflow_type(chunk)] * chunk.framed)
            if flow_mod := read_flow_mod(chunk):
                spool.add(flow_mod)

    try:
        capture.streams = cut_into_messages(_segments(path, capture, progress), add, capture.unread)
        spool.finish()
    except sqlite3.OperationalError as error:
        raise InputError(f"{path}: its messages could not be kept in a temporary file ({error}); set TMPDIR") from None
    capture.gaps = sorted([*capture.gaps, *(gap for stream in capture.streams for gap in stream.gaps)])
    return capture


def _segments(path: Path, capture: Capture, progress: Callable[[int], object]) -> Iterator[TcpSegment]:
    unknown: set[int] = set()
    unwrapper = Unwrapper()
    try:
        for frame in read_frames(path, progress):
            capture.frames, capture.end_time = frame.number, max(capture.end_time, frame.time)
            if segment := unwrapper.segment(frame):
                yield segment
            elif frame.link_type not in LINK_TYPES and frame.link_type not in unknown:
                unknown.add(frame.link_type)
                capture.gaps.append(Gap(frame.number, f"frames of link type {frame.link_type} are not read"))
    except CutOff:
        if not capture.frames:
            raise InputError(f"{path}: the file is cut off before its first frame ends") from None
        capture.gaps.append(Gap(capture.frames, "the file is cut off or damaged after this frame"))
    capture.unread.update(unwrapper.unread)
