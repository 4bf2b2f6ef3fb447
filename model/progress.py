"""How long work says where it is, to whoever wants to show that."""

from collections.abc import Callable, Collection, Iterator
from typing import TypeVar

T = TypeVar("T")

Progress = Callable[[str, int, int | None], None]  # the stage, how much is done, and out of how much if that is known

_ITEMS_A_REPORT = 1000


def unseen(stage: str, done: int, total: int | None) -> None:
    """The progress that nobody watches."""


def reported(items: Collection[T], stage: str, progress: Progress) -> Iterator[T]:
    for done, item in enumerate(items):
        if not done % _ITEMS_A_REPORT:
            progress(stage, done, len(items))
        yield item
