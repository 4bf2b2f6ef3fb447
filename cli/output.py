"""Results go to standard output, and progress to standard error. Users' text is never read as markup."""

import json
import os
import re
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from itertools import repeat
from time import monotonic
from typing import Any

from ..model.progress import Progress

AS_EXPECTED, FAILED, BAD_INPUT, INCONCLUSIVE = 0, 1, 2, 3

_BAR_AFTER_S, _LINE_EVERY_S = 0.3, 10


def printable(text: str) -> str:
    """Text from a capture could hold a terminal's escape codes."""
    return re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", lambda match: repr(match[0])[1:-1], text)


def say(text: str) -> None:
    print(printable(text), file=sys.stderr, flush=True)


def show(text: str = "") -> None:
    print(printable(text), flush=True)


def show_json(value: object) -> None:
    """An iterator in a dict, or in another such iterator, is printed as a list while it runs."""
    sys.stdout.writelines(_json_pieces(value, "\n"))
    print()


def _json_pieces(value: object, margin: str) -> Iterator[str]:
    is_lazy_dict = isinstance(value, dict) and any(isinstance(each, Iterator) for each in value.values())
    if not (is_lazy_dict or isinstance(value, Iterator)):
        yield json.dumps(value, indent=2).replace("\n", margin)
        return
    items: Any = value.items() if isinstance(value, dict) else zip(repeat(None), value)  # type: ignore[call-overload]
    opening, closing = "{}" if is_lazy_dict else "[]"
    for key, each in items:
        yield f"{opening}{margin}  " + (f"{json.dumps(key)}: " if is_lazy_dict else "")
        yield from _json_pieces(each, margin + "  ")
        opening = ","
    yield (margin if opening == "," else opening) + closing


def show_table(header: Sequence[str], rows: Iterable[Iterable[object]]) -> None:
    from rich import box
    from rich.console import Console
    from rich.table import Column, Table

    table = Table(
        *(Column(title, overflow="fold") for title in header), box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False
    )
    for row in rows:
        table.add_row(*(printable("-" if cell is None else str(cell)) for cell in row))
    width = (os.get_terminal_size().columns or 80) if sys.stdout.isatty() else 10_000
    console = Console(markup=False, emoji=False, highlight=False, width=width, height=100)
    with console.capture() as captured:
        console.print(table)
    print("\n".join(line.rstrip() for line in captured.get().splitlines()), flush=True)


def number(value: float | None, digits: int = 2) -> str:
    return "-" if value is None else f"{round(value, digits):.12g}"


def counted(count: int, noun: str, plural: str = "") -> str:
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


@contextmanager
def progress(label: str, total: int | None) -> Iterator[Callable[..., None]]:
    """Yields a function that advances a bar, which only a terminal shows."""
    if not sys.stderr.isatty():
        yield lambda steps=1: None
        return
    with _bar() as bar:
        task = bar.add_task(label, total=total)
        yield lambda steps=1: bar.advance(task, steps)


@contextmanager
def stages() -> Iterator[Progress]:
    """For work that may be long: a bar in a terminal, and else a line now and then. Quick work shows neither."""
    in_terminal, bar = sys.stderr.isatty(), None
    next_at = monotonic() + (_BAR_AFTER_S if in_terminal else _LINE_EVERY_S)

    def report(stage: str, done: int, total: int | None) -> None:
        nonlocal bar, next_at
        if monotonic() < next_at:
            return
        text = f"{stage}: {done / total:.0%}" if total else f"{stage}: {done:,}"
        if not in_terminal:
            next_at = monotonic() + _LINE_EVERY_S
            say(text)
            return
        bar = bar or stack.enter_context(_bar())
        if not bar.tasks or bar.tasks[0].fields["stage"] != stage:
            for task in bar.task_ids:
                bar.remove_task(task)
            bar.add_task(text, total=total, stage=stage)
        bar.update(bar.task_ids[0], description=stage if total else text, completed=done)

    with ExitStack() as stack:
        yield report


def _bar() -> Any:
    from rich.console import Console
    from rich.progress import Progress as Bar

    return Bar(console=Console(stderr=True), transient=True, redirect_stdout=False)
