"""Link metrics and their units.

Every value is an integer inside the program, so that 0.1 ms + 0.2 ms meets a bound of 0.3 ms. Loss is kept
as −ln(1 − p), which adds up along a path like any other metric.
"""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal, localcontext
from functools import lru_cache
from typing import Literal

from .errors import InputError, unknown

Kind = Literal["additive", "loss", "bottleneck"]

UNLIMITED = 2**62
_LARGEST = 10**18
_TOTAL_LOSS = 40  # −ln(1 − p) that stands for p = 1: the rest is below a float's precision

_NUMBER_AND_UNIT = re.compile(r"([-+]?(?:\d[\d_]*\.?\d*|\.\d+)(?:[eE][-+]?\d{1,3})?)\s*([^\d\s.,+-].*)?")

_TIME_UNITS = {
    spelling: Decimal(milliseconds)
    for milliseconds, spellings in {
        "1e-6": "ns nsec nanosecond nanoseconds",
        "1e-3": "us µs μs usec microsecond microseconds",
        "1": "ms msec millisecond milliseconds",
        "1e3": "s sec secs second seconds",
        "6e4": "min minute minutes",
    }.items()
    for spelling in spellings.split()
}
_RATE_UNITS = {
    prefix + suffix: Decimal(megabits)
    for prefix, megabits in {"": "1e-6", "k": "1e-3", "m": "1", "g": "1e3", "t": "1e6"}.items()
    for suffix in ("", "b", "bit", "bits", "bps", "b/s", "bit/s", "bits/s", "bit/sec", "bits/sec")
    if prefix + suffix
}
_UNITS = {"ms": _TIME_UNITS, "Mbit/s": _RATE_UNITS, "%": {"%": Decimal(1)}, "": {}}


@dataclass(frozen=True)
class Metric:
    """One quantity of a link or a path. `scale` is the number of internal steps in one `unit`."""

    name: str
    kind: Kind
    unit: str = ""
    scale: int = 10**6

    @property
    def is_bottleneck(self) -> bool:
        return self.kind == "bottleneck"

    def parse(self, written: object) -> int:
        """The internal value of a number, or of text such as "250us".

        >>> DELAY.parse(0.1) + DELAY.parse("200 us") == DELAY.parse("0.3ms")
        True
        """
        try:
            return _parse(self, str(written).strip())
        except InputError as error:
            raise InputError(f"{self.name}: {error}", self.name) from None

    def number(self, value: int) -> float:
        """An internal value in the user's unit."""
        if self.kind == "loss":
            return round(100 * abs(math.expm1(-value / self.scale)), 11)
        whole, rest = divmod(value, self.scale)
        return value / self.scale if rest else whole

    def show(self, value: int) -> str:
        if value >= UNLIMITED:
            return "unlimited"
        number = f"{self.number(value):.6f}".rstrip("0").rstrip(".")
        return number + self.unit if self.unit in ("", "%") else f"{number} {self.unit}"

    def meets(self, value: int, bound: int) -> bool:
        return value >= bound if self.is_bottleneck else value <= bound

    @property
    def neutral(self) -> int:
        """The value of an empty path."""
        return UNLIMITED if self.is_bottleneck else 0


@lru_cache(maxsize=4096)
def _parse(metric: Metric, text: str) -> int:
    match = _NUMBER_AND_UNIT.fullmatch(text) if len(text) < 100 else None
    if match is None:
        hint = " (write decimals with a point, and no thousands separator)" if "," in text else ""
        raise InputError(f"{text[:100]!r} is not a finite number{hint}")
    number = Decimal(match[1].replace("_", "")) * _unit_size(metric, match[2])
    if number < 0:
        raise InputError(f"{text!r} is negative")
    if metric.kind == "loss":
        return _loss_weight(number, metric.scale)
    steps = number * metric.scale
    if steps > _LARGEST:
        raise InputError(f"{text!r} is more than the limit of {metric.show(_LARGEST)}")
    if metric.scale == 1 and steps != int(steps):
        raise InputError(f"{text!r} is not a whole number")
    if steps and not round(steps):
        raise InputError(f"{text!r} is less than the smallest step, {1 / metric.scale:g} {metric.unit}".strip())
    return round(steps)


def _unit_size(metric: Metric, unit: str | None) -> Decimal:
    if not unit:
        return Decimal(1)
    units = _UNITS[metric.unit]
    if not units:
        raise InputError(f"takes a plain number, without {unit!r}")
    if units is _RATE_UNITS and re.fullmatch(r"[kKMGT]?B(/s|ps)?", unit):
        raise InputError(f"{unit!r} means bytes; give the rate in bits, as in 5 Mbit/s")
    spelling = unit.lower().replace(" ", "")
    if spelling not in units:
        raise unknown("unit", unit, units)
    return units[spelling]


def _loss_weight(percent: Decimal, scale: int) -> int:
    if percent > 100:
        raise InputError(f"{percent}% is more than 100%")
    with localcontext() as context:
        context.prec = 40
        # Rounding down on both sides keeps a path that is exactly on its bound feasible.
        return int(min(-(1 - percent / 100).ln(), Decimal(_TOTAL_LOSS)) * scale)


DELAY = Metric("delay", "additive", "ms")
JITTER = Metric("jitter", "additive", "ms")
LOSS = Metric("loss", "loss", "%", 10**15)
COST = Metric("cost", "additive")
HOPS = Metric("hops", "additive", scale=1)
BANDWIDTH = Metric("bandwidth", "bottleneck", "Mbit/s")
PEAK = Metric("peak", "bottleneck", "Mbit/s")

Metrics = Mapping[str, Metric]
Values = Mapping[str, int]

BUILT_IN: Metrics = {metric.name: metric for metric in (COST, DELAY, JITTER, LOSS, HOPS, BANDWIDTH, PEAK)}


def combine_values(metrics: Metrics, *stretches: Values) -> dict[str, int]:
    """Every metric's value over stretches of path. A stretch that lacks a metric adds nothing to it."""
    totals = {}
    for name, metric in metrics.items():
        values = [stretch[name] for stretch in stretches if name in stretch]
        totals[name] = min(values, default=UNLIMITED) if metric.is_bottleneck else min(sum(values), UNLIMITED)
    return totals


def user_numbers(metrics: Metrics, values: Values) -> dict[str, float | None]:
    """Values in the user's units, for JSON. A bottleneck that no link limits is None."""
    return {name: metrics[name].number(value) if value < UNLIMITED else None for name, value in values.items()}
