"""networkx's node-link JSON."""

import json
from typing import Any

from ...model.errors import InputError
from .topology import Topology


def read_node_link(text: str, topology: Topology) -> None:
    try:
        data = json.loads(text, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        topology.line = error.lineno
        raise InputError(f"not valid JSON: {error.msg}") from None
    except RecursionError:
        raise InputError("nested too deep") from None
    for what, needs, items in (
        ("node", ("id",), data.get("nodes")),
        ("link", ("source", "target"), data.get("links", data.get("edges"))),
    ):
        if not isinstance(items, list):
            raise InputError("node-link JSON has a list of nodes, and one of links or edges")
        for place, item in enumerate(items, 1):
            try:
                if not isinstance(item, dict) or not all(name in item for name in needs):
                    raise InputError(f"it needs its {' and '.join(needs)}")
                if what == "node":
                    topology.add_node(item["id"], item)
                else:
                    topology.add_edge(item.pop("source"), item.pop("target"), item)
            except InputError as error:
                raise InputError(f"{what} {place}: {error}") from None
    if data.get("directed"):
        topology.pair_directions()


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    fields: dict[str, Any] = {}
    for key, value in pairs:
        if key in fields:
            raise InputError(f"the key {key!r} appears twice in one object")
        fields[key] = value
    return fields
