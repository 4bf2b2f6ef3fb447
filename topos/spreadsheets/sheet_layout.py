"""A sheet's merged and hidden cells, which openpyxl does not give while it streams a workbook."""

from collections.abc import Collection, Iterable, Iterator
from typing import Any, NamedTuple
from xml.parsers import expat


class _Range(NamedTuple):
    """Counted from 0, with both ends included."""

    left: int
    top: int
    right: int
    bottom: int


class SheetLayout:
    def __init__(self, sheet: Any) -> None:
        self._merged: dict[int, list[_Range]] = {}  # by top row
        self.hidden_rows = self.hidden_columns = 0
        parser = expat.ParserCreate()
        parser.StartElementHandler = self._read_element
        with sheet._get_source() as source:
            parser.ParseFile(source)

    def _read_element(self, tag: str, attributes: dict[str, str]) -> None:
        if tag.endswith("mergeCell"):
            from openpyxl.utils.cell import range_boundaries

            span = _Range(*(each - 1 for each in range_boundaries(attributes["ref"])))
            self._merged.setdefault(span.top, []).append(span)
        elif attributes.get("hidden") in ("1", "true"):
            self.hidden_rows += tag.endswith("row")
            if tag.endswith("col"):
                self.hidden_columns += int(attributes["max"]) - int(attributes["min"]) + 1

    def unmerged(self, rows: Iterable[list[str]], header: int, ends: Collection[int]) -> Iterator[list[str]]:
        """A merged cell's value in each place that it covers. `ends` are the columns for from and to."""
        spans: list[tuple[_Range, str]] = []
        titles: list[str] = []
        for place, row in enumerate(rows):
            # A title does not reach below the header, where there may be a row of units.
            spans = [(span, text) for span, text in spans if place <= span.bottom and not span.top <= header < place]
            spans += [(span, row[span.left]) for span in self._merged.get(place, ()) if span.left < len(row)]
            # A row with nothing of its own is the lower half of a tall one.
            for span, text in spans if any(row) else ():
                # Text across both ends is a heading or a total, and no link.
                is_wide = place > header and span.left not in ends
                across = range(span.left + 1, min(span.right + 1, len(titles))) if is_wide else ()
                for column in (span.left, *(each for each in across if titles[each] and each not in ends)):
                    row += [""] * (column + 1 - len(row))
                    row[column] = text
            titles = row if place == header else titles
            yield row
