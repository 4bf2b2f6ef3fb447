"""Hosts and links with Mininet's options, from a Topo or from MiniEdit."""

import re
from collections.abc import Mapping
from typing import Any

from ...model.errors import InputError, unknown
from .topology import Topology
from .units import split_amount

Options = Mapping[str, Any]

_IMPAIRMENTS = ("delay", "jitter", "loss")
_NO_ADDRESS = re.compile(r"(0|0\.0\.0\.0|None|no ip defined)?(/\d+)?")


class Wiring:
    """The switches are in the topology already."""

    def __init__(self, topology: Topology, hosts: Mapping[str, Options]) -> None:
        self._topology, self._hosts = topology, hosts

    def add_link(self, first: str, second: str, options: Options) -> None:
        topology = self._topology
        for end in (end for end in (first, second) if end not in topology.nodes and end not in self._hosts):
            raise unknown("node", end, [*topology.nodes, *self._hosts])
        shared = {key: value for key, value in options.items() if key not in ("params1", "params2")}
        own = [options.get(key) or {} for key in ("params1", "params2")]
        if not all(isinstance(each, dict) for each in own):
            raise InputError("params1 and params2 must be dicts")
        out, back = (each | shared for each in own)  # as in Mininet's Link, what both ends share wins
        hosts = [end for end in (first, second) if end not in topology.nodes]
        if not hosts:
            self._join(first, second, out, back)
        elif len(hosts) == 2 or hosts[0] in topology.hosts:
            topology.notes["links of a host left out, beyond its one link to a switch"] += 1
        elif first in hosts:
            self._attach(first, second, out, back)
        else:
            self._attach(second, first, back, out)

    def finish(self) -> None:
        self._topology.notes["hosts without a switch left out"] += len(self._hosts) - len(self._topology.hosts)

    def _join(self, first: str, second: str, out: Options, back: Options) -> None:
        edge = self._topology.add_edge(first, second, self._readable(out))
        if back == out:
            return
        # An end shapes only what it sends, but a cost that one end names holds for both.
        backward = self._topology.link_values(self._readable(back))
        for name in (name for name in _IMPAIRMENTS if name in edge.values or name in backward):
            edge.values.setdefault(name, 0)
            backward.setdefault(name, 0)
        if "cost" in backward:
            edge.values.setdefault("cost", backward["cost"])
        edge.reverse = {name: value for name, value in backward.items() if edge.values.get(name) != value}
        edge.reverse_lacks_speed = "bw" in edge.values and "bw" not in backward

    def _attach(self, host: str, switch: str, out: dict[str, Any], back: dict[str, Any]) -> None:
        topology, options = self._topology, self._hosts[host]
        topology.leave_out("hosts", (key for key, value in options.items() if key != "ip" and value not in (None, "")))
        if back.get("ip") == out.get("ip"):
            back.pop("ip", None)
        written = (str(each or "").strip() for each in (options.get("ip"), out.pop("ip", None)))
        addresses = list(dict.fromkeys(each for each in written if not _NO_ADDRESS.fullmatch(each)))
        topology.notes["hosts without an address given one"] += not addresses
        topology.leave_out("links", ["ip"] * len(addresses[1:]))
        values = topology.link_values(self._readable(out))
        if back != out and (backward := topology.link_values(self._readable(back))) != values:
            topology.notes["links of a host given the worse of their two directions, both ways"] += 1
            for name, value in backward.items():
                values[name] = (min if name == "bw" else max)(value, values.get(name, value))
        topology.hosts[host] = {"switch": switch, **({"ip": addresses[0]} if addresses else {}), **values}

    def _readable(self, options: Options) -> Options:
        if options.get("latency_ms") is not None:  # the depth of a token bucket's queue, and no delay
            self._topology.leave_out("links", ["latency_ms"])
        for name in ("delay", "jitter"):
            if (amount := split_amount(options.get(name))) and amount[0] and not amount[1]:
                self._topology.notes[f"{name}s without a unit taken as ms, where tc would take microseconds"] += 1
        return {str(key): value for key, value in options.items() if key != "latency_ms"}
