"""Between Mininet's nodes and links and our network model, in both directions."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

from mininet.topo import Topo

from ...model.errors import InputError
from ...model.fields import link_values
from ...model.metrics import Values
from ...model.network import Link, Network
from ...model.policy import RELATION_KEYS
from ...topos import Scenario
from ...topos.editing import Editor
from .classes.hosts import Addresses, Endpoint
from .classes.interfaces import IMPAIRMENTS, QosIntf
from .names import node_names

DEFAULT_DOMAIN = "default"
MOST_NODES = 1000
_HOST_PORT = 1


class ScenarioTopo(Topo):
    """A scenario as a Mininet topology. `names` gives the Mininet name of each switch and host."""

    def build(self, scenario: Scenario) -> None:
        network = scenario.network
        if len(network.switches) + len(network.hosts) + len(network.domains) > MOST_NODES:
            raise InputError(f"the lab takes {MOST_NODES} switches, hosts and domains at most; `route` takes more")
        self.scenario, self.names = scenario, node_names(network)
        for name, switch in network.switches.items():
            self.addSwitch(self.names[name], domain=switch.domain, dpid=f"{switch.dpid:016x}", known_as=name)
        for name, host in network.hosts.items():
            self.addHost(self.names[name], ip=f"{host.address}/32", mac=host.mac, known_as=name)
        for link in network.links:
            first, second = (
                {"given": {key: value for key, value in values.items() if shaped or key != "peak"}}
                for values, shaped in zip(link.values, link.shaped)
            )
            ports = 0 if network.is_access(link) else link.ports[0], link.ports[1]
            self.addLink(
                *map(self.names.get, link.ends),
                *ports,
                params1=first,
                params2=second,
                **({"risks": link.risks} if link.risks else {}),
            )


@dataclass
class Survey:
    """A Mininet network as it is. `nodes` and `interfaces` go by the model's names, and by its ports."""

    network: Network
    nodes: dict[str, Any] = field(default_factory=dict)
    interfaces: dict[tuple[str, int], Any] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)


def survey(
    net: Any,
    before: Network,
    addresses: Callable[[Any], dict[str, Addresses]],
    attached: Mapping[str, tuple[str, int]] | None = None,
    leave_out: Callable[[str], None] | None = None,
) -> Survey:
    """Model a Mininet network, in the numbers of `before`. By default all ports count, and a fault raises."""
    editor, found = Editor(before), Survey(before)

    @contextmanager
    def or_left_out(what: object) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            if leave_out is None:
                raise InputError(f"{what}: {error}") from None
            leave_out(f"{what} is left out: {error}")

    switches = {name_of(switch): switch for switch in net.switches}
    for name, known in before.switches.items():
        if name not in switches or (known.domain, known.dpid) != _place(switches[name]):
            editor.remove(name)
    editor.remove_hosts()
    kept = editor.network.switches
    asns = {_place(switch)[0]: switch.params["asn"] for switch in switches.values() if switch.params.get("asn")}
    editor.spoken_for = {int(asn) for asn in map(str, asns.values()) if asn.isdecimal()}
    for name, switch in switches.items():
        with or_left_out(f"switch {name}"):
            domain, dpid = _place(switch)
            editor.set_domain(domain, switch.params.get("asn", asns.get(domain)), switch.params.get("transit"))
            if name not in kept:
                editor.add_switch(name, domain, dpid)
            found.nodes[name] = switch

    for name, switch in found.nodes.items():
        with or_left_out(f"a relationship of switch {name}"):
            named = {key: switch.params[key] for key in RELATION_KEYS if switch.params.get(key) is not None}
            editor.set_relations(_place(switch)[0], **named)

    present = set(found.nodes.values())

    def end_of(intf: Any) -> tuple[str, int] | None:
        switch: Any = intf.node if isinstance(intf, QosIntf) and intf.link else None
        if switch not in present:
            return None
        bridge, port = (switch.bridge, switch.ports.get(intf)) if attached is None else attached.get(intf.name, ("", 0))
        return (name_of(switch), port) if bridge == switch.bridge and port else None

    def join(ends: list[tuple[str, int]], pair: list[Any]) -> None:
        access, (names, ports) = pair[0].node not in net.switches, zip(*ends)
        out, back = (link_values(before.metrics, _given(*each), access) for each in (pair, pair[::-1]))
        shaped = "peak" in pair[0].given, "peak" in pair[1].given
        links.append(Link(0, names, ports, (out, back), shaped, pair[0].link.risks))
        found.interfaces.update(zip(ends, pair))

    links: list[Link] = []
    for link in dict.fromkeys([*net.links, *(intf.link for switch in net.switches for intf in switch.intfList())]):
        if link and (first := end_of(link.intf1)) and (second := end_of(link.intf2)):
            if first[0] == second[0]:
                found.notes.append(f"link {link} is left out of routing: it joins a switch to itself")
                continue
            with or_left_out(f"link {link}"):
                join([first, second], [link.intf1, link.intf2])
    for name, intf, far, (mac, ips) in sorted(
        _endpoints(net, addresses, end_of), key=lambda each: _is_new(each, before)
    ):
        with or_left_out(f"host {name}"):
            editor.put_host(name, far[0], ips[0], mac, ips[1:])
            join([(name, _HOST_PORT), far], [intf, intf.peer])
            found.nodes[name] = intf.node if intf is intf.node.defaultIntf() else Endpoint(intf)
    editor.set_links(links)
    found.network = editor.network
    return found


def living_hosts(net: Any) -> list[Any]:
    """The hosts whose shell still runs. A script may end a host without deleting it."""
    return [host for host in net.hosts if host.shell and host.shell.poll() is None]


def name_of(node: Any) -> str:
    return str(node.params.get("known_as", node.name))


def _place(switch: Any) -> tuple[str, int]:
    return str(switch.params.get("domain", DEFAULT_DOMAIN)), int(switch.dpid, 16)


def _given(intf: Any, peer: Any) -> Values:
    """An interface's values. A cost or a metric of the user's own that only one end names holds for both."""
    return {**{key: value for key, value in peer.given.items() if key not in ("peak", *IMPAIRMENTS)}, **intf.given}


def _endpoints(
    net: Any, addresses: Callable[[Any], dict[str, Addresses]], end_of: Callable[[Any], tuple[str, int] | None]
) -> Iterator[tuple[str, Any, tuple[str, int], Addresses]]:
    """Each interface with an address that leads to a switch. A host's first goes by the host's name."""
    for host in living_hosts(net):
        facing = [intf for intf in host.intfList() if isinstance(intf, QosIntf) and intf.link and intf.peer]
        facing = [intf for intf in facing if intf.peer.node in net.switches]
        for intf in facing:
            if (far := end_of(intf.peer)) and (found := addresses(host).get(intf.name)) and found.ips:
                ips = tuple(sorted(found.ips, key=lambda ip: ip != intf.ip))
                yield name_of(host) if intf is facing[0] else intf.name, intf, far, found._replace(ips=ips)


def _is_new(endpoint: tuple[str, Any, Any, Addresses], before: Network) -> bool:
    """Whether a host's address is new to it. Of two hosts with one address, the one that had it first keeps it."""
    return endpoint[0] not in before.hosts or before.hosts[endpoint[0]].address != endpoint[3].ips[0]
