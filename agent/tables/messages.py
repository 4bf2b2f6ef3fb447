"""The records in which neighbours advertise their tables."""

from dataclasses import dataclass

from ...pcep.records import SHARED, U8, U16, U32, U64, Address, Record


@dataclass(frozen=True)
class Advertisement(Record, tlv=65520):
    """The records that follow update this table. A domain that does not keep it yet starts to."""

    table: str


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
class Uphill(Record, tlv=SHARED, subtype=6):
    """Across a border with no relationship: the routes that follow lead through a provider or a peer."""


@dataclass(frozen=True)
class Row(Record, tlv=65528):
    """What the sender's border offers towards one host. The table says what the values mean."""

    switch: Address
    destination: Address
    values: tuple[U64, ...]


@dataclass(frozen=True)
class BorderList:
    borders: tuple[Address, ...]


@dataclass(frozen=True)
class PathVectors(Record, tlv=SHARED, subtype=1):
    """For the nth Row: the borders by which each of its paths enters a domain, and the other hosts that share it."""

    vectors: tuple[BorderList, ...]
    sharing: tuple[Address, ...]
