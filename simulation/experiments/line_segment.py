"""The two-concave-metrics paper's success and crankback ratios."""

from dataclasses import dataclass

from .study import Bundled, Study


@dataclass(frozen=True)
class LineSegment(Bundled):
    FULL = {"networks": 40}
    ASSUMPTIONS = "They are under `about` in the study line-segment."

    networks: int = 10
    requests: int = 2500
    network: str = "two-level,domains=10,switches=10,hosts=2"

    def study(self) -> Study:
        return self._bundled("line-segment", requests=self.requests, net=self.network)
