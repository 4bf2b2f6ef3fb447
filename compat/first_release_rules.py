"""Clears a switch of the first release's rules, which had other priorities and cookies."""

from collections.abc import Collection, Iterable
from typing import Any

from ..controller.openflow import reconciler
from ..controller.openflow.rules import LOWEST_OURS, ROUTE_TABLE, Entry, FlowEntry
from ..model.network import PROBE_ETHER_TYPE
from .extending import around


@around(reconciler, "reconcile")
def _reconcile(
    live: Any, found: Collection[Entry], wanted: Iterable[Entry], first_meter: int, keep_routes: bool
) -> reconciler.TableChange:
    wanted, rules = list(wanted), [entry for entry in found if isinstance(entry, FlowEntry)]
    change: reconciler.TableChange = live(found, wanted, first_meter, keep_routes)
    # Its rule for probes shows that it was here.
    if not any(rule.priority == 1 and ("eth_type", PROBE_ETHER_TYPE) in rule.match for rule in rules):
        return change
    left = [rule for rule in rules if rule.table <= ROUTE_TABLE and (rule.priority >= LOWEST_OURS or not keep_routes)]
    return change._replace(delete=reconciler.replacing(dict.fromkeys([*left, *change.delete]), wanted).delete)
