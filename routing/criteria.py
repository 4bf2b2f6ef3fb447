"""A request's bounds and objective, in the form that the label search works with."""

from operator import add, le

from ..model.metrics import UNLIMITED, Metrics, Values
from ..model.request import TIGHTNESS
from .labels import Combine, Vector

_RATIO_SCALE = 2**60


class Criteria:
    """Weight vectors hold the objective first, and then every other bounded sum, by name.

    Bounds on bottleneck metrics are `floors`, which rule links out. A bottleneck metric can also be the
    objective of a search without other weights, which then finds the widest path: its weight is the distance
    below `UNLIMITED`, and a path's is the largest on it.
    """

    def __init__(self, metrics: Metrics, bounds: Values, minimize: str) -> None:
        self.floors = {name: bound for name, bound in bounds.items() if metrics[name].is_bottleneck}
        self.by_tightness = minimize == TIGHTNESS
        objective = [] if self.by_tightness else [minimize]
        self.names = (*objective, *sorted(bounds.keys() - self.floors.keys() - {minimize}))
        self.metrics = tuple(metrics[name] for name in self.names)
        self.widest = self.metrics[0].is_bottleneck
        self.combine: Combine = max if self.widest else add
        self.limits = tuple(UNLIMITED if self.widest else bounds.get(name, UNLIMITED) for name in self.names)
        self.zero = (0,) * len(self.names)

    def weigh(self, values: Values) -> Vector:
        if self.widest:
            return (UNLIMITED - values[self.names[0]],)
        return tuple(values[name] for name in self.names)

    def values(self, weights: Vector) -> dict[str, int]:
        return dict(zip(self.names, (UNLIMITED - weights[0],) if self.widest else weights))

    def join(self, first: Vector, second: Vector) -> Vector:
        return tuple(map(self.combine, first, second))

    def allows(self, weights: Vector) -> bool:
        return all(map(le, weights, self.limits))

    def tightness(self, weights: Vector) -> int:
        """The largest ratio of a weight to its bound, as a fixed-point number."""
        largest = 0
        for metric, weight, limit in zip(self.metrics, weights, self.limits):
            if weight and 0 < limit < UNLIMITED:
                if metric.kind == "loss":
                    ratio = int(metric.number(weight) / (metric.number(limit) or 1) * _RATIO_SCALE)
                else:
                    ratio = weight * _RATIO_SCALE // limit
                largest = max(largest, ratio)
        return largest

    def score(self, weights: Vector) -> int:
        """The objective's value: the less, the better."""
        return self.tightness(weights) if self.by_tightness else int(weights[0])

    def rank(self, weights: Vector) -> tuple[int, Vector]:
        """A sort key: the objective, with ties broken by the other weights."""
        return self.score(weights), weights

    def show(self, weights: Vector) -> str:
        values = self.values(weights)
        return ", ".join(f"{metric.name} {metric.show(values[metric.name])}" for metric in self.metrics)
