"""The records of the probing schemes."""

from dataclasses import dataclass
from typing import ClassVar

from ....pcep.records import F64, U8, U16, U32, U64, Address, Record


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
