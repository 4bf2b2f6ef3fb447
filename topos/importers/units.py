"""The quantities that a link may have, and the many ways in which files name them and declare their units."""

import math
import re
from collections.abc import Mapping
from decimal import Decimal
from functools import lru_cache
from typing import Any, NamedTuple
from unicodedata import normalize

from ...model.errors import InputError, unknown
from ...model.metrics import BANDWIDTH, COST, DELAY, JITTER, LOSS

LINK_METRICS = {"bw": BANDWIDTH, "delay": DELAY, "jitter": JITTER, "loss": LOSS, "cost": COST}
SYNONYMS = {"bandwidth": "bw", "capacity": "bw", "speed": "bw", "rate": "bw", "latency": "delay", "weight": "cost"}

Units = dict[str, Decimal]  # for each quantity, the size of the file's unit in the scenario's

_QUANTITIES = {**{name: name for name in LINK_METRICS}, **SYNONYMS} | dict.fromkeys(
    ("length", "distance", "dist"), "length"
)
_DECLARABLE = _QUANTITIES | {"time": "delay", "demand": "demand", "coordinate": "place", "coordinates": "place"}
_NAME = re.compile(rf"(?is)(?:link[ _-]?)?({'|'.join(sorted(_DECLARABLE, key=len, reverse=True))})([ _.,-]*)(.*)")
_AMOUNT = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d{1,3})?)\s*([^\d\s.,+_-].*)?")
_BYTES = re.compile(r"([kKMGT]?)B(?:/s|ps)?|(?i:([kmgt]?)bytes?(?:/s)?)")
_STATISTIC = re.compile(r"(?i)(min|max)(imum)?\.?|avg|average|mean|median|std(dev)?|p\d+")
_LIKE_A_UNIT = re.compile(
    r"(?i)[pf]s|hours?|[cm]m|ft|feet|([kmgtp]i?|kilo|mega|giga|pico|centi)?(sec(ond)?s?|bps|(bit|byte)s?(/s)?)"
)


def _spelt(sizes: Mapping[str, str]) -> Units:
    return {word: Decimal(size) for size, words in sizes.items() for word in words.split()}


# Beside the spellings that a scenario takes.
_MORE_TIMES = _spelt(
    {
        "1": "msecs millis millisec",
        "1e-3": "usecs μsec micros microsec",
        "1e-6": "nsecs nanos nanosec",
    }
)
_SIZES = {
    "loss": _spelt({"1": "% percent pct percentage", "100": "fraction ratio probability", "1e-4": "ppm"}),
    "length": _spelt(
        {
            "1": "km kilometre kilometres kilometer kilometers",
            "1e-3": "m metre metres meter meters",
            "1.609344": "mi mile miles",
            "0.0003048": "ft foot feet",
        }
    ),
    "place": _spelt({"1": "° deg degree degrees", repr(180 / math.pi): "rad radian radians"}),
}
_SIZES["place"] |= dict.fromkeys([*_SIZES["length"], "px", "pixel", "pixels"], Decimal(0))  # a plane has no degrees


class Meaning(NamedTuple):
    quantity: str
    unit: str = ""
    declares: bool = False  # whether the attribute's value is the quantity's unit


@lru_cache(maxsize=1024)
def meaning(name: str) -> Meaning | None:
    """What an attribute such as `delay`, `Delay (us)`, `capacityGbps` or `capacity_unit` is."""
    if not (match := _NAME.fullmatch(normalize("NFKC", name).strip())):
        return None
    word, gap, rest = match[1].casefold(), match[2], match[3]
    if word in _DECLARABLE and rest.lower() in ("unit", "units"):
        return None if _DECLARABLE[word] == "cost" else Meaning(_DECLARABLE[word], declares=True)
    if not (quantity := _QUANTITIES.get(word)):
        return None
    if not rest or (bracketed := re.fullmatch(r"[(\[](?:in )?(.*)[)\]]", rest)):
        unit = bracketed[1].strip() if rest and bracketed and quantity != "cost" else ""
        return None if _STATISTIC.fullmatch(unit) else Meaning(quantity, unit)
    unit = re.sub(r"(?i)[ _](per[ _])?s(ec)?$", "/s", re.sub(r"(?i)^in[ _]", "", rest))
    # `delays`, `delay_min` and `bw_b` name no unit.
    is_a_word = unit.lower() == "min" or (len(unit) == 1 and (not gap or quantity == "bw"))
    if quantity == "cost" or is_a_word or not (is_unit(quantity, unit) or _LIKE_A_UNIT.fullmatch(unit)):
        return None
    return Meaning(quantity, unit)


@lru_cache(maxsize=1024)
def unit_size(quantity: str, unit: str) -> Decimal:
    """A unit's size in Mbit/s, ms, %, km or degrees. Raises InputError for one that the quantity cannot have."""
    spelling = normalize("NFKC", unit).strip().lower()
    if sizes := _SIZES.get(quantity):
        if spelling not in sizes:
            raise InputError(f"{quantity}: {unknown('unit', unit, sizes)}")
        return sizes[spelling]
    metric = LINK_METRICS.get(quantity, BANDWIDTH)
    if metric.unit == "ms" and spelling in _MORE_TIMES:
        return _MORE_TIMES[spelling]
    if not _AMOUNT.fullmatch(f"1 {unit}"):
        raise InputError(f"{metric.name}: unknown unit {unit[:100]!r}")
    return Decimal(metric.parse(f"1 {unit}")) / metric.scale


def is_unit(quantity: str, unit: str) -> bool:
    try:
        unit_size(quantity, unit)
    except InputError:
        return False
    return True


def declared_size(quantity: str, written: object) -> Decimal:
    """The size of a unit that an attribute is there to give. Only there are bytes surely meant."""
    unit = re.sub(r"(?i)persec$", "/s", str(written).strip())  # SNDlib's MBITPERSEC
    if quantity in ("bw", "demand") and (match := _BYTES.fullmatch(unit)):
        return 8 * unit_size(quantity, f"{match[1] or match[2] or ''}bit")
    return unit_size(quantity, "min" if (quantity, unit) == ("delay", "m") else unit)  # fnss's minute


def split_units(attributes: Mapping[str, Any]) -> tuple[Units, dict[str, Any]]:
    """The units that a graph or a link declares, and its other attributes that have a value."""
    units: Units = {}
    others = {}
    for name, written in attributes.items():
        if written in (None, ""):
            continue
        try:
            if declared := _declarations(name, written):
                for quantity, unit in declared:
                    if units.setdefault(quantity, size := declared_size(quantity, unit)) != size:
                        raise InputError(f"another attribute gives {quantity} another unit")
            else:
                others[name] = written
        except InputError as error:
            raise InputError(f"{name}: {error}") from None
    return units, others


def _declarations(name: str, written: object) -> list[tuple[str, object]]:
    if name.lower() not in ("unit", "units"):
        return [(found.quantity, written)] if (found := meaning(name)) and found.declares else []
    if isinstance(written, dict):
        return [each for key, unit in written.items() for each in _declarations(f"{key}_unit", unit)]
    for quantity in ("length", "delay", "bw", "loss", "place"):
        if is_unit(quantity, str(written)) or (quantity == "bw" and _BYTES.fullmatch(str(written))):
            return [(quantity, written)]
    if _LIKE_A_UNIT.fullmatch(str(written)):
        raise InputError(f"unknown unit {str(written)[:100]!r}")
    return []  # such as a unit of a company, or of a router's interface


def split_amount(written: object) -> tuple[Decimal, str] | None:
    """A number and its own unit, if that is what was written: as text, or as `{"value": 5, "unit": "us"}`."""
    if isinstance(written, dict) and "value" in written and written.keys() <= {"value", "unit", "units"}:
        written = f"{written['value']} {written.get('unit') or written.get('units') or ''}"
    return _split_text(str(written))


@lru_cache(maxsize=4096)
def _split_text(written: str) -> tuple[Decimal, str] | None:
    text = re.sub(r"(?<=\d)_(?=\d)", "", normalize("NFKC", written).replace("\N{MINUS SIGN}", "-").strip())
    match = _AMOUNT.fullmatch(text) if len(text) < 100 else None
    return (Decimal(match[1]), match[2] or "") if match else None


def number(written: object, what: str) -> float:
    try:
        value = float(str(written).replace("\N{MINUS SIGN}", "-"))
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise InputError(f"{what}: {str(written)[:100]!r} is not a finite number")
    return value
