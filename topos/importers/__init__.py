"""Topologies from other formats. Each reader gives a `Topology`, and `convert` makes a scenario of them."""

import re
from collections.abc import Callable
from pathlib import Path

from ...model.errors import InputError, LocatedError, located
from ..spreadsheets.workbook import read_table_text
from .caida import is_caida, read_caida
from .csv_links import LINKS, read_csv
from .geography import settle_places
from .gml import read_gml
from .json_document import load
from .miniedit import is_miniedit, read_miniedit
from .mininet_custom import read_mininet_custom
from .node_link import add_node_link
from .sdx import is_sdx, read_sdx
from .text_formats import read_brite, read_rocketfuel, read_sndlib
from .topology import Topology
from .xml_formats import read_xml


def _read_json(text: str, topology: Topology) -> None:
    data = load(text, topology)
    read = read_miniedit if is_miniedit(data) else read_sdx if is_sdx(data) else add_node_link
    read(data, topology)


# A format is told by its content, since files are often renamed.
_READERS = (
    (r"\A\s*<", read_xml),
    (r"\A\s*(\{|//|/\*)", _read_json),
    (r"(?m)^\s*graph\s*\[", read_gml),
    (r"(?m)^Nodes:\s*\(", read_brite),
    (r"(?m)^\s*NODES\s*\(", read_sndlib),
    (r"\A\s*[^\s;]+ +[^\s;]+ +[\d.]+ *([mμµun]?s *)?(\n|\Z)", read_rocketfuel),
)


def reader_for(text: str) -> Callable[[str, Topology], None]:
    of_tables = read_caida if is_caida(text) and not LINKS.has_header(text) else read_csv
    return next((reader for mark, reader in _READERS if re.search(mark, text)), of_tables)


def read_topology(path: Path, mininet_topo: str | None = None) -> Topology:
    """The topology in a file. Raises InputError, with the file and, where the format has lines, the line."""
    topology = Topology(path)
    text = read_table_text(path, topology.notes)
    try:
        if not text.strip():
            raise InputError("the file is empty")
        if path.suffix.lower() == ".py":
            read_mininet_custom(text, topology, mininet_topo)
        else:
            topology.ignores_topo = mininet_topo is not None
            reader_for(text)(text, topology)
        if not (topology.nodes or topology.relationships):
            raise InputError("the file has no nodes")
    except LocatedError:
        raise
    except InputError as error:
        raise located(path, topology.line, error) from None
    settle_places(topology)
    return topology
