"""The records with which interqos's domains name a request and reserve its path. docs/protocol.md has them all.

Each scheme has its own beside it, in a `messages.py`.
"""

import re
from dataclasses import dataclass
from typing import ClassVar

from .records import SHARED, U8, U16, U32, U64, Address, Record, part

VERSION = 1  # of the records' fixed fields. An Open has it as the serial of a Tag whose origin is the sender

EXCLUSIONS, TUNNELS, SHARED_ROWS = CAPABILITIES = "exclusions", "tunnels", "shared rows"


@dataclass(frozen=True)
class Value:
    metric: str
    value: U64


@dataclass(frozen=True)
class Tag(Record, tlv=65504):
    """Names a request in every domain, and is in every message about it."""

    origin: U32
    serial: U32

    def __str__(self) -> str:
        return f"{self.origin}-{self.serial}"

    @classmethod
    def parse(cls, text: str) -> "Tag":
        """The reverse of `str`. Other text gives a tag that no request has."""
        match = re.fullmatch(r"([0-9]{1,10})-([0-9]{1,10})", text)
        return cls(int(match[1]), int(match[2])) if match else cls(0, 0)


@dataclass(frozen=True)
class Supported(Record, tlv=SHARED, subtype=0xFF00):
    """In an Open, after the Tag: the sender's capabilities."""

    capabilities: tuple[str, ...]


@dataclass(frozen=True)
class Demand(Record, tlv=65505):
    """The request, with exact bounds. An `inquiry` only looks for the reason of a refusal."""

    source: Address
    destination: Address
    scheme: str
    minimize: str
    bounds: tuple[Value, ...]
    one_way: bool = False
    high_priority: bool = False
    inquiry: bool = False
    protocol: U8 = 0
    port: U16 = 0
    attempt: U8 = 1
    owner: U32 = 0  # the serial of the reservation whose bandwidth this path may share
    avoid: U32 = 0  # the serial of a path whose links this one must not use
    exclusions: tuple[tuple[str, ...], ...] = part(1, (), needs=EXCLUSIONS)  # as a request's `avoid` has them
    excluded_resources: tuple[U64, ...] = part(2, (), needs=EXCLUSIONS)  # by the ids that `Uses` gave
    tunnel: U16 = part(3, 0, needs=TUNNELS)  # a router's policy, which carries whatever the router puts into it


@dataclass(frozen=True)
class Refusal(Record, tlv=65507):
    """The answer of a domain that will not do what it was asked."""

    reason: str


@dataclass(frozen=True)
class Hold(Record, tlv=65510):
    """Hold the path behind `key`, entered from this switch and port, as the path's nth segment."""

    segment: U16
    key: U16
    switch: Address
    port: U16


@dataclass(frozen=True)
class HoldAs(Record, tlv=SHARED, subtype=2):
    """Follows a Hold. If it is `at_once`, each domain confirms the path as the answer passes."""

    PLAIN: ClassVar[int] = 0
    WORKING: ClassVar[int] = 1  # a protected path, whose switches turn packets back from a cut
    STANDBY: ClassVar[int] = 2  # its backup, which is installed ahead

    role: U8 = 0
    at_once: bool = False


@dataclass(frozen=True)
class PathStatus:
    """What holds for a path from some border on, beside its metrics. A domain is an AS number, or 0 for none."""

    confirmed: bool = False  # by every domain, so no `Confirm` need follow
    cut_in: U32 = 0  # where a link of a protected path is down
    unmeasured_in: U32 = 0  # where no probe confirms a link's delay
    unbooked_from: U32 = 0  # the first domain without extensions, which has only computed its part
    without_tunnels: bool = False  # some domain carries only the packets between the two end points


@dataclass(frozen=True)
class Held(Record, tlv=65511):
    """The real metrics of the path that is now held, from the sender's border to the destination."""

    values: tuple[Value, ...]
    status: PathStatus = part(1, PathStatus())


@dataclass(frozen=True)
class Confirm(Record, tlv=65512):
    segment: U16
    standby: bool = False


@dataclass(frozen=True)
class Release(Record, tlv=65513):
    segment: U16


@dataclass(frozen=True)
class Lost(Record, tlv=65514):
    """Travels towards the source: the segment after this one is gone."""

    segment: U16
    reason: str


@dataclass(frozen=True)
class Changed(Record, tlv=65532):
    """Travels towards the source: the `Held` that follows has the new metrics after this segment."""

    segment: U16


@dataclass(frozen=True)
class SegmentId:
    origin: U32
    serial: U32
    segment: U16


@dataclass(frozen=True)
class Audit(Record, tlv=65531):
    """A session's first news: every confirmed path that crosses this border, by the segment after it."""

    segments: tuple[SegmentId, ...]


@dataclass(frozen=True)
class Trace(Record, tlv=SHARED, subtype=3):
    """Asks what the path behind this key uses that a disjoint one may not. Key 0 is the path that is held."""

    segment: U16
    key: U16
    disjoint: str


@dataclass(frozen=True)
class Uses(Record, tlv=SHARED, subtype=4):
    """A Trace's answer. A resource's id names nothing, and is good only for one reservation's searches."""

    resources: tuple[U64, ...]


@dataclass(frozen=True)
class Descending(Record, tlv=SHARED, subtype=5):
    """Across a border with no relationship: this path has already gone to a peer or a customer."""


def owner_of(tag: Tag, demand: Demand) -> Tag:
    return Tag(tag.origin, demand.owner) if demand.owner else tag
