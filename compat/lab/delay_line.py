"""The delay line's finer count of late frames."""

from ...mininet_scripts.network.delay_line import DelayLine
from ..extending import adds_to


@adds_to(DelayLine)
def slips(self: DelayLine) -> tuple[int, int]:
    """How many frames it has delivered, and how many of them over 1 ms late."""
    delivered, _, slipped = self._call({})
    return delivered, slipped
