"""From a link's attributes, whatever their names and units, to its values in a scenario's units."""

from collections import Counter
from collections.abc import Mapping
from decimal import Decimal
from typing import Any, NamedTuple

from ...model.errors import InputError
from .units import LINK_METRICS, Meaning, Units, is_unit, meaning, number, split_amount, split_units, unit_size


class Length(NamedTuple):
    km: float
    has_unit: bool  # or else km is a guess
    name: str  # of its attribute


def read_link(
    attributes: Mapping[str, Any], of_graph: Units, notes: Counter[str]
) -> tuple[dict[str, float], Length | None]:
    """The nearest unit holds: the value's own, that in its name, the link's, and then the graph's."""
    of_link, others = split_units(_with_raw_speed(attributes))
    values: dict[str, float] = {}
    sizes: dict[str, Decimal | None] = {}
    length, has_delay = None, any(each.quantity == "delay" for each in filter(None, map(meaning, others)))
    # Of two names for one quantity, the scenario's own wins, or else the later.
    for name in sorted(others, key=lambda name: name.lower() in LINK_METRICS)[::-1]:
        found, written = meaning(name), others[name]
        if not found or _are_words(name, written, found, has_delay):
            notes[f"links' attribute {name} left out"] += name.lower() not in ("id", "key")
            continue
        quantity, (amount, size) = found.quantity, _amount(name, written, found, of_link)
        size = size or of_graph.get(quantity)
        if quantity == "jitter" and not size and (size := of_link.get("delay") or of_graph.get("delay")):
            notes["jitters without a unit given that of the delays"] += 1
        sizes[quantity] = size
        value = _checked(quantity, amount * (size or 1), written)
        if quantity == "bw" and not value:
            notes["speeds of 0 taken as unknown"] += 1
            continue
        if quantity == "length":
            length = length or Length(value, bool(size) or name.lower() == "dist", name)  # TopoHub's is in km
        if (length.km if length and quantity == "length" else values.setdefault(quantity, value)) != value:
            notes[f"links' attribute {name} left out, since another gives their {quantity}"] += 1
    if values.get("jitter") and not sizes["jitter"] and sizes.get("delay") not in (None, 1):
        notes["jitters without a unit taken as ms, though their delays have another"] += 1
    return dict(reversed(values.items())), length


def _with_raw_speed(attributes: Mapping[str, Any]) -> Mapping[str, Any]:
    """The Topology Zoo gives a speed twice, and the one in bit/s is never a range."""
    for name, written in attributes.items():
        if name.lower() == "linkspeedraw" and written not in (None, ""):
            others = {key: each for key, each in attributes.items() if not key.lower().startswith("linkspeed")}
            return others | {"LinkSpeed": f"{round(number(written, name))} bit/s"}
    return attributes


def _are_words(name: str, written: object, found: Meaning, has_delay: bool) -> bool:
    """Files use these names for other things too, as in `3 hops`, `10GE`, or -1 for a length that nobody knows."""
    if found.quantity != "length" and name.lower() != "linkspeed":
        return False
    if not (amount := split_amount(written)):
        return True
    is_odd = amount[0] < 0 or bool(amount[1] and not is_unit(found.quantity, amount[1]))
    return is_odd and (has_delay or found.quantity != "length")  # a length that would give the delay is refused


def _amount(name: str, written: object, found: Meaning, of_link: Units) -> tuple[Decimal, Decimal | None]:
    """The number, and the size of its unit if the link says it."""
    if not (amount := split_amount(written)):
        metric = LINK_METRICS[found.quantity]
        return Decimal(str(metric.number(metric.parse(written)))), Decimal(1)  # its error has the best hint
    named, declared = found.unit and unit_size(found.quantity, found.unit), of_link.get(found.quantity)
    size = unit_size(found.quantity, amount[1]) if amount[1] else named or None
    if size and declared and size != declared:
        raise InputError(f"{name} is in {amount[1] or found.unit}, and the link declares another unit for it")
    return amount[0], size or declared


def _checked(quantity: str, amount: Decimal, written: object) -> float:
    metric = LINK_METRICS.get(quantity)
    if amount < 0:
        raise InputError(f"{metric.name if metric else quantity}: {str(written)[:100]!r} is negative")
    if not metric:
        return number(amount, quantity)
    # Files carry more digits than a nanosecond or a bit has room for.
    return metric.number(metric.parse(round(float(amount), 6) if isinstance(written, float) else amount))
