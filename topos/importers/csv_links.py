"""A list of links, as a spreadsheet saves it."""

import csv
import io
import re
from typing import NamedTuple

from ...model.errors import InputError
from ...model.request import parse_name
from .topology import LINK_METRICS, SYNONYMS, Topology

_ENDS = (
    "from|source|src|start|a|u|node ?[1a]|switch ?[1a]",
    "to|target|dst|dest|destination|end|b|v|node ?[2b]|switch ?[2b]",
)
_MOST_TITLE_LINES = 30


class _Column(NamedTuple):
    """`end` is set for a column about one end: its name if `name` is empty, and otherwise an attribute of it."""

    name: str
    unit: str = ""
    end: int | None = None


def read_csv(text: str, topology: Topology) -> None:
    lines = text.split("\n")
    start, delimiter, columns = _find_header(lines, topology)
    topology.notes["lines above the header left out"] += sum(bool(line.strip(",;\t| ")) for line in lines[:start])
    rows = csv.reader(
        io.StringIO("\n".join(lines[start + 1 :])), delimiter=delimiter, skipinitialspace=True, strict=False
    )
    try:
        for row in rows:
            topology.line, cells = start + 1 + rows.line_num, [cell.strip() for cell in row]
            if any(cells) and not is_comment(cells[0]):
                _read_row(topology, columns, cells, delimiter)
    except csv.Error as error:
        raise InputError(f"not valid CSV: {error}") from None


def _find_header(lines: list[str], topology: Topology) -> tuple[int, str, list[_Column]]:
    for place, line in enumerate(lines[:_MOST_TITLE_LINES]):
        for delimiter in ",;\t|":
            columns = [
                _column(cell)
                for cell in next(csv.reader([line[:10_000]], delimiter=delimiter, skipinitialspace=True), [])
            ]
            if all(_Column("", "", end) in columns for end in (0, 1)):
                topology.line = place + 1
                named = [(column.name, column.end) for column in columns if column != _Column("")]
                if repeated := [name for name, end in named if named.count((name, end)) > 1]:
                    raise InputError(f"two columns mean {repeated[0] or 'the same end'}")
                return place, delimiter, columns
    raise InputError("this is no format that can be imported; a CSV list of links needs columns called from and to")


def _column(title: str) -> _Column:
    unit = re.search(r"[(\[](.*)[)\]]|[ _]([mµun]?s|[kmg]b(?:ps|it/s|it)|%)$", title.strip(), re.IGNORECASE)
    name = re.sub(r"[\s_-]+", " ", title.strip()[: unit.start() if unit else None]).strip(" #").lower()
    for end, words in enumerate(_ENDS):
        if match := re.fullmatch(rf"(?:{words})(?: (?:node|switch)| (.+))?|(domain|as) ?(?:{end + 1}|{words})", name):
            return _Column(match[1] or match[2] or "", end=end)
    return _Column(SYNONYMS.get(name, name), (unit[1] or unit[2] or "") if unit else "")


def _read_row(topology: Topology, columns: list[_Column], cells: list[str], delimiter: str) -> None:
    if any(cells[len(columns) :]):
        raise InputError(f"{len(cells)} cells, where the header has {len(columns)}")
    ends: list[dict[str, str]] = [{}, {}]
    values = {}
    for column, cell in zip(columns, cells):
        if cell and column.end is not None:
            ends[column.end][column.name] = cell
        elif cell and column.name == "domain":
            ends[0]["domain"] = ends[1]["domain"] = cell
        elif cell:
            values[column.name or "without a title"] = _quantity(cell, column, delimiter)
    if not all("" in end for end in ends):
        raise InputError("a link needs both its ends")
    names = [parse_name(end.pop("")) for end in ends]
    for name, attributes in zip(names, ends):
        if name not in topology.nodes:
            topology.add_node(name, attributes)
        for key, value in attributes.items():
            if (before := topology.nodes[name].attributes.setdefault(key, value)) != value:
                raise InputError(f"the {key} of {name} is {value} here, and {before} above")
    topology.add_edge(names[0], names[1], values)


def _quantity(cell: str, column: _Column, delimiter: str) -> str:
    return spreadsheet_number(cell, column.name, column.unit, delimiter) if column.name in LINK_METRICS else cell


def spreadsheet_number(cell: str, name: str, unit: str, delimiter: str) -> str:
    """With a decimal point, and with its column's unit unless it has its own."""
    if delimiter != ";" and re.match(r"[1-9]\d{0,2},\d{3}(?![\d,])", cell):
        raise InputError(f"{name}: the comma in {cell!r} could mark thousands or decimals; write it without")
    plain = cell.replace(",", ".") if "." not in cell else cell
    return f"{plain} {unit}" if plain[-1].isdigit() else plain


def is_comment(first_cell: str) -> bool:
    """A spreadsheet's errors start with # too, and their rows must not vanish."""
    return first_cell.startswith("#") and not re.fullmatch(r"#(N/A|[A-Z/0]+[!?])", first_cell)
