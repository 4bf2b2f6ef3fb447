"""What a domain advertises about its links for PCSP, and by how much each value may be off."""

from dataclasses import dataclass
from functools import lru_cache
from math import ceil
from random import Random

from ....model.metrics import UNLIMITED

# Equation 5's weights, and how the compensation factor γ adapts.
_ALPHA, _BETA = 0.75, 2
_GROW, _SHRINK, _CALM_UPDATES, _MOST_GAMMA = 1.5, 0.9, 5, 4


@dataclass
class LinkEstimate:
    """One metric of one arc. With a `threshold` it follows the paper's equation 6, and periodic ticks equation 5."""

    advertised: int
    threshold: float = 0
    gamma: float = 1
    _smoothed_change: float = 0
    _calm: int = 0

    @property
    def variation(self) -> float:
        """γ · ΔQ."""
        return self.gamma * max(self.threshold * self.advertised, self._smoothed_change)

    def observe(self, value: int) -> None:
        """A threshold update: advertise a value that has left the range."""
        if abs(value - self.advertised) > self.threshold * self.advertised:
            self._advertise(value)

    def tick(self, value: int) -> None:
        """A periodic update."""
        change = abs(value - self.advertised)
        self._advertise(value)
        self._smoothed_change = _ALPHA * self._smoothed_change + (1 - _ALPHA) * _BETA * change
        if self._smoothed_change < value / 1000:  # or its decay would be news for ever
            self._smoothed_change = 0

    def spread(self, imprecision: float) -> tuple[int, int, int]:
        """The advertised value, and the least and the most that the real one can be."""
        if self.advertised >= UNLIMITED:
            return UNLIMITED, UNLIMITED, UNLIMITED
        off = self.variation + imprecision * (self.advertised + self.variation)
        margin = ceil(off) + (2 if imprecision else 0)  # for rounding
        return self.advertised, max(self.advertised - margin, 0), self.advertised + margin

    def _advertise(self, value: int) -> None:
        if abs(value - self.advertised) > self.variation:
            self.gamma, self._calm = min(self.gamma * _GROW, _MOST_GAMMA), 0
        elif (calm := self._calm + 1) == _CALM_UPDATES:
            self.gamma, self._calm = max(self.gamma * _SHRINK, 1), 0
        else:
            self._calm = calm
        self.advertised = value


def blur(value: int, imprecision: float, name: str) -> int:
    """real / (1 + u), with u uniform in ±imprecision, and always the same for one name."""
    if not imprecision or value >= UNLIMITED:
        return value
    return round(value / (1 + imprecision * _error(name)))


def unblur(advertised: int, imprecision: float, name: str) -> int:
    """The real value that `blur` turns into this one."""
    return advertised if advertised >= UNLIMITED else round(advertised * (1 + imprecision * _error(name)))


def state_name(seed: int, link: int, direction: int, metric: str) -> str:
    return f"{seed} {link} {direction} {metric}"


@lru_cache(maxsize=2**16)
def _error(name: str) -> float:
    return Random(name).uniform(-1, 1)
