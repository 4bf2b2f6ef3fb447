"""Turning a capture's numbers into words, with a scenario's names if there is one."""

from collections.abc import Sequence
from typing import Any

from ..model.metrics import BUILT_IN, Metric
from ..model.network import Network
from ..model.request import TIGHTNESS


class Vocabulary:
    def __init__(self, network: Network | None = None) -> None:
        self.network = network
        self._names: dict[str | int, str] = {}
        if network:
            for things in (network.domains, network.switches, network.hosts):
                self._names.update({thing.address: name for name, thing in things.items()})
            self._names.update({domain.asn: name for name, domain in network.domains.items()})

    def name(self, address_or_asn: str | int) -> str:
        return self._names.get(address_or_asn, str(address_or_asn))

    def metric(self, name: str) -> Metric | None:
        """The metric of this name, or None for a user's own when there is no scenario to say its kind."""
        return (self.network.metrics if self.network else BUILT_IN).get(name)

    def show(self, name: str, value: int) -> str:
        return (self.metric(name) or Metric(name, "additive")).show(value)

    def bounds(self, demand: Any) -> str:
        terms = []
        for bound in demand.bounds:
            metric = self.metric(bound.metric)
            sign = "bound" if metric is None else "≥" if metric.is_bottleneck else "≤"
            terms.append(f"{bound.metric} {sign} {self.show(bound.metric, bound.value)}")
        for part in demand.parts:
            terms += [f"avoiding {':'.join(each.text for each in item.names)}" for item in getattr(part, "items", ())]
            terms += ["avoiding part of another path"] if part.kind == "Resources" else []
        return ", ".join(dict.fromkeys(terms)) or "no bounds"

    def weight_names(self, demand: Any, count: int) -> list[str] | None:
        """The metrics of a weight vector: the objective, then the other bounded sums by name."""
        if demand is None:
            return None
        objective = [] if demand.minimize == TIGHTNESS else [demand.minimize]
        bounded = {bound.metric: self.metric(bound.metric) for bound in demand.bounds if bound.metric not in objective}
        sums = {name for name, metric in bounded.items() if metric and not metric.is_bottleneck}
        for names in (sums, sums | {name for name, metric in bounded.items() if metric is None}):
            if len(objective) + len(names) == count:
                return [*objective, *sorted(names)]
        return None

    def weights(self, demand: Any, weights: Sequence[int]) -> str:
        names = self.weight_names(demand, len(weights))
        if names is None:
            return f"weights {tuple(weights)}"
        return ", ".join(f"{name} {self.show(name, weight)}" for name, weight in zip(names, weights))
