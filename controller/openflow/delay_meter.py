"""From probes' travel times to the delay that a link should be routed by. No I/O."""

from collections import deque

WINDOW = 5
_NOISE_NS, _NOISE_SHARE, _STEADY_NS = 10_000_000, 0.1, 1_000_000  # a busy host steadily adds a few ms each way


class DelayMeter:
    """One link's delay, seen from one end. Pairs are (out, in), in nanoseconds.

    A one-way time includes the difference of two clocks, so only the round trip decides whether anything changed.
    """

    def __init__(self, configured: tuple[int, int], jitter: int) -> None:
        self.configured = self.in_use = configured
        self._jitter = jitter
        self._samples: deque[int] = deque(maxlen=WINDOW)

    @property
    def inbound(self) -> int | None:
        """The least of the latest probes' times, if most agree with it. A slower link is steady, and noise is not."""
        ordered = sorted(self._samples)
        steady = len(ordered) == WINDOW and ordered[WINDOW // 2] - ordered[0] <= _STEADY_NS + 2 * self._jitter
        return ordered[0] if steady else None

    def add(self, sample: int, outbound: int | None) -> bool:
        """Take in one probe, with the far end's view of our own. Returns whether `in_use` has changed."""
        self._samples.append(sample)
        inbound, before = self.inbound, self.in_use
        if outbound is None or inbound is None:
            return False
        if self._alike(outbound + inbound, sum(self.configured)):
            self.in_use = self.configured
        elif not self._alike(outbound + inbound, sum(self.in_use)):
            self.in_use = self._split(outbound, inbound)
        return self.in_use != before

    def _alike(self, measured: int, known: int) -> bool:
        return abs(measured - known) <= _NOISE_NS + _NOISE_SHARE * known + 2 * self._jitter

    def _split(self, outbound: int, inbound: int) -> tuple[int, int]:
        if min(outbound, inbound) >= -_STEADY_NS:
            return max(outbound, 0), max(inbound, 0)
        # The clocks disagree. Charging the whole rise to both directions can refuse wrongly, but never accept so.
        rise = max(outbound + inbound - sum(self.configured), 0)
        return self.configured[0] + rise, self.configured[1] + rise
