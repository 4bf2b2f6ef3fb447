"""An .xlsx workbook's table, as CSV text with one line for each of its rows."""

import csv
import io
import re
import warnings
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Any

from ...model.errors import LocatedError
from ..files import decoded, read_bytes
from .table import ENDS, MOST_ROWS, MOST_TITLE_ROWS, split_title


def read_table_text(path: Path) -> str:
    """As `read_text`, but a workbook will do too."""
    data = read_bytes(path)
    if not (data.startswith(b"PK\3\4") and b"xl/workbook" in data):
        return decoded(path, data)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which we do not read
            return decoded(path, _as_csv(path, data).encode())
    except LocatedError:
        raise
    except Exception as error:  # openpyxl has no error of its own for a damaged part
        raise LocatedError(f"{path}: the workbook cannot be read: {error}") from None


def _as_csv(path: Path, data: bytes) -> str:
    from openpyxl import load_workbook

    values, formulas = (load_workbook(io.BytesIO(data), read_only=True, data_only=each) for each in (True, False))
    names = [sheet.title for sheet in values.worksheets]
    tables = [
        name for name in names if any(map(_is_header, islice(_rows(values[name], formulas[name]), MOST_TITLE_ROWS)))
    ]
    if not tables:
        raise LocatedError(f"{path}: no sheet has columns called from and to")
    if len(tables) > 1:
        raise LocatedError(f"{path}: the sheets {' and '.join(tables)} each have a table; save the right one by itself")
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(
        islice(_rows(values[tables[0]], formulas[tables[0]]), MOST_ROWS + 1)
    )
    return text.getvalue()


def _is_header(row: list[str]) -> bool:
    names = [re.sub(r"[\s_-]+", " ", split_title(cell)[0]).lower() for cell in row]
    return all(any(re.fullmatch(rf"({words})( node| switch)?", name) for name in names) for words in ENDS)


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
        return " ".join(str(cell.value).split("\n"))
    percent = "%" in re.sub(r'"[^"]*"|\\.', "", cell.number_format or "")
    number = f"{cell.value * (100 if percent else 1):.15g}"
    return number + "0" * bool(re.search(r"\.\d{3}$", number)) + "%" * percent  # so that it cannot read as thousands
