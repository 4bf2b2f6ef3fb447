"""A switch's rules, meters and groups as plain data, and where in its tables ours go.

Table 0 holds, from the top: the probes, the reserved flows, a rule that clears the reserved mark on all else, room for
the user's rules, and a last rule that leads to our best-effort routes in another table.
"""

from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

IPV4, ARP, MPLS = 0x0800, 0x0806, 0x8847
IN_PORT, CONTROLLER = 0xFFFF_FFF8, 0xFFFF_FFFD  # OpenFlow's reserved ports

RESERVED_TABLE, ROUTE_TABLE = 0, 1
APPS_ROUTE_TABLE = 250  # apps count their tables from 0
LOWEST_OURS, LEAST_COOKIE = 65_000, 2**32  # of our priorities in table 0, and of our cookies anywhere
COOKIE = 0xFFFF_FFFF << 32  # on all that belongs to no reservation; no domain has this AS number
# The narrower match wins, and a request's own port wins over the port that another's replies come from.
UNMARK, PAIR, PROTOCOL, REPLY_PORT, PORT, PROBE = range(LOWEST_OURS, LOWEST_OURS + 6)
OUR_GROUPS = range(2**30, 2**31)
_WHOLE = "255.255.255.255", "ff:ff:ff:ff:ff:ff"

# "meter", "goto", "output", "group", "queue", "pop_mpls", "resubmit", "move" or a field to set; and its argument.
Step = tuple[str, Any]


@dataclass(frozen=True)
class Pipeline:
    queues: Literal["none", "set-queue", "source-mac"] = "none"
    first_meter: int = 1
    route_table: int = ROUTE_TABLE
    labels: tuple[int, int] | None = None  # if the domain has routers


class FlowEntry(NamedTuple):
    table: int
    priority: int
    match: frozenset[tuple[str, Any]]
    steps: tuple[Step, ...]  # without any, it drops
    cookie: int


class MeterEntry(NamedTuple):
    number: int
    kbps: int
    burst_kbits: int


class GroupEntry(NamedTuple):
    """A fast-failover group, which takes the steps of the first bucket whose port is up."""

    number: int
    buckets: tuple[tuple[int, tuple[Step, ...]], ...]


Entry = FlowEntry | MeterEntry | GroupEntry


def rule(table: int, priority: int, match: dict[str, Any], *steps: Step, cookie: int = COOKIE) -> FlowEntry:
    """A flow entry as a switch lists it, which is without a mask that covers everything."""
    whole = {name: value[0] for name, value in match.items() if isinstance(value, tuple) and value[1] in _WHOLE}
    return FlowEntry(table, priority, frozenset((match | whole).items()), steps, cookie)


def place_of(entry: Entry) -> tuple[Any, ...]:
    """An entry's place in its switch, where it overwrites any other."""
    return (entry.table, entry.priority, entry.match) if isinstance(entry, FlowEntry) else (type(entry), entry.number)
