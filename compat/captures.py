"""A capture of either release reads as one of today's."""

from types import SimpleNamespace
from typing import Any

from ..pcap_analysis import messages
from .extending import around
from .marks import STATUS_FIELDS, avoided_by, exclusions_in


@around(messages, "_plain")
def _with_parts(plain: Any, packet: Any) -> Any:
    unit = plain(packet)
    if unit.kind == "Demand" and len(bounds := metric_bounds(unit)) < len(unit.bounds):
        places, ids = exclusions_in(bound.metric for bound in unit.bounds)
        items = tuple(SimpleNamespace(names=tuple(SimpleNamespace(text=name) for name in each)) for each in places)
        unit.parts += (SimpleNamespace(kind="Exclusions", items=items),) if places else ()
        unit.parts += (SimpleNamespace(kind="Resources", ids=ids),) if ids else ()
        unit.bounds = tuple(bounds)
    elif unit.kind == "Held" and (marks := [each for each in unit.values if each.metric in STATUS_FIELDS]):
        unit.parts += (SimpleNamespace(kind="Status", **{STATUS_FIELDS[each.metric]: each.value for each in marks}),)
    return unit


def metric_bounds(demand: Any) -> list[Any]:
    return [bound for bound in demand.bounds if not avoided_by(bound.metric)]
