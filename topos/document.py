"""A YAML or JSON file as dicts, lists and strings, with the line of everything in it.

Scalars stay text, so that a switch called NO or 007 keeps its name. Whoever reads a value knows its type.
"""

import codecs
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import yaml

from ..model.errors import InputError, LocatedError

MOST_BYTES = 16 * 2**20
MOST_VALUES = 3_000_000  # with every alias expanded
MOST_DEPTH = 20

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)


@dataclass
class Document:
    name: str
    root: Any = None
    lines: dict[tuple[int, object], int] = field(default_factory=dict)  # by container's id and key

    def error(self, line: int | None, message: str) -> LocatedError:
        return LocatedError(f"{self.name}:{line}: {message}" if line else f"{self.name}: {message}")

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


def read_text(path: Path) -> str:
    """A text file, in whatever encoding an editor saved it."""
    try:
        with path.open("rb") as file:
            data = file.read(MOST_BYTES + 1)
    except OSError as error:
        raise LocatedError(f"{path}: {error.strerror}") from None
    if len(data) > MOST_BYTES:
        raise LocatedError(f"{path}: the file is larger than the limit of {MOST_BYTES // 2**20} MiB")
    encodings = [name for mark, name in _MARKS if data.startswith(mark)][:1]
    if not encodings and 0 in data[:2]:
        encodings = ["utf-16-le" if data[0] else "utf-16-be"]
    for encoding in encodings or ["utf-8-sig", "cp1252"]:
        try:
            text = data.decode(encoding)
        except UnicodeDecodeError:
            continue
        # Windows-1252 decodes nearly anything. Runs of its upper half, or UTF-8's pairs, show another encoding.
        if encoding == "cp1252" and (garbled := re.search(r"[^\x00-\x7f\xa0]{3}|[ÃÂ][\xa1-\xbf]", text)):
            line = text.count("\n", 0, garbled.start()) + 1
            raise LocatedError(f"{path}:{line}: the text is neither UTF-8 nor Windows-1252; save it as UTF-8")
        return re.sub("\r+\n?", "\n", text).rstrip("\x1a").replace("\xa0", " ")
    raise LocatedError(f"{path}: this is not a text file; save it as UTF-8")


def read_document(path: Path) -> Document:
    return parse_document(read_text(path), str(path))


def parse_document(text: str, name: str) -> Document:
    document = Document(name)
    if control := re.search("[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f]", text):
        raise document.error(text.count("\n", 0, control.start()) + 1, f"control character {control[0]!r}")
    try:
        # YAML refuses tabs on a blank line, where no editor shows them.
        _Builder(document, yaml.parse(re.sub(r"(?m)^[ \t]+$", "", text), _LOADER)).read_all()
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
    def __init__(self, document: Document, events: Iterator[Any]) -> None:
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
