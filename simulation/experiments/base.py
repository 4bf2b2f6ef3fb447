"""What an experiment is: independent trials that give observations, and claims that are judged on those."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from random import Random
from statistics import fmean
from typing import ClassVar, NamedTuple

from ...agent.settings import Settings
from ...model.errors import InputError
from ...model.metrics import Metric
from ...model.network import Network
from ...model.request import Request
from ...model.results import Result
from ...model.specs import require
from ...topos import load_scenario
from ..event_loop import Tap
from ..simulator import Simulator


class Point(NamedTuple):
    """A place on a plot. `sweep` names the x axis."""

    sweep: str
    measure: str
    scheme: str
    x: float


class Claim(NamedTuple):
    """A paper's claim beside our figure. `reproduced` is None for a claim that could not be tested."""

    what: str
    paper: str
    ours: str
    reproduced: bool | None


Files = tuple[tuple[str, str], ...]
Observations = Iterator[tuple[Point, float]]


class Means(dict[Point, float]):
    samples: Mapping[Point, Mapping[int, float]] = {}  # what each is the mean of, by the trial's seed

    def over(self, measure: str, scheme: str, sweep: str | None = None, x: float | None = None) -> float:
        """The mean of all points that match."""
        values = [
            value
            for at, value in self.items()
            if (at.measure, at.scheme) == (measure, scheme) and sweep in (None, at.sweep) and x in (None, at.x)
        ]
        return fmean(values) if values else float("nan")


@dataclass(frozen=True)
class Experiment(ABC):
    """An experiment, whose fields are its parameters. Each of `networks` networks gives a sample for every point."""

    FULL: ClassVar[dict[str, int]]
    ASSUMPTIONS: ClassVar[str]

    networks: int = 10
    requests: int = 100
    network: str = ""
    # A user's own schemes, to run beside the paper's, and the name and text of each file that defines some.
    more_schemes: tuple[str, ...] = field(default=(), repr=False, kw_only=True, metadata={"hidden": True})
    scheme_files: Files = field(default=(), repr=False, kw_only=True, metadata={"hidden": True})

    def __post_init__(self) -> None:
        require(1 <= self.networks <= 10**5 and 1 <= self.requests <= 10**6, "networks and requests must be 1 or more")

    @property
    def about(self) -> str:
        """The experiment's assumptions, in words."""
        return self.ASSUMPTIONS

    def identity(self) -> object:
        """Whatever decides the experiment's results and is not in its `repr`."""
        return (self.more_schemes, self.scheme_files) if self.more_schemes or self.scheme_files else None

    def plotted(self, measure: str) -> bool:
        return True

    def coordinates(self, case: str, point: Point) -> dict[str, object]:
        """The columns that tell one trial from another."""
        return {"sweep": point.sweep, "x": point.x}

    def cases(self) -> list[str]:
        """The parts of the work on one network, which can run side by side."""
        return [""]

    @abstractmethod
    def trial(self, case: str, seed: int) -> Observations:
        """Run one trial. The same case and seed always give the same observations."""

    @abstractmethod
    def claims(self, means: Means) -> Iterable[Claim]: ...


def drawn_network(
    spec: str, seed: int, draw: Callable[[Random], Mapping[str, float]] | None = None, extra: Iterable[Metric] = ()
) -> Network:
    """A scenario's network, with the values of its links between switches drawn anew."""
    network = load_scenario(spec, seed=seed).network
    if len({host.switch for host in network.hosts.values()}) < 2:
        raise InputError(f"{spec} needs hosts on at least two switches")
    return redrawn(network, seed, draw, extra)


def redrawn(
    network: Network, seed: int, draw: Callable[[Random], Mapping[str, float]] | None, extra: Iterable[Metric] = ()
) -> Network:
    rng, added = Random(seed), {metric.name: metric for metric in extra}
    metrics, links = network.metrics | added, []
    for link in network.links:
        values = {name: metric.neutral for name, metric in added.items()}
        if draw and not network.is_access(link):
            values |= {name: metrics[name].parse(round(value, 3)) for name, value in draw(rng).items()}
        links.append(replace(link, values=(link.values[0] | values, link.values[1] | values)))
    return replace(network, metrics=metrics, links=tuple(links))


def host_pairs(network: Network, count: int, rng: Random) -> list[tuple[str, str]]:
    """Pairs of hosts on different switches and, if several domains have hosts, in different domains."""
    hosts, pairs = list(network.hosts.values()), list[tuple[str, str]]()
    one_domain = len({host.domain for host in hosts}) == 1
    while len(pairs) < count:
        first, second = rng.sample(hosts, 2)
        if first.switch != second.switch and (one_domain or first.domain != second.domain):
            pairs.append((first.name, second.name))
    return pairs


def idle_simulator(network: Network, seed: int, tap: Tap | None = None) -> Simulator:
    return Simulator(network, Settings(explain_refusals=False, seed=seed), tap)


def route_each(network: Network, requests: Iterable[Request], scheme: str, seed: int) -> list[Result]:
    return route_each_on(idle_simulator(network, seed), requests, scheme)


def route_each_on(simulator: Simulator, requests: Iterable[Request], scheme: str) -> list[Result]:
    """Route each request on the idle network. Paths are only held, since confirming one would renew the tables."""
    results = []
    for request in requests:
        results.append(simulator.reserve(replace(request, scheme=scheme), hold_only=True))
        simulator.release(results[-1])
    return results


def percent(part: float, whole: float) -> float:
    """A percentage or, where there is no whole, NaN, which counts as no observation."""
    return 100 * part / whole if whole else float("nan")
