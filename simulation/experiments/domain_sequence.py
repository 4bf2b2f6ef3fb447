"""Flooding beside pruning, under rising load."""

from dataclasses import dataclass

from .study import Bundled, Study


@dataclass(frozen=True)
class DomainSequence(Bundled):
    FULL = {"networks": 20, "requests": 1000}
    ASSUMPTIONS = "They are under `about` in the study domain-sequence."

    networks: int = 7
    requests: int = 100
    network: str = "two-level,domains=7,switches=4"
    bandwidth: float = 5
    lasting: float = 0.5

    def study(self) -> Study:
        load = {"bandwidth": self.bandwidth, "lasting": self.lasting or 1e-3, "warm_up": 3 * self.requests}
        return self._bundled("domain-sequence", requests=self.requests, net=self.network, **load)
