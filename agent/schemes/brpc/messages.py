"""What a BRPC exchange carries beside RFC 5441's own objects."""

from dataclasses import dataclass

from ....pcep.records import U64, Record

# A private objective function, sent with the P flag: a PCE that would skip our TLVs must refuse the request.
OBJECTIVE_IN_DEMAND = 32768


@dataclass(frozen=True)
class Weights(Record, tlv=65506):
    """The exact weights of one offered path. The nth of these belongs to the message's nth ERO."""

    weights: tuple[U64, ...]
