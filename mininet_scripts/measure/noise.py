"""How badly the host kept time during a measurement."""

from bisect import bisect_left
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
_LOOK_EVERY_S, _BEHIND_SHARE = 0.02, 0.05
_BACKLOG_BYTES = 75_000  # more frames than the switch takes from a port in one turn

Ticks = list[tuple[float, float]]  # when something was due, and how late it came


@dataclass
class Noise:
    """The host's noise, as shares: of time lost in stalls, of processor time stolen, and of frames sent late."""

    stalled: float = 0
    stolen: float = 0
    late_frames: float = 0
    typical_lateness_ms: float = 0  # nine ticks in ten were less late than this
    overloaded: bool = False  # the traffic was more than the lab's own processes can carry
    ticks: Ticks = field(default_factory=list, repr=False)
    behind_at: list[float] = field(default_factory=list, repr=False)  # when the userspace switch was seen to be behind

    @property
    def worst_share(self) -> float:
        return max(self.stalled, self.stolen, self.late_frames)

    @property
    def high(self) -> bool:
        return self.worst_share > NOISY_SHARE or self.overloaded

    @property
    def always_late(self) -> bool:
        """Whether the lateness is no passing noise, as when one userspace process plays hundreds of switches."""
        return self.typical_lateness_ms > 1000 * STALL_S and self.stalled > 0.5

    def lateness_s(self, start: float, end: float, busy: float = 0) -> float:
        """The worst hold-up that a packet could have met between these times, or whose backlog it could have.

        `busy` is the share of its narrowest link that the packet's flow takes. Only the rest drains a backlog.
        """
        if (slots := self._slots_by_share.get(busy)) is None:
            slots = self._slots_by_share[busy] = self._slots(busy)
        return max(slots.get(slot, 0) for slot in range(int(start / _SLOT_S), int(end / _SLOT_S) + 1))

    def was_behind(self, start: float, end: float) -> bool:
        """Whether frames waited for the userspace switch itself about then."""
        index = bisect_left(self.behind_at, start - 2 * _LOOK_EVERY_S)
        return index < len(self.behind_at) and self.behind_at[index] <= end + 2 * _LOOK_EVERY_S

    def between(self, start: float, end: float) -> "Noise":
        """The noise of a span: its typical lateness, and the share of ticks a millisecond late, which makes jitter."""
        lateness_s = [late_s for due, late_s in self.ticks if start <= due <= end] or [0]
        slipped = sum(late_s > SLIP_S for late_s in lateness_s) / len(lateness_s)
        return Noise(late_frames=slipped, typical_lateness_ms=_typical_ms(lateness_s))

    @cached_property
    def _slots_by_share(self) -> dict[float, dict[int, float]]:
        return {}

    def _slots(self, busy: float) -> dict[int, float]:
        slots: dict[int, float] = defaultdict(float)
        draining = min(busy / (1 - busy), _RECOVERY) if busy < 1 else _RECOVERY
        for due, late_s in (tick for tick in self.ticks if tick[1] > SLIP_S):
            recovery_s = max(_RECOVERY * (late_s - _FORGIVEN_S), draining * (late_s - STALL_S / 2), 0)
            over = due + 1.5 * late_s + recovery_s
            for slot in range(int(due / _SLOT_S), int(min(over, due + 60) / _SLOT_S) + 1):
                slots[slot] = max(slots[slot], late_s)
        return slots


@contextmanager
def watch_noise(
    lateness: Callable[[], tuple[int, int]] | None, ticking: AbstractContextManager[Ticks] | None = None
) -> Iterator[Noise]:
    """Measures the noise during the block. Without `ticking` from the data path, a timer serves."""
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
    for due, late_s in sorted(tick for tick in noise.ticks if tick[1] > STALL_S):
        noise.stalled += max(due + late_s - max(due, stalled_until), 0) / took_s
        stalled_until = max(stalled_until, due + late_s)
    noise.typical_lateness_ms = _typical_ms([late_s for _, late_s in noise.ticks] or [0])


@contextmanager
def watch_backlog(noise: Noise, cannot_send: Callable[[], bool] = lambda: False) -> Iterator[None]:
    """Notes when frames wait at a port for the userspace switch, which the control probe's do not, or it drops some."""
    looks: list[bool] = []

    def look() -> None:
        sockets = Path("/proc/thread-self/net/packet").read_text().splitlines()[1:]
        looks.append(cannot_send() or any(int(row.split()[6]) > _BACKLOG_BYTES for row in sockets))
        if looks[-1]:
            noise.behind_at.append(time())

    with _repeating(look, _LOOK_EVERY_S):
        yield
    noise.overloaded |= sum(looks) > _BEHIND_SHARE * len(looks)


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


def _typical_ms(lateness_s: list[float]) -> float:
    return sorted(lateness_s)[len(lateness_s) * 9 // 10] * 1000


def _processor_time() -> tuple[int, int]:
    """The processors' ticks in all, and those that the hypervisor gave to someone else."""
    ticks = [int(field) for field in Path("/proc/stat").read_text().split()[1:9]]
    return sum(ticks), ticks[7]
