"""Results go to standard output, and progress to standard error. Users' text is never read as markup."""

import json
import os
import re
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import repeat
from typing import Any

AS_EXPECTED, FAILED, BAD_INPUT, INCONCLUSIVE = 0, 1, 2, 3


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
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(label, total=total)
        yield lambda steps=1: bar.advance(task, steps)
