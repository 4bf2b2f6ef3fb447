"""What a switch's rules need to know of the domain's slice."""

from collections import defaultdict
from dataclasses import dataclass, field

from ...agent.routers.labels import Labels
from ...model.network import DomainSlice, Host
from .rules import Pipeline, Step


@dataclass(frozen=True)
class SwitchWiring:
    pipeline: Pipeline
    hosts: dict[int, Host] = field(default_factory=dict)  # by port
    label_ports: dict[int, int] = field(default_factory=dict)  # where each of the domain's fixed labels leads
    closed_to_labels: list[int] = field(default_factory=list)  # the ports to other domains, if this one has routers

    def output(self, port: int) -> list[Step]:
        return [("eth_dst", self.hosts[port].mac), ("output", port)] if port in self.hosts else [("output", port)]


def wirings_of(ted: DomainSlice, pipeline: Pipeline) -> dict[str, SwitchWiring]:
    """Each switch's wiring, by name. A switch that has left the slice has an empty one."""
    wirings: dict[str, SwitchWiring] = defaultdict(lambda: SwitchWiring(pipeline))
    hosts, far_ends = {host.name: host for host in ted.hosts}, {switch.name for switch in ted.far_ends}
    for link in ted.links:
        for end, port, other in zip(link.ends, link.ports, link.ends[::-1]):
            if other in hosts:
                wirings[end].hosts[port] = hosts[other]
            elif other in far_ends and pipeline.labels:
                wirings[end].closed_to_labels.append(port)
    if pipeline.labels:
        for (switch, port), label in Labels(ted, *pipeline.labels).of_step.items():
            wirings[switch].label_ports[label] = port
    return wirings
