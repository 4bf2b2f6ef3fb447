"""The two-concave-metrics paper's success and crankback ratios."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from random import Random

from ...model.metrics import Metric
from ...model.request import Request
from .base import (
    Claim,
    Experiment,
    Means,
    Observations,
    Point,
    drawn_network,
    host_pairs,
    idle_simulator,
    percent,
    route_each,
    route_each_on,
)

_S, _W = Metric("s", "bottleneck"), Metric("w", "bottleneck")
_SCHEMES = {
    "TC": "line-segment,s=s,w=w,mode=tc",
    "AHC": "line-segment,s=s,w=w,mode=ahc",
    "staircase": "staircase,s=s,w=w",
}


@dataclass(frozen=True)
class LineSegment(Experiment):
    FULL = {"networks": 40}
    ASSUMPTIONS = (
        "The paper gives no network size. A request is feasible if exact serves it. One that the source accepts is "
        "followed to its end, other neighbours included, so only infeasible ones cannot be served."
    )

    networks: int = 8
    requests: int = 2500
    network: str = "two-level,domains=10,switches=10,hosts=2"

    def trial(self, case: str, seed: int) -> Observations:
        network = drawn_network(
            self.network, seed, lambda rng: {"s": rng.randint(5, 10), "w": rng.randint(5, 10)}, (_S, _W)
        )
        rng = Random(seed)
        requests = [
            Request(*pair, bounds={metric.name: metric.parse(rng.randint(5, 9)) for metric in (_S, _W)})
            for pair in host_pairs(network, self.requests, rng)
        ]
        feasible = [result.found for result in route_each(network, requests, "exact", seed)]
        for name, scheme in _SCHEMES.items():
            sizes = list[int]()
            simulator = idle_simulator(network, seed, lambda *sent, to=sizes: to.append(len(sent[3])))
            simulator.prepare(replace(requests[0], scheme=scheme))
            advertised = sum(sizes)
            results = route_each_on(simulator, requests, scheme)
            accepted = [result.found or result.messages > 0 for result in results]
            served = sum(result.found for result in results)
            yield Point("", "success ratio %", name, 0), percent(sum(map(min, accepted, feasible)), sum(feasible))
            yield Point("", "crankback ratio %", name, 0), percent(sum(accepted) - served, sum(accepted))
            yield Point("", "kilobytes advertised", name, 0), advertised / 1000

    def claims(self, means: Means) -> Iterable[Claim]:
        whole = means.over("kilobytes advertised", "staircase")
        for mode in ("TC", "AHC"):
            success, size = means.over("success ratio %", mode), means.over("kilobytes advertised", mode)
            yield Claim(f"{mode} accepts feasible requests", "over 90%", f"{success:.1f}%", success > 90)
            yield Claim(
                f"{mode}: accepted but not servable", "about 7%", f"{means.over('crankback ratio %', mode):.1f}%", None
            )
            yield Claim(
                f"{mode} advertises less than staircase",
                "much less",
                f"{size:.0f} kB beside {whole:.0f} kB",
                size < whole,
            )
