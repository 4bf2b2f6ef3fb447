"""A file for `mn --custom`. It is Python, and is run, as `mn` would run it."""

from typing import Any

from ...model.errors import InputError, unknown
from ...model.user_code import blaming, run_user_code
from .topology import Topology

_WIRING = ("node1", "node2", "port1", "port2", "cls", "key", "use_htb")


def read_mininet_custom(text: str, topology: Topology, spec: str | None) -> None:
    topo = _build(text, topology, spec)
    for name in topo.switches():
        topology.add_node(name, topo.nodeInfo(name))
    for first, second, options in topo.links(sort=True, withInfo=True):
        values = {key: value for key, value in options.items() if key not in _WIRING}
        hosts = [end for end in (first, second) if not topo.isSwitch(end)]
        if not hosts:
            topology.add_edge(first, second, values)
        elif len(hosts) == 2 or hosts[0] in topology.hosts:
            topology.notes["links of a host left out, beyond its one link to a switch"] += 1
        else:
            address = {key: value for key, value in topo.nodeInfo(hosts[0]).items() if key == "ip" and value}
            switch = second if first in hosts else first
            topology.hosts[hosts[0]] = {"switch": switch, **address, **topology.link_values(values)}
    topology.notes["hosts without a switch left out"] += len(topo.hosts()) - len(topology.hosts)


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
