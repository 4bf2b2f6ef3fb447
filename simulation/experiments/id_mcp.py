"""Table 1 of the ID-MCP paper."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import pairwise, product
from random import Random
from statistics import fmean

from ...model.network import Network
from ...model.request import Request
from ...model.specs import require
from ...pcep.extensions import Tag
from ...topos import scenario_from
from ...topos.generators import lattice_edges
from ..simulator import Simulator
from .base import Claim, Experiment, Means, Observations, Point, idle_simulator
from .claims import ClaimCheck, Figure

_JOINTS = ("single link", "full mesh")
_FITTED_BOUNDS = {"loose": (49_100, 3000), "strict": (9800, 400)}
_MEASURES = ("C %", "MC %", "α", "NP")
_TABLE_1 = {
    "loose": ((19.2, 13.9), (18.7, 11.4), (10, 7), (7, 3)),
    "strict": ((89.3, 72), (86.5, 60.1), (8, 2), (5, 1)),
}


@dataclass(frozen=True)
class IdMcp(Experiment):
    FULL = {"networks": 2000}
    ASSUMPTIONS = (
        "The paper gives no weight range, number of domains or bounds, so there are two settings. In the first, which "
        "was not fitted, weights are U[10, 1023], and bounds are 5 times (loose) or 1.15 times (strict) each metric's "
        "least value in that topology. The second is a guess that was fitted to the table: both weights come from the "
        "same half of that range, and bounds are 49,100 or 9,800 over single links, and 3,000 or 400 over the mesh."
    )

    networks: int = 300
    requests: int = 1  # the paper's one request, on weights that are drawn anew each time
    domains: int = 3
    switches: int = 25

    def __post_init__(self) -> None:
        super().__post_init__()
        require(not self.network, "it builds its own lattices; set domains and switches")
        require(
            2 <= self.domains <= 20 and 1 <= self.switches <= 100, "domains is from 2 to 20, and switches at most 100"
        )

    def identity(self) -> object:
        return self.ASSUMPTIONS, super().identity()

    def trial(self, case: str, seed: int) -> Observations:
        values: dict[Point, list[float]] = defaultdict(list)
        for draw, joint, fitted in product(range(self.requests), _JOINTS, (False, True)):
            network = self._lattices(joint, Random(f"{seed} {draw}" if draw else seed), fitted)
            simulator = idle_simulator(network, seed=0)
            for tightness, bounds in _bounds(simulator, joint, fitted).items():
                for scheme in ("id-mcp", *self.more_schemes):
                    label = joint if scheme == "id-mcp" else f"{joint}, {scheme}"
                    for measure, value in _measured(simulator, bounds, scheme).items():
                        values[Point(_place(tightness, fitted), measure, label, 0)].append(value)
        return ((point, fmean(sample)) for point, sample in values.items())

    def claims(self, means: Means) -> Iterable[Claim]:
        return [check.judge(means) for fitted in (False, True) for check in _checks(fitted)]

    def _lattices(self, joint: str, rng: Random, correlated: bool) -> Network:
        """A chain of lattices. The source has a domain of its own, joined for free, so it is offered every path."""
        grids = [[f"d{d}s{s}" for s in range(self.switches)] for d in range(self.domains)]
        ends = [(grid[a], grid[b]) for grid in grids for a, b in lattice_edges(self.switches)]
        for left, right in pairwise(grids):
            ends += product(left, right) if joint == "full mesh" else [(left[-1], right[0])]
        links = []
        for pair in ends:
            cost = rng.randint(10, 1023)
            second = (10, 1023) if not correlated else (10, 516) if cost <= 516 else (517, 1023)
            links.append({"ends": list(pair), "cost": cost, "delay": rng.randint(*second) / 1000})
        domains = {
            f"D{index}": {"switches": grid, "hosts": {"t": grid[-1]} if grid is grids[-1] else {}}
            for index, grid in enumerate(grids)
        }
        domains["S"] = {"switches": ["start"], "hosts": {"s": "start"}}
        return scenario_from(
            {"domains": domains, "links": [*links, {"ends": ["start", grids[0][0]], "cost": 0}]}
        ).network


def _place(tightness: str, fitted: bool) -> str:
    return tightness + ", fitted" * fitted


def _bounds(simulator: Simulator, joint: str, fitted: bool) -> dict[str, dict[str, int]]:
    if fitted:
        bounds = {tightness: both[_JOINTS.index(joint)] for tightness, both in _FITTED_BOUNDS.items()}
        return {tightness: {"cost": bound * 10**6, "delay": bound * 1000} for tightness, bound in bounds.items()}
    least = {
        name: simulator.reserve(Request("s", "t", minimize=name, scheme="id-mcp")).outcome.values[name]
        for name in ("cost", "delay")
    }
    factors = {"loose": 5, "strict": 1.15}
    return {key: {name: round(value * factor) for name, value in least.items()} for key, factor in factors.items()}


def _measured(simulator: Simulator, bounds: dict[str, int], scheme: str) -> dict[str, float]:
    result = simulator.reserve(Request("s", "t", bounds=bounds, minimize="tightness", scheme=scheme))
    if not result.found:
        return {"feasible %": 0}
    tag, agents = Tag.parse(result.outcome.id), simulator.agents
    searches = {name: search for name in agents for search in agents[name].query.searches() if search.tag == tag}
    ratios = [[100 * w / most for w, most in zip(weights, bounds.values())] for weights in searches["D0"].offers]
    largest = max(search.largest_front for search in searches.values())
    return {
        "feasible %": 100,
        **dict(zip(_MEASURES, (min(map(max, ratios)), min(map(fmean, ratios)), largest, len(ratios)))),
    }


def _checks(fitted: bool) -> Iterator[ClaimCheck]:
    """Table 1's checks: within a quarter of the paper's figure, or within 1, since it rounds α and NP."""
    for tightness, row in _TABLE_1.items():
        place, name = [(_place(tightness, fitted), 0)], _place(tightness, fitted)
        paper, holds = ("100%", "100 to 100") if tightness == "loose" else ("under 70%", "below 70")
        for joint in _JOINTS:
            yield ClaimCheck(
                f"feasible, {name}, {joint}", paper, Figure("feasible %", joint, place), holds, fitted=fitted
            )
        for measure, figures in zip(_MEASURES, row):
            single, mesh = both = [Figure(measure, joint, place) for joint in _JOINTS]
            for figure, value in zip(both, figures):
                off = max(value / 4, 1)
                holds = f"{value - off:g} to {value + off:g}"
                yield ClaimCheck(f"{measure}, {name}, {figure.scheme}", f"{value:g}", figure, holds, fitted=fitted)
            what = f"{measure}, {name}: full mesh below single link"
            yield ClaimCheck(what, f"{figures[1]} < {figures[0]}", mesh, "below 0", single, fitted=fitted)
