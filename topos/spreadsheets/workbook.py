"""An .xlsx workbook's table, as CSV text with one line for each of its rows."""

import csv
import io
import re
import warnings
from collections import Counter
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Any

from ...model.errors import LocatedError
from ..files import decoded, read_bytes
from .cell_formats import shown_number, shown_text
from .sheet_layout import SheetLayout
from .table import ENDS, MOST_ROWS, MOST_TITLE_ROWS, split_title


def read_table_text(path: Path, notes: Counter[str] | None = None) -> str:
    """A table's text, from a text file or a workbook."""
    data = read_bytes(path)
    if not (data.startswith(b"PK\3\4") and b"xl/workbook" in data):
        return decoded(path, data)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which we do not read
            return decoded(path, _as_csv(path, data, Counter() if notes is None else notes).encode())
    except LocatedError:
        raise
    except Exception as error:  # openpyxl has no error of its own for a damaged part
        raise LocatedError(f"{path}: the workbook cannot be read: {error}") from None


def _as_csv(path: Path, data: bytes, notes: Counter[str]) -> str:
    from openpyxl import load_workbook

    values, formulas = (load_workbook(io.BytesIO(data), read_only=True, data_only=each) for each in (True, False))
    tops = {
        sheet.title: list(islice(_rows(sheet, formulas[sheet.title]), MOST_TITLE_ROWS)) for sheet in values.worksheets
    }
    tables = [name for name, rows in tops.items() if any(map(_end_columns, rows))]
    if not tables:
        raise LocatedError(f"{path}: no sheet has columns called from and to")
    if len(tables) > 1:
        raise LocatedError(f"{path}: the sheets {' and '.join(tables)} each have a table; save the right one by itself")
    name, text = tables[0], io.StringIO()
    header, ends = next((place, ends) for place, row in enumerate(tops[name]) if (ends := _end_columns(row)))
    layout = SheetLayout(values[name])
    rows = layout.unmerged(_rows(values[name], formulas[name]), header, ends)
    csv.writer(text, lineterminator="\n").writerows(islice(rows, MOST_ROWS + 1))
    notes["hidden rows read like the others"] += layout.hidden_rows
    notes["hidden columns read like the others"] += layout.hidden_columns
    if others := [other for other, top in tops.items() if other != name and any(map(any, top))]:
        notes[f"sheets without from and to left out: {', '.join(others)}"] += len(others)
    return text.getvalue()


def _end_columns(row: list[str]) -> list[int]:
    """The columns of from and to, if this row is the header."""
    names = [re.sub(r"[\s_-]+", " ", split_title(cell)[0]).lower() for cell in row]
    found = [
        [column for column, name in enumerate(names) if re.fullmatch(rf"({words})( node| switch)?", name)]
        for words in ENDS
    ]
    return [*found[0], *found[1]] if all(found) else []


def _rows(values: Any, formulas: Any) -> Iterator[list[str]]:
    for sheet in (values, formulas):
        sheet.reset_dimensions()  # some programs state them wrongly
    for row, sources in zip(values.iter_rows(), formulas.iter_rows()):
        yield [_text(cell, source) for cell, source in zip(row, sources)]


def _text(cell: Any, source: Any) -> str:
    if cell.value is None:
        # A formula that was never computed must not pass for an empty cell.
        return str(source.value) if source.data_type == "f" and cell.data_type != "str" else ""
    if type(cell.value) not in (int, float):
        return shown_text(" ".join(str(cell.value).split("\n")), cell.number_format or "General")
    return shown_number(cell.value, cell.number_format or "General")
