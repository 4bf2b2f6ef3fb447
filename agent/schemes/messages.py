"""The records that several schemes use."""

from dataclasses import dataclass

from ...pcep.records import U64, Address, Record


@dataclass(frozen=True)
class Arrival(Record, tlv=65517):
    """A forward search reaches the receiver's `switch`, having used up `weights`."""

    switch: Address
    weights: tuple[U64, ...]


@dataclass(frozen=True)
class Incomplete(Record, tlv=65525):
    """Part of the search behind this reply was cut short."""

    reason: str


@dataclass(frozen=True)
class Withdraw(Record, tlv=65519):
    """The search is over: drop what you pre-reserved for it, and pass this on."""
