"""Names for Mininet's nodes. They become interface names and reach shells, so a user's name must earn its place."""

import re
from collections import Counter
from itertools import count

from ...model.network import Network

_INTERFACE_LETTERS = 15
_KEPT = {"lo", "all", "default", "mgmt"}


def node_names(network: Network) -> dict[str, str]:
    """The Mininet name of each switch and host."""
    ports = Counter(end for link in network.links for end in link.ends)
    names = {name: name for name in (*network.switches, *network.hosts) if fits(name, ports[name])}
    taken = set(names)
    for stem, nodes in (("s", network.switches), ("h", network.hosts)):
        names.update({name: _fresh(stem, taken) for name in nodes if name not in names})
    return names


def controller_names(network: Network, taken: set[str]) -> dict[str, str]:
    names = {name: f"pce{name}" for name in network.domains if fits(f"pce{name}", 999) and f"pce{name}" not in taken}
    taken = {*taken, *names.values()}
    return {name: names.get(name) or _fresh("pce", taken) for name in network.domains}


def fits(name: str, port: int, suffix: str = "-eth{}") -> bool:
    plain = re.fullmatch(r"[A-Za-z][A-Za-z0-9_]*", name) and name not in _KEPT
    return bool(plain) and len(name + suffix.format(port)) <= _INTERFACE_LETTERS


def _fresh(stem: str, taken: set[str]) -> str:
    name = next(name for number in count(1) if (name := f"{stem}{number}") not in taken)
    taken.add(name)
    return name
