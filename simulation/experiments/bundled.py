"""The experiments that only give parameters to a study in studies/."""

import os
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path

from ...topos.files import read_text
from .base import Claim, Experiment, Files, Means, Observations
from .study import BUNDLED, Given, Study, open_study

_PCSP_SIZES = (30, 50, 100, 300, 500, 1000)


class Bundled(Experiment):
    """An experiment whose parameters are those of a bundled study."""

    def study(self) -> Study:
        raise NotImplementedError

    def _bundled(self, name: str, **given: object) -> Study:
        values = tuple(
            (key, tuple(map(str, each if isinstance(each, list) else [each]))) for key, each in given.items()
        )
        text = read_text(Path(self.network)) if os.path.isfile(self.network) else ""
        return _opened_bundle(name, values, self.more_schemes, self.scheme_files, text)

    def _on_any_network(self) -> Study:
        return replace(self, network="demo").study()

    @property
    def about(self) -> str:
        return self.study().about

    def identity(self) -> object:
        return self._on_any_network().identity()

    def plotted(self, measure: str) -> bool:
        return self.study().plotted(measure)

    def cases(self) -> list[str]:
        return self._on_any_network().cases()

    def trial(self, case: str, seed: int) -> Observations:
        return self.study().trial(case, seed)

    def claims(self, means: Means) -> Iterable[Claim]:
        return self.study().claims(means)


@dataclass(frozen=True)
class DomainSequence(Bundled):
    """Flooding beside pruning, under rising load."""

    FULL = {"networks": 20, "requests": 1000}

    networks: int = 7
    requests: int = 100
    network: str = "two-level,domains=7,switches=4"
    bandwidth: float = 5
    lasting: float = 0.5

    def study(self) -> Study:
        load = {"bandwidth": self.bandwidth, "lasting": self.lasting or 1e-3, "warm_up": 3 * self.requests}
        return self._bundled("domain-sequence", requests=self.requests, net=self.network, **load)


@dataclass(frozen=True)
class LineSegment(Bundled):
    """The two-concave-metrics paper's success and crankback ratios."""

    FULL = {"networks": 40}

    networks: int = 10
    requests: int = 2500
    network: str = "two-level,domains=10,switches=10,hosts=2"

    def study(self) -> Study:
        return self._bundled("line-segment", requests=self.requests, net=self.network)


@dataclass(frozen=True)
class Pcsp(Bundled):
    """The PCSP paper's measures, against imprecision and against size."""

    FULL = {"networks": 20, "requests": 200, "largest": 1000}

    networks: int = 6
    requests: int = 10  # at each point
    network: str = "power-law,domains=1,switches=100,hosts=30"
    largest: int = 300

    def study(self) -> Study:
        sizes = [size for size in _PCSP_SIZES if size <= max(self.largest, _PCSP_SIZES[0])]
        return self._bundled("pcsp", requests=self.requests, net=self.network, nodes=sizes)


@dataclass(frozen=True)
class AllSchemes(Bundled):
    """Every scheme on the same networks and requests, with `exact` as the yardstick."""

    FULL = {"networks": 50, "requests": 200}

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


@lru_cache(maxsize=8)
def _opened_bundle(name: str, given: Given, more_schemes: tuple[str, ...], scheme_files: Files, _text: str) -> Study:
    return open_study(name, read_text(BUNDLED[name]), Path(), given, more_schemes, scheme_files)
