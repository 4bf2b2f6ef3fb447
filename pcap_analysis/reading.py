"""A capture file, read: its PCEP messages by request, its OpenFlow counts, and what it lacks."""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

from ..model.errors import InputError
from .messages import FlowMod, Message, openflow_type, read_flow_mod, read_pcep
from .tcp.frames import CutOff, read_frames
from .tcp.segments import LINK_TYPES, Segment, tcp_segment
from .tcp.streams import PCEP, Chunk, Gap, Stream, reassemble


@dataclass
class Negotiation:
    """All that the capture holds about one request. `demand` is None if it began before the capture did."""

    tag: str
    demand: Any = None
    messages: list[Message] = field(default_factory=list)
    flow_mods: list[FlowMod] = field(default_factory=list)

    @property
    def is_inquiry(self) -> bool:
        return bool(self.demand and self.demand.inquiry)


@dataclass
class Capture:
    frames: int = 0
    end_time: float = 0
    pcep: Counter[str] = field(default_factory=Counter)
    openflow: Counter[str] = field(default_factory=Counter)
    messages: list[Message] = field(default_factory=list)
    negotiations: dict[str, Negotiation] = field(default_factory=dict)
    streams: list[Stream] = field(default_factory=list)
    gaps: list[Gap] = field(default_factory=list)

    def is_whole(self, connection: int) -> bool:
        """Only of a connection that was captured whole, both ways, can a missing message be held against it."""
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


def read_capture(path: Path, progress: Callable[[int], object] = lambda _: None) -> Capture:
    """Raises InputError if the file is not a capture. One that is cut off is read as far as it goes."""
    capture = Capture()
    chunks, capture.streams = reassemble(_segments(path, capture, progress))
    capture.gaps = sorted([*capture.gaps, *(gap for stream in capture.streams for gap in stream.gaps)])
    for chunk in chunks:
        (_add_pcep if chunk.stream.protocol == PCEP else _add_openflow)(capture, chunk)
    return capture


def _add_pcep(capture: Capture, chunk: Chunk) -> None:
    parts = read_pcep(chunk)
    capture.messages += parts
    if chunk.framed:
        capture.pcep[parts[0].kind] += 1
    for message in parts:
        if message.tag:
            negotiation = capture.negotiations.setdefault(message.tag, Negotiation(message.tag))
            negotiation.messages.append(message)
            negotiation.demand = negotiation.demand or message.get("Demand")


def _add_openflow(capture: Capture, chunk: Chunk) -> None:
    if chunk.framed:
        capture.openflow[openflow_type(chunk)] += 1
    if (flow_mod := read_flow_mod(chunk)) and flow_mod.tag in capture.negotiations:
        capture.negotiations[flow_mod.tag].flow_mods.append(flow_mod)


def _segments(path: Path, capture: Capture, progress: Callable[[int], object]) -> Iterator[Segment]:
    unknown: set[int] = set()
    try:
        for frame in read_frames(path, progress):
            capture.frames, capture.end_time = frame.number, max(capture.end_time, frame.time)
            if segment := tcp_segment(frame):
                yield segment
            elif frame.link_type not in LINK_TYPES | unknown:
                unknown.add(frame.link_type)
                capture.gaps.append(Gap(frame.number, f"frames of link type {frame.link_type} are not read"))
    except CutOff:
        if not capture.frames:
            raise InputError(f"{path}: the file is cut off before its first frame ends") from None
        capture.gaps.append(Gap(capture.frames, "the file is cut off or damaged after this frame"))
