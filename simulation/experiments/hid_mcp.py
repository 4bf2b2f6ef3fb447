"""The HID-MCP paper's success rates over ten zones of constraints."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from random import Random

from ...model.request import Request
from .base import Claim, Experiment, Means, Observations, Point, drawn_network, percent, route_each

_EXACT, _CRANKBACK, _LOCAL = "hid-crankback,k=inf,l=inf", "hid-crankback,k=2,l=2", "hid-local,k=2,l=2"
_ZONES = 10


def two_weights(rng: Random) -> dict[str, float]:
    return {"cost": rng.randint(10, 1023), "delay": rng.randint(10, 1023) / 1000}


@dataclass(frozen=True)
class HidMcp(Experiment):
    FULL = {"networks": 100, "requests": 40}
    ASSUMPTIONS = (
        "The figure that defines the zones is missing: we cut the constraint space ten by ten, and take the "
        "cells on its diagonal. Neighbours have 4 border links. 'Very close' is taken as within 2 points."
    )

    networks: int = 40
    requests: int = 20  # in each zone
    network: str = "waxman,domains=3,switches=50,hosts=10,borders=4"

    def trial(self, case: str, seed: int) -> Observations:
        network, rng = drawn_network(self.network, seed, two_weights), Random(seed)
        domains = [name for name, known in network.slices.items() if known.hosts]
        ends = [[host.name for host in network.slices[name].hosts] for name in (domains[0], domains[-1])]
        pairs = [(rng.choice(ends[0]), rng.choice(ends[1])) for _ in range(self.requests)]
        cheapest, quickest = (
            route_each(
                network, [Request(*pair, minimize=name) for pair in pairs if len(set(pair)) == 2], "id-mcp", seed
            )
            for name in ("cost", "delay")
        )
        for zone in range(1, _ZONES + 1):
            requests = []
            for first, second in zip(cheapest, quickest):
                if first.found:
                    spans = {
                        name: sorted([first.outcome.values[name], second.outcome.values[name]])
                        for name in ("cost", "delay")
                    }
                    bounds = {
                        name: round(low + (high - low) * (zone - rng.random()) / _ZONES)
                        for name, (low, high) in spans.items()
                    }
                    requests.append(Request(first.request.source, first.request.destination, bounds=bounds))
            for scheme in (_EXACT, _CRANKBACK, _LOCAL):
                results = route_each(network, requests, scheme, seed)
                yield Point("zone", "GSR %", scheme, zone), percent(sum(each.found for each in results), len(results))
                for name in domains if scheme == _CRANKBACK else ():
                    count = sum((Counter(each.parts[name].counters) for each in results), Counter[str]())
                    yield Point("zone", "CSR %", name, zone), percent(count["combined"], count["combinations"])
                    yield Point("zone", "PIP %", name, zone), percent(count["ruled_out"], count["looked_ahead"])

    def claims(self, means: Means) -> Iterable[Claim]:
        exact, crankback, local = (means.over("GSR %", scheme) for scheme in (_EXACT, _CRANKBACK, _LOCAL))
        yield Claim(
            "crankback, k = l = 2, is close to exact",
            "very close",
            f"GSR {crankback:.1f}% beside {exact:.1f}%",
            exact - crankback <= 2,
        )
        yield Claim("crankback is above local", "above", f"GSR {crankback:.1f}% beside {local:.1f}%", crankback > local)
