"""Every scheme on the same networks and requests, with `exact` as the yardstick."""

from collections.abc import Iterable
from dataclasses import dataclass
from random import Random

from ...agent.schemes import SCHEMES, can_take
from ...model.metrics import BANDWIDTH, DELAY
from ...model.request import Request
from .base import Claim, Experiment, Means, Observations, Point, beside, drawn_network, host_pairs, route_each


@dataclass(frozen=True)
class AllSchemes(Experiment):
    FULL = {"networks": 50, "requests": 200}
    ASSUMPTIONS = (
        "Requests want 10 to 60 Mbit/s of links with 20, 50 or 100, or else 10 Mbit/s within 15 to 50 ms. Each has the "
        "idle network. The probing schemes' messages include those between a domain's own switches."
    )

    networks: int = 25
    requests: int = 20
    network: str = "two-level,domains=8,switches=8,borders=2"

    def cases(self) -> list[str]:
        return ["bandwidth", "bandwidth and delay"]

    def trial(self, case: str, seed: int) -> Observations:
        network, rng = drawn_network(self.network, seed), Random(seed)

        def bounds() -> dict[str, int]:
            if case == "bandwidth":
                return {"bandwidth": BANDWIDTH.parse(rng.randint(10, 60))}
            return {"bandwidth": BANDWIDTH.parse(10), "delay": DELAY.parse(rng.randint(15, 50))}

        requests = [Request(*pair, bounds=bounds()) for pair in host_pairs(network, self.requests, rng)]
        runs = {
            name: route_each(network, requests, name, seed)
            for name in SCHEMES
            if can_take(name, requests[0], network.metrics)
        }
        for scheme, results in runs.items():
            measures = beside(results, runs["exact"])
            for measure in ("success % of optimal", "cost % of optimal", "messages"):
                yield Point(case, measure, scheme, 0), measures[measure]

    def claims(self, means: Means) -> Iterable[Claim]:
        most = max((value for point, value in means.items() if point.measure == "success % of optimal"), default=100)
        least = min((value for point, value in means.items() if point.measure == "cost % of optimal"), default=100)
        yield Claim(
            "no scheme beats exact",
            "(ours)",
            f"at most {most:.1f}% of its success, at least {least:.1f}% of its cost",
            most <= 100 <= least,
        )
        for scheme in dict.fromkeys(point.scheme for point in means):
            success, cost, messages = (
                means.over(name, scheme) for name in ("success % of optimal", "cost % of optimal", "messages")
            )
            yield Claim(
                scheme, "", f"{success:.0f}% of exact's success, {cost:.0f}% of its cost, {messages:.0f} messages", None
            )
