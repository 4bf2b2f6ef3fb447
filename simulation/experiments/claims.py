"""A paper's claim as a test: a figure with its 95% interval, and a range for it that is stated beforehand."""

import math
import re
from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from statistics import fmean, stdev
from typing import Any, Literal, NamedTuple

from ...model.errors import InputError
from .base import Claim, Means

REPRODUCED, SAME_TREND, NOT_REPRODUCED, NOT_TESTABLE = "reproduced", "same trend", "not reproduced", "not testable"

_NUMBER = r"(-?\d+(?:\.\d+)?)"
_ROUNDING = 1e-9
_LEAST_TRIALS = 3


class Estimate(NamedTuple):
    """A mean over networks, and half the width of its 95% interval by Student's t."""

    mean: float
    interval: float | None
    networks: int

    @classmethod
    def of(cls, sample: Sequence[float]) -> "Estimate":
        from scipy.special import stdtrit

        count = len(sample)
        interval = float(stdtrit(count - 1, 0.975)) * stdev(sample) / math.sqrt(count) if count > 1 else None
        return cls(fmean(sample), interval, count)

    def __str__(self) -> str:
        return _short(self.mean) + ("" if self.interval is None else f" ± {_short(self.interval)}")


class Range(NamedTuple):
    """A range of values that a claim allows. `above` and `below` leave their one end out."""

    low: float
    high: float
    text: str

    @classmethod
    def parse(cls, text: str) -> "Range":
        if match := re.fullmatch(rf"above +{_NUMBER}", text):
            return cls(float(match[1]) + 2 * _ROUNDING, math.inf, text)
        if match := re.fullmatch(rf"below +{_NUMBER}", text):
            return cls(-math.inf, float(match[1]) - 2 * _ROUNDING, text)
        if (match := re.fullmatch(rf"{_NUMBER} +to +{_NUMBER}", text)) and float(match[1]) <= float(match[2]):
            return cls(float(match[1]), float(match[2]), text)
        raise InputError(f"{text[:100]!r} is no range; write one as `10 to 20`, `above 0` or `below 1`")

    def holds(self, low: float, high: float) -> bool:
        return self.low - _ROUNDING <= low and high <= self.high + _ROUNDING

    def excludes(self, low: float, high: float) -> bool:
        return high < self.low - _ROUNDING or self.high + _ROUNDING < low


class Figure(NamedTuple):
    """One measure of one scheme. In each trial it is the mean over `places`, each a sweep and an x, or over all."""

    measure: str
    scheme: str
    places: Collection[tuple[str, float]] | None = None

    def by_trial(self, means: Means) -> dict[int, float]:
        values: dict[int, list[float]] = defaultdict(list)
        for point, mean in means.items():
            if (point.measure, point.scheme) == self[:2] and (
                self.places is None or (point.sweep, point.x) in self.places
            ):
                for seed, value in means.samples.get(point, {0: mean}).items():
                    values[seed].append(value)
        return {seed: fmean(each) for seed, each in values.items()}


class Judged(Claim):
    """A claim with its `verdict`, and the rest of its row."""

    details: dict[str, Any]

    def _asdict(self) -> dict[str, Any]:
        return super()._asdict() | self.details


@dataclass(frozen=True)
class ClaimCheck:
    """A claim's test. Its figure is `first` or, trial by trial, the difference from `second` or the ratio to it.

    `trend` is the wider range in which it still points the paper's way. A check without a figure has its `reason`.
    """

    what: str
    paper: str
    first: Figure | None = None
    holds: str = ""
    second: Figure | None = None
    how: Literal["minus", "over"] = "minus"
    trend: str = ""
    fitted: bool = False
    reason: str = ""

    def judge(self, means: Means) -> Judged:
        ours, figure, (verdict, reason) = "", None, (NOT_TESTABLE, self.reason)
        if self.first:
            first, second = self.first.by_trial(means), self.second.by_trial(means) if self.second else {}
            if self.second:
                pairs = [(first[seed], second[seed]) for seed in first if seed in second]
                pairs = [pair for pair in pairs if pair[1] or self.how == "minus"]
                sample = [a - b if self.how == "minus" else a / b for a, b in pairs]
            else:
                pairs, sample = [], list(first.values())
            figure = Estimate.of(sample) if sample else None
            verdict, reason = self._verdict(figure, bool(pairs) and not any(map(any, pairs)))
            ours = str(figure or "")
            if pairs:
                sides = [_short(fmean(side)) for side in zip(*pairs)]
                ours = f"{sides[0]} {'−' if self.how == 'minus' else '/'} {sides[1]} = {ours}"
        judged = Judged(self.what, self.paper, ours, None if verdict == NOT_TESTABLE else verdict == REPRODUCED)
        judged.details = {
            "tolerance": self.holds,
            "trend": self.trend,
            "verdict": verdict,
            "reason": reason,
            "fitted": self.fitted,
            "mean": figure and figure.mean,
            "interval95": figure and figure.interval,
            "trials": figure.networks if figure else 0,
        }
        return judged

    def _verdict(self, figure: Estimate | None, both_nothing: bool) -> tuple[str, str]:
        if figure is None:
            return NOT_TESTABLE, "no trial gave a value"
        if both_nothing:
            return NOT_TESTABLE, "both sides are 0 in every trial"
        if figure.interval is None or figure.networks < _LEAST_TRIALS:
            return NOT_TESTABLE, f"fewer than {_LEAST_TRIALS} trials gave a value"
        interval, wanted = (figure.mean - figure.interval, figure.mean + figure.interval), Range.parse(self.holds)
        if wanted.holds(*interval):
            return REPRODUCED, "the interval is within the tolerance"
        where = "outside" if wanted.excludes(*interval) else "partly outside"
        if self.trend and Range.parse(self.trend).holds(*interval):
            return SAME_TREND, f"the interval is {where} the tolerance, but {self.trend}"
        if wanted.excludes(*interval):
            return NOT_REPRODUCED, "the interval is outside the tolerance"
        return NOT_TESTABLE, "the interval is too wide to tell"


def _short(value: float) -> str:
    return f"{round(value, 2 if abs(value) < 10 else 1) + 0:g}"
