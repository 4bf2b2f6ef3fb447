"""Flooding beside pruning, under rising load."""

from collections.abc import Iterable
from dataclasses import dataclass
from random import Random

from ...model.metrics import BANDWIDTH
from ...model.request import Request
from ..workload import poisson_arrivals, run_workload
from .base import Claim, Experiment, Means, Observations, Point, drawn_network, host_pairs

_SCHEMES = ("flood", "pruned,alpha=1", "pruned", "exact")
_SWEEP = "arrivals a second"


@dataclass(frozen=True)
class DomainSequence(Experiment):
    FULL = {"networks": 20, "requests": 1000}
    ASSUMPTIONS = (
        "The paper gives no network or traffic. Requests want 5 Mbit/s of links with 20 to 100, and last 0.5 s on "
        "average. Its reply success and utilisation are both the share accepted. Memory is stored paths."
    )

    networks: int = 7
    requests: int = 100
    network: str = "two-level,domains=7,switches=4"
    bandwidth: float = 5
    lasting: float = 0.5

    def cases(self) -> list[str]:
        return ["10", "30", "100", "300"]

    def trial(self, case: str, seed: int) -> Observations:
        network, bounds = drawn_network(self.network, seed), {"bandwidth": BANDWIDTH.parse(self.bandwidth)}
        pairs = host_pairs(network, self.requests, Random(seed))
        for scheme in _SCHEMES:
            kinds = [Request(*pair, bounds=bounds, scheme=scheme) for pair in pairs]
            load = run_workload(
                network, poisson_arrivals(kinds, self.requests, int(case), self.lasting or 1e-3, 0, seed)
            )
            measures = {
                "blocked %": 100 * load.blocking,
                "accepted %": 100 * (1 - load.blocking),
                "messages a request": load.messages / load.requests,
                "path cost": load.mean_cost or float("nan"),
                "reserved Mbit/s": load.mean_reserved,
                "stored paths a request": load.stored_paths,
            }
            yield from ((Point(_SWEEP, name, scheme, int(case)), value) for name, value in measures.items())

    def claims(self, means: Means) -> Iterable[Claim]:
        for measure in ("messages a request", "blocked %", "reserved Mbit/s", "stored paths a request", "path cost"):
            pruned, flood = means.over(measure, "pruned"), means.over(measure, "flood")
            yield Claim(f"pruned beats flood: {measure}", "lower", f"{pruned:.1f} beside {flood:.1f}", pruned < flood)
