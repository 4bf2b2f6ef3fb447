"""A released method of a metric that nothing of ours uses any more."""

from ..model.metrics import Metric
from .extending import adds_to


@adds_to(Metric)
def combine(self: Metric, first: int, second: int) -> int:
    """The value of two stretches of path, one after the other."""
    return min(first, second) if self.is_bottleneck else first + second
