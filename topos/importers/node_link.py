"""networkx's node-link JSON, which TopoHub and D3 use too."""

from typing import Any

from ...model.errors import InputError, about
from .json_document import Object, objects, part
from .topology import Topology

_ENDS = "source", "target"


def add_node_link(data: Object, topology: Topology) -> None:
    links_key = "links" if "links" in data else "edges"
    if not (isinstance(data.get("nodes"), list) and isinstance(data.get(links_key), list)):
        raise InputError(
            "node-link JSON has a list of nodes, and one of links or edges; nor is this SDX's or MiniEdit's format"
        )
    graph = {key: each for key, each in data.items() if key not in ("nodes", links_key, "directed", "multigraph")}
    graph |= _graph_attributes(graph.pop("graph", None))
    node_default, link_default = (part(graph.pop(key, None), key) for key in ("node_default", "edge_default"))
    demands = graph.pop("demands") if _is_matrix(graph.get("demands")) else {}
    topology.describe(graph)
    has_ids = any("id" in node for node in objects(data["nodes"], "node"))
    nodes, links = objects(data["nodes"], "node", *["id"] * has_ids), objects(data[links_key], "link", *_ENDS)
    has_numbers = any(str(_whole(node.get("id", node.get("name")))).isdecimal() for node in nodes)
    for link in links:
        link |= {end: _whole(link[end], from_text=not has_numbers) for end in _ENDS}
    if not has_ids and not _may_be_positions(links, nodes):
        nodes = [node | {"id": node["name"]} for node in objects(nodes, "node", "name")]
    keys = [str(_whole(node.get("id", place))) for place, node in enumerate(nodes)]
    for place, (key, node) in enumerate(zip(keys, nodes), 1):
        with about(f"node {place}"):
            topology.add_node(key, node_default | node)
    by_position = _is_by_position(data, keys, links, topology)
    for place, link in enumerate(links, 1):
        with about(f"link {place}"):
            first, second = (keys[link.pop(end)] if by_position else link.pop(end) for end in _ENDS)
            topology.add_edge(first, second, link_default | link)
    for source, row in demands.items():
        with about(f"the demands of node {source}"):
            for target, size in row.items():
                topology.add_demand(source, target, size)
    if data.get("directed") and str(data["directed"]).lower() not in ("false", "0"):
        topology.pair_directions()


def _whole(written: Any, from_text: bool = False) -> Any:
    """An id as a whole number. Some programs write every number with a point, or as text."""
    is_digits = from_text and isinstance(written, str) and written.isdecimal() and len(written) < 10
    return int(written) if is_digits or (isinstance(written, float) and written.is_integer()) else written


def _graph_attributes(written: Any) -> Object:
    """networkx 1 wrote them as a list of pairs."""
    if isinstance(written, list) and all(isinstance(each, list) and len(each) == 2 for each in written):
        return {str(name): value for name, value in written}
    return written if isinstance(written, dict) else {"graph": written}


def _is_matrix(demands: Any) -> bool:
    return isinstance(demands, dict) and all(isinstance(row, dict) for row in demands.values())


def _may_be_positions(links: list[Object], nodes: list[Any]) -> bool:
    return all(type(link[end]) is int and 0 <= link[end] < len(nodes) for link in links for end in _ENDS)


def _is_by_position(data: Object, keys: list[str], links: list[Object], topology: Topology) -> bool:
    """networkx 1 gave a link's ends as positions in the list of nodes, and later versions give their ids."""
    ends = [link[end] for link in links for end in _ENDS]
    if not _may_be_positions(links, keys) or all(keys[end] == str(end) for end in ends):
        return False
    are_ids = {*map(str, ends)} <= {*keys}
    # Among numbered nodes, an unknown number is a slip, unless the file has networkx 1's key for its links.
    is_old = "links" in data or not any(key.isdecimal() for key in keys)
    if isinstance(data.get("graph"), list) or (is_old and not are_ids):
        topology.notes["links whose ends are taken as positions in the list of nodes, as in networkx 1"] += len(links)
        return True
    if is_old:
        topology.notes['links whose ends are taken as ids; if networkx 1 wrote them, set "graph": []'] += len(links)
    return False
