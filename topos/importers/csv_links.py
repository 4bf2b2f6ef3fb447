"""A list of links, as a spreadsheet saves it."""

import re
from typing import NamedTuple

from ...model.errors import InputError
from ...model.request import parse_name
from ..spreadsheets.table import ENDS, TableFormat
from .places import COORDINATES
from .topology import Topology
from .units import SYNONYMS, meaning


class _Column(NamedTuple):
    """A column. One about an `end` has that end's name if `name` is empty, and otherwise an attribute of it."""

    name: str
    end: int | None = None


def read_csv(text: str, topology: Topology) -> None:
    missing = "this is no format that can be imported; a table of links needs columns called from and to"
    for row in LINKS.read(text, topology, missing):
        _read_row(topology, row)
    if not topology.nodes:
        raise InputError("the table has a header, but no links")


def _column(title: str) -> _Column:
    name = re.sub(r"[\s_-]+", " ", title).strip().lower()
    for end, words in enumerate(ENDS):
        if match := re.fullmatch(rf"(?:{words})(?: (?:node|switch)| (.+))?|(domain|as) ?(?:{end + 1}|{words})", name):
            return _Column(match[1] or match[2] or "", end)
    if (found := meaning(title)) and found.unit:
        return _Column(title)  # its case tells bits from bytes
    name = name.removeprefix("link ") or "without a title"
    return _Column(SYNONYMS.get(name, name))


def _is_number(column: _Column) -> bool:
    if column.end is not None:
        return column.name in COORDINATES
    return bool((found := meaning(column.name)) and not found.declares)


LINKS = TableFormat(
    _column,
    (_Column("", 0), _Column("", 1)),
    _is_number,
    lambda column: column.name or "the same end",
)


def _read_row(topology: Topology, row: dict[_Column, str]) -> None:
    shared = {"domain": row.pop(_Column("domain"))} if _Column("domain") in row else {}
    names = []
    for end, title in enumerate(("from", "to")):
        attributes = shared | {column.name: cell for column, cell in row.items() if column.end == end}
        if "" not in attributes:
            raise InputError(f"a link needs both its ends, and the cell under {title} is empty")
        names.append(name := topology.spelt_once("switch", parse_name(attributes.pop(""))))
        if name not in topology.nodes:
            topology.add_node(name, attributes)
        node = topology.nodes[name]
        for key, value in attributes.items():
            if (before := node.attributes.get(key, value)) != value:
                raise InputError(f"the {key} of {name} is {value} here, and {before} above")
        if new := {key: value for key, value in attributes.items() if key not in node.attributes}:
            topology.extend_node(node, new)
        if "domain" in attributes:
            topology.spelt_once("domain", attributes["domain"])
    topology.add_edge(names[0], names[1], {column.name: cell for column, cell in row.items() if column.end is None})
