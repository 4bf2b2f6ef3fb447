"""The lab's released verbs."""

from typing import Any

from ..mininet_scripts.network.lab import Lab
from ..model.metrics import Values
from ..model.network import Link
from ..model.results import Result
from .extending import adds_to


@adds_to(Lab)
def modify(self: Lab, result: Result, changes: dict[str, Any]) -> Result:
    return self.change(result, **changes)


@adds_to(Lab)
def change_link(self: Lab, link: Link, values: Values) -> None:
    """Reshape a link both ways. Its controllers are told of all but the delay, which is theirs to measure."""
    self._revalue(link, values, measure_delay=True)
    for each in link.values:
        each.update(values)
