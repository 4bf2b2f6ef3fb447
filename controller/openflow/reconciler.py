"""The change that takes a switch from the entries that it has to those that it should have."""

from collections.abc import Collection, Iterable
from typing import NamedTuple

from .rules import COOKIE, LEAST_COOKIE, LOWEST_OURS, OUR_GROUPS, RESERVED_TABLE, Entry, FlowEntry, MeterEntry, place_of

_TABLE_MISS = RESERVED_TABLE, 0, frozenset[object]()


class TableChange(NamedTuple):
    """One switch's change, make before break: `put` goes first, and a meter or a group outlasts the rules using it."""

    put: list[Entry]
    delete: list[Entry]


def replacing(old: Iterable[Entry], new: Iterable[Entry], present: Collection[Entry] = ()) -> TableChange:
    """Puts the new entries that are not present, and deletes the old. Of two for one place, the later counts."""
    wanted = {place_of(entry): entry for entry in new}
    put = [entry for entry in wanted.values() if entry not in present]
    delete = [entry for entry in old if place_of(entry) not in wanted]
    return TableChange(sorted(put, key=_is_rule), sorted(delete, key=_is_rule, reverse=True))


def reconcile(found: Collection[Entry], wanted: Iterable[Entry], first_meter: int, keep_routes: bool) -> TableChange:
    """Mends our entries and leaves the user's, whose own table-miss rule takes best effort over."""
    if any(isinstance(each, FlowEntry) and place_of(each) == _TABLE_MISS and each.cookie != COOKIE for each in found):
        wanted = (entry for entry in wanted if place_of(entry) != _TABLE_MISS)
        found = [entry for entry in found if place_of(entry) != _TABLE_MISS]
    ours = (entry for entry in found if _may_delete(entry, first_meter, keep_routes))
    return replacing(ours, wanted, set(found))


def intruders(found: Iterable[Entry]) -> set[FlowEntry]:
    """Other people's rules among or above our reservations."""
    return {each for each in found if isinstance(each, FlowEntry) and _is_high(each) and each.cookie < LEAST_COOKIE}


def _may_delete(entry: Entry, first_meter: int, keep_routes: bool) -> bool:
    if isinstance(entry, FlowEntry):
        return entry.cookie >= LEAST_COOKIE if _is_high(entry) else entry.cookie == COOKIE and not keep_routes
    return entry.number >= first_meter if isinstance(entry, MeterEntry) else entry.number in OUR_GROUPS


def _is_high(rule: FlowEntry) -> bool:
    return rule.table == RESERVED_TABLE and rule.priority >= LOWEST_OURS


def _is_rule(entry: Entry) -> bool:
    return isinstance(entry, FlowEntry)
