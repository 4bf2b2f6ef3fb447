"""Which of the formats in JSON a file has."""

from .json_document import load
from .miniedit import is_miniedit, read_miniedit
from .node_link import add_node_link
from .sdx import is_sdx, read_sdx
from .topology import Topology


def read_json(text: str, topology: Topology) -> None:
    data = load(text, topology)
    (read_miniedit if is_miniedit(data) else read_sdx if is_sdx(data) else add_node_link)(data, topology)
