"""A file for `mn --custom`. It is Python, and is run, as `mn` would run it."""

from typing import Any

from ...model.errors import InputError, about, unknown
from ...model.user_code import blaming, run_user_code
from .mininet_wiring import Wiring
from .topology import Topology

_WIRING = ("node1", "node2", "port1", "port2", "key")  # Topo fills these in


def read_mininet_custom(text: str, topology: Topology, spec: str | None) -> None:
    topo = _build(text, topology, spec)
    for name in topo.switches():
        topology.add_node(name, {key: value for key, value in topo.nodeInfo(name).items() if key != "isSwitch"})
    wiring = Wiring(topology, {name: topo.nodeInfo(name) for name in topo.hosts()})
    for first, second, options in topo.links(sort=True, withInfo=True):
        with about(f"the link from {first} to {second}"):
            wiring.add_link(first, second, {key: value for key, value in options.items() if key not in _WIRING})
    wiring.finish()


def _build(text: str, topology: Topology, spec: str | None) -> Any:
    from mininet.topo import Topo
    from mininet.util import splitArgs

    topos = run_user_code(text, str(topology.path)).get("topos")
    if not isinstance(topos, dict) or not topos:
        raise InputError("the file defines no dict called topos")
    if spec is None and len(topos) > 1:
        raise InputError(f"choose one of its topologies with --topo: {', '.join(topos)}")
    with blaming(str(topology.path)):
        name, arguments, keywords = splitArgs(spec or next(iter(topos)))
        if name not in topos:
            raise unknown("topology", name, topos)
        topo = topos[name](*arguments, **keywords)
    if not isinstance(topo, Topo):
        raise InputError(f"{name} is not a Mininet Topo")
    return topo
