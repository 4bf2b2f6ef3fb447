"""The HID-MCP paper's success rates over ten zones of constraints."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from random import Random

from ...model.request import Request
from ...model.results import Result
from .base import Claim, Experiment, Means, Observations, Point, drawn_network, percent, route_each
from .claims import ClaimCheck, Figure

_EXACT = "hid-crankback,k=inf,l=inf"
_ZONES = 10


def two_weights(rng: Random) -> dict[str, float]:
    return {"cost": rng.randint(10, 1023), "delay": rng.randint(10, 1023) / 1000}


def _in_zone(zone: int, cheapest: Result, quickest: Result, rng: Random) -> Request:
    bounds = {}
    for name in ("cost", "delay"):
        low, high = sorted([cheapest.outcome.values[name], quickest.outcome.values[name]])
        bounds[name] = round(low + (high - low) * (zone - rng.random()) / _ZONES)
    return Request(cheapest.request.source, cheapest.request.destination, bounds=bounds)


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
        unbounded = [Request(source, destination) for source, destination in pairs if source != destination]
        cheapest, quickest = (
            route_each(network, [replace(each, minimize=name) for each in unbounded], "id-mcp", seed)
            for name in ("cost", "delay")
        )
        for zone in range(1, _ZONES + 1):
            requests = [_in_zone(zone, cheap, quick, rng) for cheap, quick in zip(cheapest, quickest) if cheap.found]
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
        pip_strict, pip_looser = (Figure("PIP %", source, zones) for zones in (strict, looser))
        csr_strict, csr_looser = (Figure("CSR %", source, zones) for zones in (strict, looser))
        csr_middle, csr_middle_looser = (Figure("CSR %", middle, zones) for zones in (None, looser))
        heuristic = f"crankback, k = l = {self.k}," if self.k == self.l else "crankback"
        unmeasured = "the paper argues this, and measures nothing"
        checks = [
            ClaimCheck(f"{heuristic} is close to exact", "very close", exact, "-2 to 2", crankback),
            ClaimCheck("crankback is above local", "above", crankback, "above 0", local),
            ClaimCheck("PIP in the middle domain", "0", Figure("PIP %", middle), "0 to 1"),
            ClaimCheck("PIP in the source domain, strict", "high", pip_strict, "50 to 100", trend="above 0"),
            ClaimCheck("PIP there is higher when strict", "higher", pip_strict, "above 0", pip_looser),
            ClaimCheck("CSR in the destination domain", "always", Figure("CSR %", last), "99 to 100"),
            ClaimCheck("CSR in the middle domain", "high", csr_middle, "above 75"),
            ClaimCheck(
                "CSR in the middle domain, not very strict", "100%", csr_middle_looser, "99 to 100", trend="above 75"
            ),
            ClaimCheck("CSR in the source domain, strict", "low", csr_strict, "below 50"),
            ClaimCheck(
                "CSR in the source domain, not very strict", "performs well", csr_looser, "above 75", trend="above 50"
            ),
            ClaimCheck("local computes less than crankback", "lower complexity", reason=unmeasured),
        ]
        return [check.judge(means) for check in checks]
