"""Table 1 of the ID-MCP paper."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise, product
from random import Random
from statistics import fmean

from ...agent.settings import Settings
from ...model.network import Network
from ...model.request import Request
from ...model.specs import require
from ...pcep.extensions import Tag
from ...topos import scenario_from
from ...topos.generators import lattice_edges
from ..simulator import Simulator
from .base import Claim, Experiment, Means, Observations, Point

_MEASURES = ("C %", "MC %", "α", "NP")
_TABLE_1 = {
    "loose": ((19.2, 13.9), (18.7, 11.4), (10, 7), (7, 3)),
    "strict": ((89.3, 72), (86.5, 60.1), (8, 2), (5, 1)),
}


@dataclass(frozen=True)
class IdMcp(Experiment):
    FULL = {"networks": 2000}
    ASSUMPTIONS = (
        "The paper gives no weight range, number of domains or bounds, so only orderings compare. We take weights "
        "U[10, 1023]. Both topologies get the same bounds: 5 times (loose) or 1.15 times (strict) each metric's "
        "least value over single links."
    )

    networks: int = 500
    requests: int = 1
    domains: int = 3
    switches: int = 25

    def __post_init__(self) -> None:
        super().__post_init__()
        require(not self.network, "it builds its own lattices; set domains and switches")
        require(
            2 <= self.domains <= 20 and 1 <= self.switches <= 100, "domains is from 2 to 20, and switches at most 100"
        )

    def trial(self, case: str, seed: int) -> Observations:
        least: dict[str, int] = {}
        for joint in ("single link", "full mesh"):
            simulator = Simulator(self._lattices(joint, Random(seed)), Settings(explain_refusals=False))
            least = least or {
                name: simulator.route(Request("s", "t", minimize=name, scheme="id-mcp")).outcome.values[name]
                for name in ("cost", "delay")
            }
            for tightness, factor in (("loose", 5), ("strict", 1.15)):
                bounds = {name: round(value * factor) for name, value in least.items()}
                result = simulator.route(Request("s", "t", bounds=bounds, minimize="tightness", scheme="id-mcp"))
                yield Point(tightness, "feasible %", joint, 0), 100 * result.found
                if result.found:
                    tag = Tag.parse(result.outcome.id)
                    searches = {name: agent.searches.by_tag[tag] for name, agent in simulator.agents.items()}
                    ratios = [
                        [100 * w / bound for w, bound in zip(route.weights, bounds.values())]
                        for _, route in searches["D0"].offered
                    ]
                    largest = max(search.largest_front for search in searches.values())
                    for measure, value in zip(
                        _MEASURES, (min(map(max, ratios)), min(map(fmean, ratios)), largest, len(ratios))
                    ):
                        yield Point(tightness, measure, joint, 0), value

    def claims(self, means: Means) -> Iterable[Claim]:
        for tightness, row in _TABLE_1.items():
            for measure, theirs in zip(_MEASURES, row):
                single, mesh = (means.over(measure, joint, tightness) for joint in ("single link", "full mesh"))
                what = f"{measure}, {tightness}: full mesh below single link"
                yield Claim(what, f"{theirs[1]} < {theirs[0]}", f"{mesh:.1f} beside {single:.1f}", mesh < single)

    def _lattices(self, joint: str, rng: Random) -> Network:
        """The source has a domain of its own, joined for free, so that the first lattice offers it every path."""
        grids = [[f"d{d}s{s}" for s in range(self.switches)] for d in range(self.domains)]
        ends = [(grid[a], grid[b]) for grid in grids for a, b in lattice_edges(self.switches)]
        for left, right in pairwise(grids):
            ends += product(left, right) if joint == "full mesh" else [(left[-1], right[0])]
        links = [
            {"ends": list(pair), "cost": rng.randint(10, 1023), "delay": rng.randint(10, 1023) / 1000} for pair in ends
        ]
        domains = {
            f"D{index}": {"switches": grid, "hosts": {"t": grid[-1]} if grid is grids[-1] else {}}
            for index, grid in enumerate(grids)
        }
        domains["S"] = {"switches": ["start"], "hosts": {"s": "start"}}
        return scenario_from(
            {"domains": domains, "links": [*links, {"ends": ["start", grids[0][0]], "cost": 0}]}
        ).network
