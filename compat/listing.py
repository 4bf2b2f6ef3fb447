"""The second release's `Listing`, which compares Ryu's messages with what a switch has listed."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass, field
from typing import Any

from ..controller.openflow.rules import COOKIE, LEAST_COOKIE, LOWEST_OURS, RESERVED_TABLE, ROUTE_TABLE
from ..controller.ryu_imports import parser
from ..model.network import PROBE_ETHER_TYPE

_WHOLE = {"255.255.255.255", "ff:ff:ff:ff:ff:ff"}
_TABLE_MISS: Hashable = RESERVED_TABLE, 0, frozenset()


@dataclass
class Listing:
    """A switch's rules and meters, as its replies come in. `changes` is how many we had sent when we asked."""

    changes: int
    xid: int = 0
    rules: list[Any] = field(default_factory=list)
    meters: list[Any] = field(default_factory=list)
    groups: list[Any] = field(default_factory=list)

    def lacking(self, wanted: Iterable[Any]) -> list[Any]:
        """The messages whose rule or meter is absent or changed. Of two for one rule, the later counts."""
        rules, meters = {_place(rule): rule for rule in self.rules}, {meter.meter_id: meter for meter in self.meters}
        lacking, groups = [], {group.group_id: _buckets(group) for group in self.groups}
        for place, message in {_place(message): message for message in wanted}.items():
            if isinstance(message, parser.OFPGroupMod):
                sound: Any = groups.get(message.group_id) == _buckets(message)
            elif isinstance(message, parser.OFPMeterMod):
                found = meters.get(message.meter_id)
                sound = found and _bands(found) == _bands(message)
            elif (found := rules.get(place)) and place == _TABLE_MISS and found.cookie != COOKIE:
                sound = True  # the user's own has taken best effort over
            else:
                sound = found and _effect(found) == _effect(message)
            lacking += [] if sound else [message]
        return sorted(lacking, key=lambda message: isinstance(message, parser.OFPFlowMod))

    def surplus(self, wanted: Iterable[Any]) -> list[Any]:
        """Rules of ours that nothing asks for."""
        places = set(map(_place, wanted))
        # The first release had other priorities and cookies. Its rule for probes shows that it was here.
        inherited = any((rule.priority, rule.match.get("eth_type")) == (1, PROBE_ETHER_TYPE) for rule in self.rules)
        return [
            rule
            for rule in self.rules
            if _place(rule) not in places and (_is_ours(rule) or (inherited and rule.table_id <= ROUTE_TABLE))
        ]

    def intruders(self) -> set[Hashable]:
        """Other people's rules among or above our reservations."""
        above = (rule for rule in self.rules if rule.table_id == RESERVED_TABLE and rule.priority >= LOWEST_OURS)
        return {_place(rule) for rule in above if not _is_ours(rule)}


def _is_ours(rule: Any) -> bool:
    reserved = rule.table_id == RESERVED_TABLE and rule.priority >= LOWEST_OURS and rule.cookie >= LEAST_COOKIE
    return bool(reserved or rule.cookie == COOKIE)


def _place(rule: Any) -> Hashable:
    if isinstance(rule, parser.OFPMeterMod):
        return int(rule.meter_id)
    if isinstance(rule, parser.OFPGroupMod):
        return "group", rule.group_id
    # A switch leaves out a mask that covers everything.
    fields = {
        name: value[0] if isinstance(value, tuple) and value[1] in _WHOLE else value
        for name, value in rule.match.items()
    }
    return rule.table_id, rule.priority, frozenset(fields.items())


def _bands(meter: Any) -> list[tuple[Any, ...]]:
    return [(meter.flags, band.type, band.rate, band.burst_size) for band in meter.bands]


def _buckets(group: Any) -> list[tuple[Any, ...]]:
    return [(group.type, bucket.watch_port, _actions(bucket)) for bucket in group.buckets]


def _effect(rule: Any) -> tuple[Any, ...]:
    steps = [(_essence(step, "meter_id", "table_id"), _actions(step)) for step in rule.instructions]
    return rule.cookie, rule.idle_timeout, rule.hard_timeout, steps


def _actions(holder: Any) -> list[tuple[Any, ...]]:
    return [_essence(each, "port", "key", "value", "queue_id", "group_id") for each in getattr(holder, "actions", ())]


def _essence(part: Any, *names: str) -> tuple[Any, ...]:
    return part.type, *(getattr(part, name, None) for name in names)
