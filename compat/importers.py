"""The released reader of node-link JSON, from before there were other formats in JSON."""

from ..topos.importers.json_document import load
from ..topos.importers.node_link import add_node_link
from ..topos.importers.topology import Topology


def read_node_link(text: str, topology: Topology) -> None:
    add_node_link(load(text, topology), topology)
