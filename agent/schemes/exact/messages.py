"""The records of `exact`: its rounds, and its lower bounds."""

from dataclasses import dataclass
from typing import ClassVar

from ....pcep.records import SHARED, U8, U16, U32, U64, Address, Record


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
class Unruled(Record, tlv=SHARED, subtype=7):
    """This inquiry ignores policy, to learn whether policy was the cause of a refusal. It can hold nothing."""


@dataclass(frozen=True)
class LowerBounds(Record, tlv=65521):
    """From `switch` to each host (a u32 address), the least value of each additive metric, by name (u64s)."""

    switch: Address
    hosts: bytes
    bounds: bytes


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
    """Asks for Bounds: the receiver's cone, the descents at the end of `domains`, or the summits of `domains`."""

    about: U8
    domains: tuple[U32, ...] = ()
