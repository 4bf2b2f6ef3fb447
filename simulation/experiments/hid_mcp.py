"""The HID-MCP paper's success rates over ten zones of constraints."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from random import Random

from ...model.request import Request
from .base import Claim, Experiment, Means, Observations, Point, drawn_network, percent, route_each
from .claims import ClaimCheck, Figure

_EXACT = "hid-crankback,k=inf,l=inf"
_ZONES = 10


def two_weights(rng: Random) -> dict[str, float]:
    return {"cost": rng.randint(10, 1023), "delay": rng.randint(10, 1023) / 1000}


@dataclass(frozen=True)
class HidMcp(Experiment):
    FULL = {"networks": 100, "requests": 40}
    ASSUMPTIONS = (
        "The figure that defines the zones is missing: we cut the constraint space ten by ten, and take the "
        "cells on its diagonal. The paper does not say how domains are joined; here neighbours have 4 border links, "
        "and PIP in the middle domain depends on that. Strict is zones 1 to 3, and not very strict 6 to 10."
    )

    networks: int = 40
    requests: int = 20  # in each zone
    network: str = "waxman,domains=3,switches=50,hosts=10,borders=4"
    k: int = field(default=2, repr=False)  # a journal from the first release has neither
    l: int = field(default=2, repr=False)  # noqa: E741

    def identity(self) -> object:
        return super().identity() if (self.k, self.l) == (2, 2) else (self.k, self.l, super().identity())

    @property
    def _heuristics(self) -> list[str]:
        return [f"hid-{name},k={self.k},l={self.l}" for name in ("crankback", "local")]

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
            for scheme in (_EXACT, *self._heuristics, *self.more_schemes):
                results = route_each(network, requests, scheme, seed)
                yield Point("zone", "GSR %", scheme, zone), percent(sum(each.found for each in results), len(results))
                for name in domains if scheme == self._heuristics[0] else ():
                    count = sum((Counter(each.parts[name].counters) for each in results), Counter[str]())
                    yield Point("zone", "CSR %", name, zone), percent(count["combined"], count["combinations"])
                    yield Point("zone", "PIP %", name, zone), percent(count["ruled_out"], count["looked_ahead"])

    def claims(self, means: Means) -> Iterable[Claim]:
        exact, crankback, local = (Figure("GSR %", scheme) for scheme in (_EXACT, *self._heuristics))
        domains = [name for name, known in drawn_network(self.network, 0).slices.items() if known.hosts]
        source, middle, last = domains[0], domains[len(domains) // 2] if domains[2:] else "", domains[-1]
        strict, looser = ([("zone", zone) for zone in zones] for zones in (range(1, 4), range(6, 11)))
        pip, csr = "PIP %", "CSR %"
        checks = [
            ClaimCheck(
                f"crankback, k = l = {self.k}, is close to exact"
                if self.k == self.l
                else "crankback is close to exact",
                "very close",
                exact,
                "-2 to 2",
                crankback,
            ),
            ClaimCheck("crankback is above local", "above", crankback, "above 0", local),
            ClaimCheck("PIP in the middle domain", "0", Figure(pip, middle), "0 to 1"),
            ClaimCheck(
                "PIP in the source domain, strict", "high", Figure(pip, source, strict), "50 to 100", trend="above 0"
            ),
            ClaimCheck(
                "PIP there is higher when strict",
                "higher",
                Figure(pip, source, strict),
                "above 0",
                Figure(pip, source, looser),
            ),
            ClaimCheck("CSR in the destination domain", "always", Figure(csr, last), "99 to 100"),
            ClaimCheck("CSR in the middle domain", "high", Figure(csr, middle), "above 75"),
            ClaimCheck(
                "CSR in the middle domain, not very strict",
                "100%",
                Figure(csr, middle, looser),
                "99 to 100",
                trend="above 75",
            ),
            ClaimCheck("CSR in the source domain, strict", "low", Figure(csr, source, strict), "below 50"),
            ClaimCheck(
                "CSR in the source domain, not very strict",
                "performs well",
                Figure(csr, source, looser),
                "above 75",
                trend="above 50",
            ),
            ClaimCheck(
                "local computes less than crankback",
                "lower complexity",
                reason="the paper argues this, and measures nothing",
            ),
        ]
        return [check.judge(means) for check in checks]
