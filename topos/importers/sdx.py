"""AtlanticWave SDX's topology data model, versions 1 and 2. A file is one exchange point, or several merged."""

import re
from decimal import Decimal
from typing import Any

from ...model.errors import InputError, about, unknown
from .json_document import Object, objects, part
from .topology import Edge, Topology
from .units import split_amount

_UNUSABLE = {"down", "error", "disabled", "maintenance"}


def is_sdx(data: Object) -> bool:
    nodes, links, edges = (
        each if isinstance(each := data.get(key), list) else [] for key in ("nodes", "links", "edges")
    )
    if any(isinstance(link, dict) and "source" in link for link in (*links, *edges)):
        return False
    has_ports = any(isinstance(each, dict) and "ports" in each for each in (*nodes, *links))
    return has_ports or str(data.get("id")).startswith("urn:sdx:")


def read_sdx(data: Object, topology: Topology) -> None:
    topology.units["bw"] = Decimal(1000)
    topology.describe({key: value for key, value in data.items() if key not in ("id", "nodes", "links")})
    reader = _SdxReader(topology)
    for place, node in enumerate(objects(data.get("nodes"), "node", "id"), 1):
        with about(f"node {place}"):
            reader.add_node(node)
    for place, link in enumerate(objects(data.get("links"), "link", "ports"), 1):
        with about(f"link {place}"):
            reader.add_link(link)
    reader.add_borders()


class _SdxReader:
    def __init__(self, topology: Topology) -> None:
        self._topology = topology
        self._ports: dict[str, Object] = {}  # whether usable or not
        self._domains: set[str] = set()
        self._linked: set[str] = set()

    def add_node(self, node: Object) -> None:
        topology, key = self._topology, str(node["id"])
        ports, is_usable = objects(node.pop("ports", None), "port", "id"), _take_state(node)
        self._domains.add(domain := _domain(key))
        if is_usable:
            implied = {"name": key.split(":", 4)[-1]} | ({"domain": domain} if domain else {})
            location = part(node.pop("location", None), "location")
            topology.add_node(key, _filled(location | node), implied)
        topology.notes["nodes left out that are down, disabled or in maintenance"] += not is_usable
        for port in ports:
            if self._ports.setdefault(name := str(port["id"]), port) is not port:
                raise InputError(f"port {name} appears twice")
            if _take_state(port) and is_usable:
                topology.ports[name] = key
            topology.leave_out("ports", (each for each in _filled(port) if each not in ("id", "node", "nni", "type")))

    def add_link(self, link: Object) -> None:
        topology, written = self._topology, link.pop("ports")
        if not isinstance(written, list) or len(written) != 2:
            raise InputError("it needs a list of two ports")
        first, second = ends = [str(each.get("id") if isinstance(each, dict) else each) for each in written]
        for end in (end for end in ends if end not in self._ports and _domain(end) in {"", *self._domains}):
            raise unknown("port", end, self._ports)
        self._linked.update(ends)
        if not _take_state(link) or any(end in self._ports and end not in topology.ports for end in ends):
            topology.notes["links left out that are down, disabled or in maintenance, or whose port is"] += 1
        elif first in self._ports and second in self._ports:
            topology.add_edge(topology.ports[first], topology.ports[second], self._attributes(link, ends))
        else:
            topology.borders.append(Edge((first, second), topology.link_values(self._attributes(link, ends))))

    def add_borders(self) -> None:
        """Version 2 has no link between two exchange points: each port names the other as its `nni`."""
        for name in self._topology.ports:
            far = str(self._ports[name].get("nni"))
            if far.startswith("urn:sdx:port:") and far != name and name not in self._linked:
                self._linked.add(far)
                self._topology.borders.append(
                    Edge((name, far), self._topology.link_values(self._attributes({}, [name, far])))
                )

    def _attributes(self, link: Object, ends: list[str]) -> Object:
        notes, link = self._topology.notes, _filled(link)
        if "packet_loss" in link:
            link["loss"] = link.pop("packet_loss")
        if (latency := split_amount(link.get("latency"))) and not latency[0]:
            notes["latencies of 0 taken as not measured, as SDX specifies"] += 1
            del link["latency"]
        if speed := split_amount(link.get("bandwidth")):
            notes["speeds taken as Gbit/s, as SDX specifies"] += not speed[1] and self._topology.units["bw"] == 1000
        elif "bandwidth" not in link and (speeds := [each for end in ends if (each := self._port_speed(end))]):
            notes["links without a speed given that of their slower port"] += 1
            link["bandwidth"] = f"{min(speeds)} Mbit/s"
        return link

    def _port_speed(self, port: str) -> int:
        match = re.fullmatch(r"([0-9]{1,4})(GE|FE)", str(self._ports.get(port, {}).get("type")))
        return int(match[1]) * (1000 if match[2] == "GE" else 1) if match else 0


def _domain(urn: str) -> str:
    match = re.match(r"urn:sdx:(?:node:([^:]+):|port:([^:]+):[^:]+:)", urn)
    return match[1] or match[2] if match else ""


def _take_state(item: Object) -> bool:
    """Whether it can carry traffic."""
    return _UNUSABLE.isdisjoint([str(item.pop(key, "")).strip().lower() for key in ("status", "state")])


def _filled(item: Object) -> dict[str, Any]:
    return {key: value for key, value in item.items() if value not in (None, "", [], {})}
