"""The records of HID-MCP."""

from dataclasses import dataclass

from ....pcep.records import U32, Record


@dataclass(frozen=True)
class Hierarchy(Record, tlv=65515):
    """Marks a reply as a VSPH, made by combining precomputed segments or else on demand."""

    on_demand: bool


@dataclass(frozen=True)
class Crankback(Record, tlv=65516):
    """Combination failed in this domain: compute on demand, from the destination back."""

    failed_in: U32
