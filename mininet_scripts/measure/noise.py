"""How badly the host kept time during a measurement."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from threading import Event, Thread
from time import monotonic

_TICK_S, _STALL_S = 0.005, 0.005
NOISY_SHARE = 0.02


@dataclass
class Noise:
    """Three shares: of time lost in stalls, of processor time stolen, and of frames that the delay line sent late."""

    stalled: float = 0
    stolen: float = 0
    late_frames: float = 0
    typical_lateness_ms: float = 0  # nine timers in ten were less late than this

    @property
    def worst_share(self) -> float:
        return max(self.stalled, self.stolen, self.late_frames)

    @property
    def high(self) -> bool:
        return self.worst_share > NOISY_SHARE


@contextmanager
def watch_noise(lateness: Callable[[], tuple[int, int]] | None) -> Iterator[Noise]:
    """The `Noise` is filled in when the block ends."""
    noise, done, overshoots = Noise(), Event(), [0.0]

    def keep_time() -> None:
        before = monotonic()
        while not done.wait(_TICK_S):
            now = monotonic()
            overshoots.append(now - before - _TICK_S)
            before = now

    counters = [_processor_time, lateness or (lambda: (0, 0))]
    start, first = monotonic(), [counter() for counter in counters]
    watcher = Thread(target=keep_time, daemon=True)
    watcher.start()
    try:
        yield noise
    finally:
        done.set()
        watcher.join()
    noise.stolen, noise.late_frames = (
        (after[1] - before[1]) / max(after[0] - before[0], 1)
        for before, after in zip(first, [counter() for counter in counters])
    )
    noise.stalled = sum(late for late in overshoots if late > _STALL_S) / (monotonic() - start)
    noise.typical_lateness_ms = sorted(overshoots)[len(overshoots) * 9 // 10] * 1000


def time_was_stolen() -> bool:
    """Whether a hypervisor has ever kept this machine waiting."""
    return _processor_time()[1] > 0


def _processor_time() -> tuple[int, int]:
    """All ticks, and those that the hypervisor gave to someone else."""
    ticks = [int(field) for field in Path("/proc/stat").read_text().split()[1:9]]
    return sum(ticks), ticks[7]
