"""Just enough of an event loop to write protocols with `async def`, on a clock that the caller moves.

asyncio would bring its own clock and sockets, and could run neither under Ryu's hub nor in simulated time.
"""

from collections import deque
from collections.abc import Callable, Coroutine, Generator
from dataclasses import dataclass
from heapq import heappop, heappush
from itertools import count
from math import inf
from typing import Any, Generic, TypeVar

T = TypeVar("T")


class Future(Generic[T]):
    def __init__(self) -> None:
        self.done = False
        self.waiters: list[Callable[[], None]] = []
        self._value: T
        self._error: Exception | None = None

    def resolve(self, value: T) -> None:
        self._value = value
        self._finish()

    def fail(self, error: Exception) -> None:
        self._error = error
        self._finish()

    def _finish(self) -> None:
        self.done = True
        for wake in self.waiters:
            wake()

    def __await__(self) -> Generator["Future[T]", None, T]:
        if not self.done:
            yield self
        if self._error:
            raise self._error
        return self._value


@dataclass(eq=False)
class Timer:
    callback: Callable[[], object] | None
    background: bool


class Tasks:
    def __init__(self) -> None:
        self.now = 0.0
        self._ready: deque[Callable[[], None]] = deque()
        self._timers: list[tuple[float, int, Timer]] = []
        self._order = count()
        self._foreground = 0

    @property
    def busy(self) -> bool:
        """Whether anything is under way, beyond housekeeping such as keepalives and expiry."""
        return self._foreground > 0

    def spawn(self, coroutine: Coroutine[Any, Any, T]) -> Future[T]:
        """Start a task. An exception that escapes it is a bug, and also escapes from `run`."""
        result: Future[T] = Future()

        def step() -> None:
            try:
                awaited = coroutine.send(None)
            except StopIteration as end:
                result.resolve(end.value)
            except Exception as error:
                result.fail(error)
                raise
            else:
                awaited.waiters.append(lambda: self._ready.append(step))

        self._ready.append(step)
        return result

    async def gather(self, *coroutines: Coroutine[Any, Any, T]) -> list[T]:
        """Run the coroutines at once. When all have ended, the first exception among them is raised."""
        errors: list[Exception] = []

        async def guarded(coroutine: Coroutine[Any, Any, T]) -> Any:
            try:
                return await coroutine
            except Exception as error:
                errors.append(error)

        results = [await task for task in [self.spawn(guarded(coroutine)) for coroutine in coroutines]]
        if errors:
            raise errors[0]
        return results

    async def pause(self, seconds: float = 1e-6) -> None:
        """Let the caller of `run` return, and bring any event that is waiting."""
        resumed = Future[None]()
        self.after(seconds, lambda: resumed.resolve(None))
        await resumed

    def at(self, when: float, callback: Callable[[], object], *, background: bool = False) -> Timer:
        timer = Timer(callback, background)
        self._foreground += not background
        heappush(self._timers, (when, next(self._order), timer))
        return timer

    def after(self, seconds: float, callback: Callable[[], object], *, background: bool = False) -> Timer:
        return self.at(self.now + seconds, callback, background=background)

    def cancel(self, timer: Timer | None) -> None:
        if timer and timer.callback:
            timer.callback = None
            self._foreground -= not timer.background

    def next_timer(self) -> float:
        while self._timers and self._timers[0][2].callback is None:
            heappop(self._timers)
        return self._timers[0][0] if self._timers else inf

    def run(self) -> None:
        """Run until every task waits and no timer is due."""
        while self._ready or self.next_timer() <= self.now:
            if self._ready:
                self._ready.popleft()()
                continue
            timer = heappop(self._timers)[2]
            callback = timer.callback
            self.cancel(timer)
            if callback:
                callback()
