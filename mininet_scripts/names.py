"""Names for Mininet's nodes. They become interface names and reach shells, so a user's name must earn its place."""

import re
from collections import Counter
from itertools import count

from ..routing.network import Network

_INTERFACE_LETTERS = 15
_KEPT = {"lo", "all", "default", "mgmt"}


def node_names(network: Network) -> tuple[dict[str, str], dict[str, str]]:
    """The Mininet name of each switch and host, and of each domain's controller."""
    ports = Counter(end for link in network.links for end in link.ends)
    nodes = {name: name for name in (*network.switches, *network.hosts) if _fits(name, ports[name])}
    taken = set(nodes)

    def fresh(stem: str) -> str:
        name = next(name for number in count(1) if (name := f"{stem}{number}") not in taken)
        taken.add(name)
        return name

    for stem, names in (("s", network.switches), ("h", network.hosts)):
        nodes.update({name: fresh(stem) for name in names if name not in nodes})
    controllers = {}
    for name, known in network.slices.items():
        wanted = f"pce{name}"
        controllers[name] = wanted if _fits(wanted, len(known.neighbours)) and wanted not in taken else fresh("pce")
        taken.add(controllers[name])
    return nodes, controllers


def _fits(name: str, ports: int) -> bool:
    plain = re.fullmatch(r"[A-Za-z][A-Za-z0-9_]*", name) and name not in _KEPT
    return bool(plain) and len(f"{name}-eth{ports}") <= _INTERFACE_LETTERS
