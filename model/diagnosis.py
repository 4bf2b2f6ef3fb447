"""Why a request is refused, as a cause and the bounds at fault. The words for users are made from these."""

from dataclasses import dataclass
from enum import Enum
from typing import NamedTuple

from .metrics import Metrics
from .request import Request


class Cause(str, Enum):
    UNREACHABLE = "unreachable"
    UNREACHABLE_BY_POLICY = "unreachable by policy"  # and nobody has looked for a path that policy forbids
    FORBIDDEN = "forbidden"  # there are paths, and policy forbids them all
    BOUNDS = "bounds"  # each of them by itself
    BOUNDS_TOGETHER = "bounds together"
    CONTENTION = "contention"
    MISSED = "missed"  # by a scheme that is not exact


class UnmetBound(NamedTuple):
    metric: str
    best: int | None = None  # the best on offer, if that was searched for


@dataclass(frozen=True)
class Diagnosis:
    """A refusal. `scope` says where was searched: " along A, B". `schemes` are the request's, and the exact one."""

    cause: Cause
    scope: str = ""
    bounds: tuple[UnmetBound, ...] = ()
    schemes: tuple[str, str] = ("", "")
    by_policy: bool = False  # a path that policy forbids would meet the bounds

    def words(self, request: Request, metrics: Metrics) -> str:
        def unmet(name: str, best: int | None) -> str:
            metric = metrics[name]
            sign, extreme = ("≥", "most") if metric.is_bottleneck else ("≤", "least")
            offer = self.scope if best is None else f": the {extreme} on offer{self.scope} is {metric.show(best)}"
            return f"{name} {sign} {metric.show(request.bounds[name])} cannot be met{offer}"

        return (
            "policy forbids every path that meets the bounds; " * self.by_policy
            + {
                Cause.UNREACHABLE: f"there is no path at all{self.scope}",
                Cause.UNREACHABLE_BY_POLICY: f"there is no path{self.scope} that policy allows",
                Cause.FORBIDDEN: f"policy forbids every path{self.scope}: none is valley-free",
                Cause.BOUNDS: "; ".join(unmet(*each) for each in self.bounds),
                Cause.BOUNDS_TOGETHER: f"the bounds cannot be met together{self.scope}, though each can alone: "
                + request.describe_bounds(metrics),
                Cause.CONTENTION: "the bandwidth was held for other requests, and is free again now",
                Cause.MISSED: "{} missed a path that meets the bounds; {} finds it".format(*self.schemes),
            }[self.cause]
        )
