"""Every scheme on the same networks and requests, with `exact` as the yardstick."""

from collections.abc import Iterable
from dataclasses import dataclass

from .base import Claim, Means
from .study import Bundled, Study


@dataclass(frozen=True)
class AllSchemes(Bundled):
    FULL = {"networks": 50, "requests": 200}
    ASSUMPTIONS = "They are under `about` in the study all-schemes."

    networks: int = 25
    requests: int = 20
    network: str = "two-level,domains=8,switches=8,borders=2"

    def study(self) -> Study:
        return self._bundled("all-schemes", requests=self.requests, net=self.network)

    def claims(self, means: Means) -> Iterable[Claim]:
        """The claim that no scheme beats exact, which one trial refutes, and each scheme's figures."""
        most, least = (
            extreme((value for point, value in means.items() if point.measure == measure), default=float("nan"))
            for extreme, measure in ((max, "success % of optimal"), (min, "cost % of optimal"))
        )
        ours = f"at most {most:.1f}% of its success, at least {least:.1f}% of its cost"
        yield Claim("no scheme beats exact", "(ours)", ours, most <= 100 <= least if least >= 0 else None)
        for scheme in dict.fromkeys(point.scheme for point in means):
            names = "success % of optimal", "cost % of optimal", "messages", "advertisements"
            figures = [means.over(name, scheme) for name in names]
            ours = (
                "{:.0f}% of exact's success, {:.0f}% of its cost, {:.0f} messages; {:.0f} advertisements at the start"
            )
            yield Claim(scheme, "", ours.format(*figures), None)
