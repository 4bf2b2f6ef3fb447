"""How badly the host kept time during a measurement."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from threading import Event, Thread
from time import monotonic, time

NOISY_SHARE = 0.02
SLIP_S, STALL_S = 0.001, 0.005
_TICK_S, _SLOT_S = 0.005, 0.005
_FORGIVEN_S, _RECOVERY = 0.055, 20  # a queue lets a short stall's backlog out at once, and more at 5% over its rate
_LOOK_EVERY_S, _BACKLOG_BYTES, _BEHIND_SHARE = 0.05, 100_000, 0.05

Ticks = list[tuple[float, float]]  # when something was due, and how late it came


@dataclass
class Noise:
    """Three shares: of time lost in stalls, of processor time stolen, and of frames that the delay line sent late."""

    stalled: float = 0
    stolen: float = 0
    late_frames: float = 0
    typical_lateness_ms: float = 0  # nine ticks in ten were less late than this
    overloaded: bool = False  # the traffic was more than the lab's own processes can carry
    ticks: Ticks = field(default_factory=list, repr=False)

    @property
    def worst_share(self) -> float:
        return max(self.stalled, self.stolen, self.late_frames)

    @property
    def high(self) -> bool:
        return self.worst_share > NOISY_SHARE or self.overloaded

    @property
    def always_late(self) -> bool:
        """So late that it is no passing noise, as when one userspace process plays hundreds of switches."""
        return self.typical_lateness_ms > 1000 * STALL_S and self.stalled > 0.5

    def lateness_s(self, start: float, end: float) -> float:
        """The worst hold-up that a packet could have met between these times, or whose backlog it could have."""
        return max(self._slots.get(slot, 0) for slot in range(int(start / _SLOT_S), int(end / _SLOT_S) + 1))

    def between(self, start: float, end: float) -> "Noise":
        """Only the share of ticks that slipped by a millisecond, which adds up to jitter along a path."""
        slips = [late_s > SLIP_S for due, late_s in self.ticks if start <= due <= end]
        return Noise(late_frames=sum(slips) / max(len(slips), 1))

    @cached_property
    def _slots(self) -> dict[int, float]:
        slots: dict[int, float] = defaultdict(float)
        for due, late_s in (tick for tick in self.ticks if tick[1] > SLIP_S):
            over = due + 1.5 * late_s + _RECOVERY * max(late_s - _FORGIVEN_S, 0)
            for slot in range(int(due / _SLOT_S), int(min(over, due + 60) / _SLOT_S) + 1):
                slots[slot] = max(slots[slot], late_s)
        return slots


@contextmanager
def watch_noise(
    lateness: Callable[[], tuple[int, int]] | None, ticking: AbstractContextManager[Ticks] | None = None
) -> Iterator[Noise]:
    """The `Noise` is filled in when the block ends. Without `ticking` from the data path, a timer serves."""
    noise, counters = Noise(), [_processor_time, lateness or (lambda: (0, 0))]
    with ticking or _timer() as noise.ticks:
        start, first = monotonic(), [counter() for counter in counters]
        yield noise
        took_s, last = monotonic() - start, [counter() for counter in counters]
    noise.stolen, noise.late_frames = (
        (after[1] - before[1]) / max(after[0] - before[0], 1) for before, after in zip(first, last)
    )
    noise.overloaded |= noise.late_frames > NOISY_SHARE
    stalled_until = 0.0
    for due, late_s in (tick for tick in noise.ticks if tick[1] > STALL_S):
        noise.stalled += max(due + late_s - max(due, stalled_until), 0) / took_s
        stalled_until = max(stalled_until, due + late_s)
    lateness_s = sorted(late_s for _, late_s in noise.ticks) or [0]
    noise.typical_lateness_ms = lateness_s[len(lateness_s) * 9 // 10] * 1000


@contextmanager
def watch_backlog(noise: Noise) -> Iterator[None]:
    """Notes an overload if frames often wait at a port for the userspace switch, which the control probe's do not."""
    behind: list[bool] = []

    def look() -> None:
        sockets = Path("/proc/thread-self/net/packet").read_text().splitlines()[1:]
        behind.append(any(int(row.split()[6]) > _BACKLOG_BYTES for row in sockets))

    with _repeating(look, _LOOK_EVERY_S):
        yield
    noise.overloaded |= sum(behind) > _BEHIND_SHARE * len(behind)


def time_was_stolen() -> bool:
    """Whether a hypervisor has ever kept this machine waiting."""
    return _processor_time()[1] > 0


@contextmanager
def _timer() -> Iterator[Ticks]:
    ticks = [(time(), 0.0)]

    def tick() -> None:
        due = sum(ticks[-1]) + _TICK_S
        ticks.append((due, time() - due))

    with _repeating(tick, _TICK_S):
        yield ticks


@contextmanager
def _repeating(work: Callable[[], None], every_s: float) -> Iterator[None]:
    def repeat() -> None:
        while not done.wait(every_s):
            work()

    done, thread = Event(), Thread(target=repeat, daemon=True)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()


def _processor_time() -> tuple[int, int]:
    """All ticks, and those that the hypervisor gave to someone else."""
    ticks = [int(field) for field in Path("/proc/stat").read_text().split()[1:9]]
    return sum(ticks), ticks[7]
