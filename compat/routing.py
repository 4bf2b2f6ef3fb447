"""Released shorthands in routing/ that nothing of ours uses any more."""

from collections.abc import Sequence

from ..routing.domain_graph import DomainGraph
from ..routing.line_segment import Segment, fit, service_outline
from ..routing.solver import Solver
from .extending import adds_to


def aggregate(segments: Sequence[Segment]) -> Segment:
    return fit(service_outline(segments))


@adds_to(DomainGraph)
def backward_solver(self: DomainGraph, names: tuple[str, ...]) -> Solver:
    return self.solver(names, backwards=True)
