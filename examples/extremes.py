"""A scheme of one's own: each border offers only its best path in each metric."""

from dataclasses import dataclass

from interqos.agent.schemes import Route
from interqos.agent.schemes.brpc.backward import extend
from interqos.agent.schemes.brpc.sequence import AlongSequence, Step


@dataclass(frozen=True)
class Extremes(AlongSequence):
    async def routes(self, step: Step) -> list[Route]:
        seeds, _ = await step.offers()  # asks the next domain, over PCEP
        routes = await extend(step.search, seeds, step.upstream)  # every path that no other beats
        best: dict[tuple[int, int], Route] = {}
        for route in routes:
            for metric, weight in enumerate(route.weights):
                if weight < best.setdefault((route.start, metric), route).weights[metric]:
                    best[route.start, metric] = route
        return list(dict.fromkeys(best.values()))


schemes = {"extremes": Extremes}
