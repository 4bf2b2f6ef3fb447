"""The PCSP paper's measures, against imprecision and against size."""

from collections.abc import Iterable
from dataclasses import dataclass
from random import Random

from ...model.metrics import BUILT_IN
from ...model.request import Request
from .base import Claim, Experiment, Means, Observations, Point, beside, drawn_network, host_pairs, route_each

_BOUNDS = {"delay": (50, 80, 100, 120, 150, 200, 400, 500), "bandwidth": (1, 2, 5, 10, 20, 50, 70, 100)}
_SCHEMES = ("pcsp", "pcsp-t", "pcsp-th", "tbp", "tbp-h", "sr", "sr-h")
_SIZES = (30, 50, 100, 300, 500, 1000)


def _links(rng: Random) -> dict[str, float]:
    return {"cost": rng.randint(1, 200), "delay": rng.uniform(0, 50), "peak": rng.uniform(1, 100)}


@dataclass(frozen=True)
class Pcsp(Experiment):
    FULL = {"networks": 20, "requests": 200, "largest": 1000}
    ASSUMPTIONS = (
        "Preferential attachment stands in for the INET generator, in one domain. The real values are drawn and the "
        "advertised ones derived, where the paper does the reverse. Points mix the paper's eight bounds; sizes are "
        "compared at 50% imprecision. 'Far fewer' is taken as at most a fifth."
    )

    networks: int = 6
    requests: int = 40
    network: str = "power-law,domains=1,switches=100,hosts=30"
    largest: int = 300

    def cases(self) -> list[str]:
        return [f"{bound} {size}" for size in (0, *_SIZES) if size <= self.largest for bound in _BOUNDS]

    def trial(self, case: str, seed: int) -> Observations:
        bound, size, rng = case.split()[0], int(case.split()[1]), Random(seed)
        network = drawn_network(f"power-law,domains=1,switches={size},hosts=30" if size else self.network, seed, _links)
        requests = [
            Request(*pair, bounds={bound: BUILT_IN[bound].parse(_BOUNDS[bound][index % 8])})
            for index, pair in enumerate(host_pairs(network, self.requests, rng))
        ]
        best, sweep = (
            route_each(network, requests, "fb", seed),
            f"{'nodes' if size else 'imprecision %'}, {bound} bounds",
        )
        for imprecision in (50,) if size else (0, 10, 20, 30, 50):
            runs = {
                name: route_each(network, requests, f"{name},imprecision={imprecision / 100}", seed)
                for name in _SCHEMES
            }
            for scheme, results in {"fb": best, **runs}.items():
                for measure, value in beside(results, best).items():
                    yield Point(sweep, measure, scheme, size or imprecision), value

    def claims(self, means: Means) -> Iterable[Claim]:
        success, cost = means.over("success % of optimal", "pcsp"), means.over("cost % of optimal", "pcsp")
        yield Claim(
            "pcsp equals fb in success and cost",
            "equal",
            f"{success:.1f}% and {cost:.1f}% of fb's",
            success == cost == 100,
        )
        for bound, lost in (("delay", "1 to 3%"), ("bandwidth", "about 15%")):
            sweep = f"imprecision %, {bound} bounds"
            messages = {scheme: means.over("messages", scheme, sweep) for scheme in ("pcsp", "fb", "pcsp-t", "tbp")}
            for ours, theirs, wording, share in (("pcsp", "fb", "far fewer", 0.2), ("pcsp-t", "tbp", "fewer", 1)):
                figures = f"{messages[ours]:.1f} beside {messages[theirs]:.1f}"
                yield Claim(
                    f"{bound}: {ours} sends fewer messages than {theirs}",
                    wording,
                    figures,
                    messages[ours] < share * messages[theirs],
                )
            for scheme, paper in (
                ("pcsp-th", lost),
                ("sr", "about 25% at a 50 ms bound" if bound == "delay" else "many"),
            ):
                missed = 100 - means.over("success % of optimal", scheme, sweep, 50)
                yield Claim(f"{bound}: requests that {scheme} loses at 50%", paper, f"{missed:.1f}%", None)
