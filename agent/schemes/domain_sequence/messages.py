"""The records of a flooded request."""

from dataclasses import dataclass

from ....pcep.records import F64, U16, Record


@dataclass(frozen=True)
class RequestCost(Record, tlv=65518):
    """What this copy of a flooded request has cost so far."""

    hops: U16
    delay_ms: F64


@dataclass(frozen=True)
class PreReserved(Record, tlv=65526):
    """The sender, or a domain behind it, keeps bandwidth for this request until it gets a `Withdraw`."""
