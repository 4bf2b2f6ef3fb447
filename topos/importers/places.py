"""Where nodes lie: on the globe, which gives distances, or in a drawing, which serves only the map."""

import math
import re
from collections.abc import Mapping
from decimal import Decimal
from typing import Any, NamedTuple

from ...model.errors import InputError
from .units import is_unit, number, split_amount, unit_size

Place = tuple[float, float]  # east and north

_EARTH_KM = 6371
_PAIRS = (("longitude", "latitude"), ("lon", "lat"), ("lng", "lat"), ("long", "lat"))
COORDINATES = {"x", "y", *(name for names in _PAIRS for name in names)}
_WITH_UNIT = re.compile(rf"({'|'.join(sorted(COORDINATES))})(?: ?[(\[](.*)[)\]]|[ _](.+))")
_COMPASS = {"E": 1, "W": -1}, {"N": 1, "S": -1}


class Position(NamedTuple):
    place: Place
    names: tuple[str, ...]  # of the attributes that give it
    in_degrees: bool  # as far as this node shows


def position(attributes: Mapping[str, Any], declared: Decimal | None) -> Position | None:
    """A node's coordinates, from its attributes by lower-case name. `declared` is the size of the graph's unit."""
    axes: dict[str, tuple[str, str]] = {}
    for name in (name for name, written in attributes.items() if written not in (None, "")):
        if name in COORDINATES:
            axes[name] = name, ""
        elif (match := _WITH_UNIT.fullmatch(name)) and (match[2] or is_unit("place", match[3] or "")):
            axes[match[1]] = name, match[2] or match[3]
    for pair in reversed(_PAIRS):
        if all(axis in axes for axis in pair):
            names, units = zip(*(axes[axis] for axis in pair))
            return _position([attributes[name] for name in names], names, units, declared)
    if isinstance(pair_written := attributes.get("pos"), list | tuple) and _are_plain(pair_written):
        return _position(list(pair_written), ("pos",), ("", ""), declared)
    return None


def drawn(attributes: Mapping[str, Any]) -> Place | None:
    written = [attributes.get(axis) for axis in "xy"]
    return (number(written[0], "x"), number(written[1], "y")) if _are_plain(written) else None


def from_screen(x: object, y: object) -> dict[str, float]:
    """The attributes for a point of a drawing, whose y grows downwards."""
    return {"x": number(x, "x"), "y": 0 - number(y, "y")} if _are_plain([x, y]) else {}


def is_on_globe(place: Place) -> bool:
    return abs(place[0]) <= 180 and abs(place[1]) <= 90


def kilometres(first: Place | None, second: Place | None) -> float | None:
    if first is None or second is None:
        return None
    x1, y1, x2, y2 = map(math.radians, (*first, *second))
    haversine = math.sin((y2 - y1) / 2) ** 2 + math.cos(y1) * math.cos(y2) * math.sin((x2 - x1) / 2) ** 2
    return 2 * _EARTH_KM * math.asin(math.sqrt(min(max(haversine, 0), 1)))


def _are_plain(pair: Any) -> bool:
    try:
        return len([number(each, "") for each in pair]) == 2
    except InputError:
        return False


def _position(written: list[Any], names: tuple[str, ...], units: tuple[str, ...], declared: Decimal | None) -> Position:
    values, in_degrees = [], True
    for each, name, unit, compass in zip(written, names * 2, units, _COMPASS):
        amount, own = split_amount(each) or (Decimal(number(each, name)), "")
        if sign := compass.get(own.lstrip("° ")):
            amount, own = sign * abs(amount), "°"
        try:
            size = unit_size("place", own or unit) if own or unit else declared
        except InputError:
            raise InputError(f"{name}: unknown unit {own or unit!r}; give decimal degrees, as in 47.37") from None
        values.append(number(amount * (size or 1), name))
        in_degrees &= size != 0
    return Position((values[0], values[1]), names, in_degrees)
