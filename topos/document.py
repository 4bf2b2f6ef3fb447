"""A YAML or JSON file as dicts, lists and strings, with the line of everything in it.

Scalars stay text, so that a switch called NO or 007 keeps its name. Whoever reads a value knows its type.
"""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import yaml

from ..model.errors import InputError, LocatedError, located
from ..model.progress import Progress, unseen
from .files import read_text

MOST_VALUES = 18_000_000  # with every alias expanded
MOST_DEPTH = 20
_VALUES_A_REPORT = 10_000

_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)


@dataclass
class Document:
    name: str
    root: Any = None
    lines: dict[tuple[int, object], int] = field(default_factory=dict)  # by container's id and key

    def error(self, line: int | None, message: str) -> LocatedError:
        return located(self.name, line, message)

    @contextmanager
    def at(self, container: Any, key: object) -> Iterator[Any]:
        """Yield `container[key]`. An InputError gets its line, or that of the key in it that the error names."""
        try:
            yield container[key]
        except LocatedError:
            raise
        except InputError as error:
            line = self.lines.get((id(container[key]), error.key)) or self.lines.get((id(container), key))
            raise self.error(line, str(error)) from None


def read_document(path: Path, progress: Progress = unseen) -> Document:
    return parse_document(read_text(path), str(path), progress)


def parse_document(text: str, name: str, progress: Progress = unseen) -> Document:
    document = Document(name)
    # Parsing that many would take a minute. Nearly every value ends at one of these marks.
    if sum(map(text.count, ",:\n")) > MOST_VALUES:
        raise document.error(None, f"more than the limit of {MOST_VALUES:,} values")
    if control := re.search("[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f]", text):
        raise document.error(text.count("\n", 0, control.start()) + 1, f"control character {control[0]!r}")
    try:
        # YAML refuses tabs on a blank line, where no editor shows them.
        events = yaml.parse(re.sub(r"(?m)^[ \t]+$", "", text), _LOADER)
        _Builder(document, events, lambda done: progress("reading", done, len(text))).read_all()
    except yaml.MarkedYAMLError as error:
        raise _syntax_error(document, text, error) from None
    except yaml.YAMLError as error:
        raise document.error(None, str(error).splitlines()[0]) from None
    return document


def _syntax_error(document: Document, text: str, error: yaml.MarkedYAMLError) -> LocatedError:
    lines = text.splitlines()
    line = min(error.problem_mark.line + 1 if error.problem_mark else 1, len(lines))
    message = f"not valid YAML: {error.problem}"
    if re.match(r" *\t", lines[line - 1]):
        message = "YAML is indented with spaces, and this line has a tab"
    elif error.context and error.context_mark:
        message += f" ({error.context}, from line {error.context_mark.line + 1})"
    return document.error(line, message)


class _Builder:
    def __init__(self, document: Document, events: Iterator[Any], report: Callable[[int], None]) -> None:
        self._report = report
        self._document = document
        self._events = events
        self._anchors: dict[str, tuple[Any, int]] = {}
        self._values = 0

    def read_all(self) -> None:
        for event in self._events:
            if isinstance(event, yaml.DocumentStartEvent):
                first = next(self._events)
                root = self._value(first, 0)
                if root is not None and self._document.root is not None:
                    raise self._error(first, "a second document starts here; a file holds one")
                self._document.root = self._document.root if root is None else root

    def _error(self, event: Any, message: str) -> LocatedError:
        return self._document.error(event.start_mark.line + 1, message)

    def _value(self, event: Any, depth: int) -> Any:
        before = self._values
        self._values += 1
        value: Any
        if not before % _VALUES_A_REPORT:
            self._report(event.start_mark.index)
        if depth > MOST_DEPTH:
            raise self._error(event, f"nested more than {MOST_DEPTH} deep")
        if isinstance(event, yaml.ScalarEvent):
            value = None if not event.style and event.value in ("", "~", "null") else event.value
        elif isinstance(event, yaml.MappingStartEvent):
            value = self._mapping(depth + 1)
        elif isinstance(event, yaml.SequenceStartEvent):
            value = self._sequence(depth + 1)
        elif event.anchor in self._anchors:
            value, size = self._anchors[event.anchor]
            self._values += size
        else:
            raise self._error(event, f"*{event.anchor} refers to no anchor above it")
        if self._values > MOST_VALUES:
            raise self._error(event, f"more than the limit of {MOST_VALUES:,} values, counting aliases")
        if event.anchor and not isinstance(event, yaml.AliasEvent):
            self._anchors[event.anchor] = value, self._values - before
        return value

    def _sequence(self, depth: int) -> list[Any]:
        items: list[Any] = []
        while not isinstance(event := next(self._events), yaml.SequenceEndEvent):
            self._document.lines[id(items), len(items)] = event.start_mark.line + 1
            items.append(self._value(event, depth))
        return items

    def _mapping(self, depth: int) -> dict[str, Any]:
        items: dict[str, Any] = {}
        lines = self._document.lines
        while not isinstance(event := next(self._events), yaml.MappingEndEvent):
            key = self._value(event, depth)
            if not isinstance(key, str):
                raise self._error(event, "a key must be a name")
            if (key := key.strip()) in items:
                raise self._error(event, f"{key!r} appears twice; the first is on line {lines[id(items), key]}")
            lines[id(items), key] = event.start_mark.line + 1
            items[key] = self._value(next(self._events), depth)
        merged = items.pop("<<", [])
        for other in merged if isinstance(merged, list) else [merged]:
            if not isinstance(other, dict):
                raise self._document.error(lines[id(items), "<<"], "<< merges only mappings")
            for key in other.keys() - items.keys():
                items[key], lines[id(items), key] = other[key], lines[id(other), key]
        return items
