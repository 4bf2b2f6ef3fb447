"""Every TLV that interqos adds to PCEP. docs/protocol.md says how they are used."""

import re
from dataclasses import dataclass
from typing import ClassVar

from .records import F64, SHARED, U8, U16, U32, U64, Address, Record

# A private objective function, sent with the P flag: a PCE that would skip our TLVs must refuse the request.
OBJECTIVE_IN_DEMAND = 32768
VERSION = 1  # of these extensions. An Open has it as the serial of a Tag whose origin is the sender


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

    @property
    def is_tunnel(self) -> bool:
        """A port with no protocol numbers a router's policy, which carries whatever the router puts into it."""
        return bool(self.port and not self.protocol)


@dataclass(frozen=True)
class Weights(Record, tlv=65506):
    """The exact weights of one offered path. The nth of these belongs to the message's nth ERO."""

    weights: tuple[U64, ...]


@dataclass(frozen=True)
class Refusal(Record, tlv=65507):
    reason: str


@dataclass(frozen=True)
class Island(Record, tlv=65508):
    """A connected part of the sender, and its switches that face the receiver. With none, it is withdrawn."""

    number: U16
    borders: tuple[Address, ...]


@dataclass(frozen=True)
class Prefix:
    address: Address
    length: U8


@dataclass(frozen=True)
class Reach(Record, tlv=65509):
    """A route: the islands from the sender's to the origin's. With no name, it is withdrawn."""

    domains: tuple[U32, ...]
    islands: tuple[U16, ...]
    origin_name: str
    prefixes: tuple[Prefix, ...]


@dataclass(frozen=True)
class Hold(Record, tlv=65510):
    """Hold the path behind `key`, entered from this switch and port, as the nth crossing of a domain."""

    segment: U16
    key: U16
    switch: Address
    port: U16


@dataclass(frozen=True)
class Held(Record, tlv=65511):
    """The real metrics of the path that is now held, from the sender's border to the destination."""

    values: tuple[Value, ...]


@dataclass(frozen=True)
class Confirm(Record, tlv=65512):
    segment: U16
    standby: bool = False


@dataclass(frozen=True)
class Release(Record, tlv=65513):
    segment: U16


@dataclass(frozen=True)
class Lost(Record, tlv=65514):
    """Travels towards the source: the crossing after this one is gone."""

    segment: U16
    reason: str


@dataclass(frozen=True)
class Hierarchy(Record, tlv=65515):
    """Marks a reply as a VSPH, made by combining precomputed segments or else on demand."""

    on_demand: bool


@dataclass(frozen=True)
class Crankback(Record, tlv=65516):
    """Combination failed in this domain: compute on demand, from the destination back."""

    failed_in: U32


@dataclass(frozen=True)
class Arrival(Record, tlv=65517):
    """A forward search reaches the receiver's `switch`, having used up `weights`."""

    switch: Address
    weights: tuple[U64, ...]


@dataclass(frozen=True)
class RequestCost(Record, tlv=65518):
    """What this copy of a flooded request has cost so far."""

    hops: U16
    delay_ms: F64


@dataclass(frozen=True)
class Withdraw(Record, tlv=65519):
    """The search is over: drop what you pre-reserved for it, and pass this on."""


@dataclass(frozen=True)
class Advertisement(Record, tlv=65520):
    """The records that follow update this table. A domain that does not keep it yet starts to."""

    table: str


@dataclass(frozen=True)
class LowerBounds(Record, tlv=65521):
    """From `switch` to each host (a u32 address), the least value of each additive metric, by name (u64s)."""

    switch: Address
    hosts: bytes
    bounds: bytes


@dataclass(frozen=True)
class Explore(Record, tlv=65522):
    """Extend the arrivals that follow, as far as they can still score `ceiling` or less."""

    round: U8
    ceiling: U64
    one_by_one: bool


@dataclass(frozen=True)
class Explored(Record, tlv=65523):
    """The end of an exploration, with the least score that its ceiling cut off."""

    least_cut_off: U64


@dataclass(frozen=True)
class Completion(Record, tlv=65524):
    """The best way on from the nth arrival: its path key, and the weights of the whole path."""

    arrival: U32
    key: U16
    weights: tuple[U64, ...]


@dataclass(frozen=True)
class Incomplete(Record, tlv=65525):
    """Part of the search behind this reply was cut short."""

    reason: str


@dataclass(frozen=True)
class PreReserved(Record, tlv=65526):
    """The sender, or a domain behind it, keeps bandwidth for this request until it gets a `Withdraw`."""


@dataclass(frozen=True)
class Epoch(Record, tlv=65527):
    """The sequence number of the rows that follow. A higher one voids all rows of a lower one."""

    number: U32


@dataclass(frozen=True)
class Row(Record, tlv=65528):
    """What the sender's border offers towards one host. The table says what the values mean."""

    switch: Address
    destination: Address
    values: tuple[U64, ...]


@dataclass(frozen=True)
class Probe(Record, tlv=65529):
    """A probe, find or set message reaches `switch`, with its real totals. `number` names it in the ack."""

    PROBE: ClassVar[int] = 0
    FIND: ClassVar[int] = 1
    SET: ClassVar[int] = 2
    KINDS: ClassVar[tuple[str, ...]] = ("probe", "find", "set")

    kind: U8
    switch: Address
    came_from: Address = "0.0.0.0"
    number: U32 = 0
    cost: U64 = 0
    delay: U64 = 0
    hops: U32 = 0
    least_cost: U64 = 2**62
    most_hops: U32 = 2**32 - 1
    yellow: U8 = 0
    green: U8 = 0
    wait_s: F64 = 0


@dataclass(frozen=True)
class Ack(Record, tlv=65530):
    """The destination chose the path of this probe. If it is not `reserved`, that has failed."""

    probe: U32
    key: U16
    weights: tuple[U64, ...]
    reserved: bool


@dataclass(frozen=True)
class SegmentId:
    origin: U32
    serial: U32
    segment: U16


@dataclass(frozen=True)
class Audit(Record, tlv=65531):
    """A session's first news: every confirmed path that crosses this border, by the crossing after it."""

    segments: tuple[SegmentId, ...]


@dataclass(frozen=True)
class Changed(Record, tlv=65532):
    """Travels towards the source: the `Held` that follows has the new metrics after this crossing."""

    segment: U16


@dataclass(frozen=True)
class BorderList:
    borders: tuple[Address, ...]


@dataclass(frozen=True)
class PathVectors(Record, tlv=SHARED, subtype=1):
    """For the nth Row: the borders by which each of its paths enters a domain, and the other hosts that share it."""

    vectors: tuple[BorderList, ...]
    sharing: tuple[Address, ...]


@dataclass(frozen=True)
class HoldAs(Record, tlv=SHARED, subtype=2):
    """Follows a Hold. If it is `at_once`, each domain confirms the path as the answer passes."""

    PLAIN: ClassVar[int] = 0
    WORKING: ClassVar[int] = 1  # a protected path, whose switches turn packets back from a cut
    STANDBY: ClassVar[int] = 2  # its backup, which is installed ahead

    role: U8 = 0
    at_once: bool = False


@dataclass(frozen=True)
class Trace(Record, tlv=SHARED, subtype=3):
    """What does the path behind this key use that a disjoint one may not? Key 0 is the path that is held."""

    segment: U16
    key: U16
    disjoint: str


@dataclass(frozen=True)
class Uses(Record, tlv=SHARED, subtype=4):
    """A Trace's answer. A token names nothing, and is good only for one reservation's searches."""

    resources: tuple[U64, ...]


@dataclass(frozen=True)
class Descending(Record, tlv=SHARED, subtype=5):
    """Across a border with no relationship: this path has already gone to a peer or a customer."""


@dataclass(frozen=True)
class Uphill(Record, tlv=SHARED, subtype=6):
    """Across a border with no relationship: the routes that follow lead through a provider or a peer."""


@dataclass(frozen=True)
class Unruled(Record, tlv=SHARED, subtype=7):
    """This inquiry ignores policy, to learn whether policy was the cause of a refusal. It can hold nothing."""


@dataclass(frozen=True)
class Column:
    """Multiples of `unit`, each in as few of 0, 1, 2, 4 or 8 bytes as the largest needs."""

    unit: U64
    values: bytes


@dataclass(frozen=True)
class Bounds(Record, tlv=SHARED, subtype=8):
    """Rows of lower bounds, column by column. The first column has the rows' keys."""

    BLOCKS: ClassVar[int] = 0  # from `switch` to blocks of addresses
    CONE: ClassVar[int] = 1  # from `switch` up to each domain above it, and then back down
    DESCENTS: ClassVar[int] = 2  # from each domain above the destination, down to it
    SUMMITS: ClassVar[int] = 3  # from each domain above the source, if the path climbs no further

    about: U8
    switch: Address
    rows: U16
    columns: tuple[Column, ...]


@dataclass(frozen=True)
class Query(Record, tlv=SHARED, subtype=9):
    """Asks for Bounds: the receiver's closure, the signpost at the end of `domains`, or the summits of `domains`."""

    about: U8
    domains: tuple[U32, ...] = ()


def owner_of(tag: Tag, demand: Demand) -> Tag:
    return Tag(tag.origin, demand.owner) if demand.owner else tag
