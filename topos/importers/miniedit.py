"""The .mn files of MiniEdit, Mininet's editor."""

from ...model.errors import InputError, about
from .json_document import Object, objects, part
from .mininet_wiring import Wiring
from .places import from_screen
from .topology import Topology


def is_miniedit(data: Object) -> bool:
    return "switches" in data and "nodes" not in data


def read_miniedit(data: Object, topology: Topology) -> None:
    lists = ("version", "switches", "hosts", "links", "controllers")
    topology.describe({key: value for key, value in data.items() if key not in lists})
    controllers = data.get("controllers")
    if isinstance(controllers, list | dict):
        topology.notes["controllers left out, since each domain gets its own"] += len(controllers)
    for place, switch in enumerate(objects(data["switches"], "switch"), 1):
        with about(f"switch {place}"):
            shown = from_screen(switch.pop("x", None), switch.pop("y", None))
            name, options = _named(switch, "s")
            topology.notes["legacy routers made switches"] += options.get("switchType") == "legacyRouter"
            topology.add_node(name, options, shown)
    hosts: dict[str, Object] = {}
    for place, host in enumerate(objects(data.get("hosts"), "host"), 1):
        with about(f"host {place}"):
            name, options = _named(host, "h")
            if name in hosts or name in topology.nodes:
                raise InputError(f"node {name} appears twice")
            hosts[name] = options
    wiring = Wiring(topology, hosts)
    for place, link in enumerate(objects(data.get("links"), "link", "src", "dest"), 1):
        with about(f"link {place}"):
            first, second, options = str(link.pop("src")), str(link.pop("dest")), part(link.pop("opts", None), "opts")
            topology.leave_out("links", link)
            wiring.add_link(first, second, options)
    wiring.finish()


def _named(node: Object, prefix: str) -> tuple[str, Object]:
    """A node's name, which old files leave to its number, and its other attributes."""
    options, number = part(node.pop("opts", None), "opts"), node.pop("number", None)
    if not (name := options.pop("hostname", None)) and number is None:
        raise InputError("it needs a hostname or a number")
    others = {key: value for key, value in (node | options).items() if key != "nodeNum" and value not in ([], {})}
    return str(name or f"{prefix}{number}"), others
