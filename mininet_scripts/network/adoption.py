"""Between Mininet's nodes and links and our network model, in both directions."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from mininet.topo import Topo

from ...model.errors import InputError
from ...model.network import Network
from ...topos import Scenario, scenario_from
from .names import node_names
from .queueing.shaping import Shape

DEFAULT_DOMAIN = "default"
MOST_NODES = 1000


class ScenarioTopo(Topo):
    """A scenario as a Mininet topology. `names` gives the Mininet name of each switch and host."""

    def build(self, scenario: Scenario) -> None:
        network = scenario.network
        if len(network.switches) + len(network.hosts) + len(network.domains) > MOST_NODES:
            raise InputError(f"the lab takes {MOST_NODES} switches, hosts and domains at most; `route` takes more")
        self.scenario, self.names = scenario, node_names(network)
        for name, switch in network.switches.items():
            self.addSwitch(self.names[name], domain=switch.domain, dpid=f"{switch.dpid:016x}")
        for name, host in network.hosts.items():
            self.addHost(self.names[name], ip=f"{host.address}/32", mac=host.mac)
        for link in network.links:
            first, second = ({"shape": shape} for shape in map(Shape.of, link.values, link.shaped))
            ports = 0 if network.is_access(link) else link.ports[0], link.ports[1]
            self.addLink(*map(self.names.get, link.ends), *ports, params1=first, params2=second)


def network_of(net: Any, metrics: Mapping[str, str]) -> Network:
    """The model of a network that a user has built, with the user's names, addresses and ports."""
    domain_of = {switch: str(switch.params.get("domain", DEFAULT_DOMAIN)) for switch in net.switches}
    domains: dict[str, Any] = {name: {"switches": [], "hosts": {}} for name in domain_of.values()}
    for switch, name in domain_of.items():
        domains[name]["switches"].append(switch.name)
        domains[name].update({key: switch.params[key] for key in ("asn", "transit") if key in switch.params})
    trunks, access = [], {}
    for link in net.links:
        near, far = sorted((link.intf1, link.intf2), key=lambda intf: intf.node in domain_of)
        if far.node not in domain_of or near.node.name in access:
            raise InputError(f"host {near.node} needs exactly one link, to a switch")
        if near.node in domain_of:
            trunks.append((near, far))
        else:
            access[near.node.name] = near, far
            fields = {"switch": far.node.name, "ip": near.node.IP(), **far.written, **near.written}
            domains[domain_of[far.node]]["hosts"][near.node.name] = fields
    links = [{"ends": [near.node.name, far.node.name], **near.written, "reverse": far.written} for near, far in trunks]
    network = scenario_from({"metrics": dict(metrics), "domains": domains, "links": links}, "QosNet").network
    pairs = [*trunks, *(access[name] for name in network.hosts)]
    return replace(
        network,
        switches={name: replace(switch, dpid=int(net[name].dpid, 16)) for name, switch in network.switches.items()},
        hosts={name: replace(host, mac=net[name].MAC()) for name, host in network.hosts.items()},
        links=tuple(
            replace(link, ports=(near.node.ports[near], far.node.ports[far]))
            for link, (near, far) in zip(network.links, pairs)
        ),
    )
