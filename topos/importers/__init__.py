"""Topologies from other formats. Each reader gives a `Topology`, and `convert` makes a scenario of them."""

import re
from collections.abc import Callable
from pathlib import Path

from ...model.errors import InputError, LocatedError
from ..files import read_text
from . import caida
from .csv_links import read_csv
from .gml import read_gml
from .mininet_custom import read_mininet_custom
from .node_link import read_node_link
from .text_formats import read_brite, read_rocketfuel, read_sndlib
from .topology import Topology
from .xml_formats import read_xml

# A format is told by its content, since files are often renamed.
_READERS = (
    (caida.MARK, caida.read_caida),
    (r"\A\s*<", read_xml),
    (r"\A\s*\{", read_node_link),
    (r"(?m)^\s*graph\s*\[", read_gml),
    (r"(?m)^Nodes:\s*\(", read_brite),
    (r"(?m)^\s*NODES\s*\(", read_sndlib),
    (r"\A\s*[^\s;]+ +[^\s;]+ +[\d.]+ *(\n|\Z)", read_rocketfuel),
)


def reader_for(text: str) -> Callable[[str, Topology], None]:
    return next((reader for mark, reader in _READERS if re.search(mark, text)), read_csv)


def read_topology(path: Path, mininet_topo: str | None = None) -> Topology:
    """Raises InputError, with the file and, where the format has lines to name, the line."""
    text, topology = read_text(path), Topology(path)
    try:
        if not text.strip():
            raise InputError("the file is empty")
        if path.suffix.lower() == ".py":
            read_mininet_custom(text, topology, mininet_topo)
        else:
            reader_for(text)(text, topology)
        if not (topology.nodes or topology.relationships):
            raise InputError("the file has no nodes")
    except LocatedError:
        raise
    except InputError as error:
        raise LocatedError(f"{path}{f':{topology.line}' if topology.line else ''}: {error}") from None
    return topology
