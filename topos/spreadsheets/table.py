"""A table with a row for each link or request, whatever stands above, below and between its rows."""

import csv
import io
import re
from collections import Counter
from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass
from itertools import islice
from typing import Generic, Protocol, TypeVar
from unicodedata import normalize

from ...model.errors import InputError
from .numbers import decimal_marks, plain_number

K = TypeVar("K", bound=Hashable)
Rows = list[tuple[int, list[str]]]  # each with its line

MOST_ROWS = 1_300_000
MOST_TITLE_ROWS = 30
ENDS = (
    "from|source|src|start|a|u|node ?[1a]|switch ?[1a]",
    "to|target|dst|dest|destination|end|b|v|node ?[2b]|switch ?[2b]",
)

_UNIT = re.compile(r"(?i)[(\[](.*)[)\]]|(?:,| in)?[ _]([mμun]?s|[kmg]b(?:ps|it/s|it|/s)|%)$")
_NO_UNIT = re.compile(r":?[-–—]*:?|[$€£¥]|EUR|USD|GBP|CHF|JPY")
_SUMMARY = re.compile(
    r"(?i)((grand|sub) ?)?(totals?|totale|totaal|sum|summe|somme|suma|gesamt|average|mean|合计|合計|итого)\W*"
)


class Reading(Protocol):
    line: int  # for errors
    notes: Counter[str]


@dataclass(frozen=True)
class TableFormat(Generic[K]):
    """A kind of table. `key_of` says what a title means. The header is the first row that has both `ends`."""

    key_of: Callable[[str], K]
    ends: tuple[K, K]
    is_number: Callable[[K], bool]
    name_of: Callable[[K], str] = str

    def read(self, text: str, reading: Reading, missing: str) -> Iterator[dict[K, str]]:
        """Each row's cells that are not empty. Numbers come with a decimal point and their unit."""
        if text.count("\n") > MOST_ROWS:
            raise InputError(f"more than the limit of {MOST_ROWS:,} rows")
        if not (found := self._find_header(text)):
            raise InputError(missing)
        rows, place = _rows(text, found[0], reading), found[1]
        reading.notes["lines above the header left out"] += sum(any(cells) for _, cells in rows[:place])
        reading.line, titles = rows[place]
        names, units = map(list, zip(*map(split_title, titles)))
        keys = list(map(self.key_of, names))
        named = [key for key, name in zip(keys, names) if name]
        for key in (key for key in named if named.count(key) > 1):
            raise InputError(f"two columns mean {self.name_of(key)}")
        body = list(self._body(rows[place + 1 :], titles, keys, units, reading))
        units = ["" if _NO_UNIT.fullmatch(unit) else unit for unit in units]
        marks = {
            column: decimal_marks(cell for _, cells in body for cell in cells[column : column + 1])
            for column, key in enumerate(keys)
            if self.is_number(key)
        }
        in_the_file = set[str]().union(*marks.values())
        for reading.line, cells in body:
            row = {key: cell for key, cell in zip(keys, cells) if cell}
            for column in (column for column in marks if keys[column] in row):
                # Where commas separate the cells, a point is a decimal point unless the file shows otherwise.
                known = (
                    marks[column] or in_the_file or ({"."} if found[0] == "," and "," not in cells[column] else set())
                )
                try:
                    row[keys[column]] = plain_number(cells[column], units[column], known)
                except InputError as error:
                    raise InputError(f"{self.name_of(keys[column])}: {error}") from None
            yield row

    def has_header(self, text: str) -> bool:
        return self._find_header(text) is not None

    def _keys(self, titles: list[str]) -> list[K]:
        return [self.key_of(split_title(title)[0]) for title in titles]

    def _find_header(self, text: str) -> tuple[str, int] | None:
        """The separator, and the header's place among the rows."""
        found = []
        for separator in ",;\t|":
            rows = csv.reader(io.StringIO(text[:100_000]), delimiter=separator, skipinitialspace=True)
            headers = ({*self.ends} <= {*self._keys(row)} for row in islice(rows, MOST_TITLE_ROWS))
            found += [(separator, place) for place, is_header in enumerate(headers) if is_header][:1]
        return min(found, key=lambda each: each[1], default=None)

    def _body(
        self, rows: Rows, titles: list[str], keys: list[K], units: list[str], reading: Reading
    ) -> Iterator[tuple[int, list[str]]]:
        """A row of units, if it comes first, goes into `units`."""
        ends, is_first = [keys.index(end) for end in self.ends], True
        for reading.line, cells in rows:
            if not any(cells) or is_comment(cells[0]):
                continue
            if any(cells[len(keys) :]):
                raise InputError(f"{len(cells)} cells, where the header has {len(keys)}")
            cells += [""] * (len(keys) - len(cells))
            lacks_an_end = any(_NO_UNIT.fullmatch(cells[end]) for end in ends)
            if cells[ends[0]] == titles[ends[0]] and len(cells[ends[0]]) > 1 and self._keys(cells[: len(keys)]) == keys:
                if any(split_title(cell)[1] not in ("", unit) for cell, unit in zip(cells, units)):
                    raise InputError("the header comes again here, with other units")
                reading.notes["repeats of the header left out"] += 1
            elif lacks_an_end and any(map(_SUMMARY.fullmatch, cells)):
                reading.notes["rows of totals left out"] += 1
            elif lacks_an_end and is_first and self._is_units(cells, keys):
                self._take_units(cells, keys, units)
            else:
                yield reading.line, cells
            is_first = False

    def _is_units(self, cells: list[str], keys: list[K]) -> bool:
        numbers = [cell for key, cell in zip(keys, cells) if cell and self.is_number(key)]
        return bool(numbers) and not any(re.search(r"\d", cell) for cell in numbers)

    def _take_units(self, cells: list[str], keys: list[K], units: list[str]) -> None:
        for column, key in enumerate(keys):
            unit = normalize("NFKC", cells[column]).strip("()[] ")
            if self.is_number(key) and not _NO_UNIT.fullmatch(unit):
                if units[column].lower() not in ("", unit.lower()):
                    raise InputError(f"{self.name_of(key)} is in {unit} here, and in {units[column]} in the header")
                units[column] = unit


def split_title(title: str) -> tuple[str, str]:
    """A column's name and its unit.

    >>> split_title("Link delay (us)"), split_title("bw_Mbps")
    (('Link delay', 'us'), ('bw', 'Mbps'))
    """
    title = " ".join(normalize("NFKC", title[:200]).split())
    unit = _UNIT.search(title)
    return title[: unit.start() if unit else None].strip(" #"), (unit[1] or unit[2] or "").strip() if unit else ""


def is_comment(first_cell: str) -> bool:
    """A spreadsheet's errors start with # too, and their rows must not vanish."""
    return first_cell.startswith("#") and not re.fullmatch(r"#(N/A|[A-Z/0]+[!?])", first_cell)


def _rows(text: str, separator: str, reading: Reading) -> Rows:
    rows = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    try:
        return [(rows.line_num, [cell.strip() for cell in row]) for row in rows]
    except csv.Error as error:
        reading.line = rows.line_num
        raise InputError(f"not valid CSV: {error}") from None
