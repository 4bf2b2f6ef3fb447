"""Open vSwitch's bridges as Mininet nodes."""

import re
from collections.abc import Iterable
from itertools import chain
from typing import Any, NamedTuple

from mininet.node import OVSSwitch

from ..sandbox.system import run

_SWITCHES_A_CALL = 100


class DomainSwitch(OVSSwitch):
    """Its bridge has a name of its own, so that the node's may be any, and no shell ever sees either."""

    def __init__(self, name: str, *, bridge: str, **params: Any) -> None:
        super().__init__(name, **params | {"protocols": "OpenFlow13"})
        self.bridge = bridge

    def start(self, controllers: Any) -> None:
        """`start_switches` starts them all, each with its own domain's controller."""

    def dpctl(self, *args: str) -> Any:
        return self.cmd("ovs-ofctl", "-O", "OpenFlow13", args[0], self.bridge, *args[1:])

    def connected(self) -> bool:
        return "true" in run("ovs-vsctl", "get", "controller", self.bridge, "is_connected")

    def creation(self, controller: str = "") -> list[str]:
        """The arguments for ovs-vsctl that make this switch."""
        kind = "netdev" if self.datapath == "user" else "system"
        name = self.bridge
        words = f"""-- add-br {name} -- set bridge {name} datapath_type={kind} fail_mode=secure protocols=OpenFlow13
            other_config:datapath-id={self.dpid} other_config:disable-in-band=true""".split()
        words += self.connection(controller) if controller else []
        for port, intf in self.intfs.items():
            if intf.link:
                words += ["--", "add-port", name, intf.name, f"qos=@{name}.qos"]
                words += ["--", "set", "interface", intf.name, f"ofport_request={port}"]
        # Without this Open vSwitch removes the qdisc of a port that it takes.
        return [*words, "--", f"--id=@{name}.qos", "create", "qos", "type=linux-noop"]

    def connection(self, controller: str) -> list[str]:
        return f"""-- --id=@{self.bridge} create controller target="{controller}" max_backoff=1000
            -- set bridge {self.bridge} controller=@{self.bridge}""".split()


def start_switches(controller_of: dict[DomainSwitch, str]) -> None:
    configure([switch.creation(controller) for switch, controller in controller_of.items()])


def configure(changes: list[list[str]]) -> None:
    """Each change is one switch's arguments for ovs-vsctl."""
    for first in range(0, len(changes), _SWITCHES_A_CALL):
        run("ovs-vsctl", "--timeout=120", *chain(*changes[first : first + _SWITCHES_A_CALL]))


class Rule(NamedTuple):
    """What a reservation's rules for one in-port have matched, and their meter's rate in bit/s, if all have one."""

    packets: int = 0
    metered_to: int | None = None


def read_rules(bridges: Iterable[str]) -> dict[tuple[str, int, int], Rule]:
    """By bridge, cookie and in-port."""
    run("ovs-appctl", "revalidator/purge")  # brings the counters up to date
    rules: dict[tuple[str, int, int], Rule] = {}
    for bridge in set(bridges):
        flows, meters = (run("ovs-ofctl", "-O", "OpenFlow13", f"dump-{what}", bridge) for what in ("flows", "meters"))
        rates = {
            meter: 1000 * int(rate) for meter, rate in re.findall(r"meter=(\d+) kbps.*\ntype=drop rate=(\d+)", meters)
        }
        for cookie, packets, port, meter in re.findall(
            r"cookie=(\w+),.* n_packets=(\d+),.*in_port=(\d+).* actions=(?:meter:(\d+))?", flows
        ):
            before = rules.get(key := (bridge, int(cookie, 16), int(port)), Rule(0, rates.get(meter)))
            rules[key] = Rule(before.packets + int(packets), before.metered_to and rates.get(meter))
    return rules


def flow_packets(rules: list[tuple[str, int]], cookie: int) -> list[int]:
    """How many packets a reservation's rules have matched, for each (bridge, in-port)."""
    found = read_rules(bridge for bridge, _ in rules)
    return [found.get((bridge, cookie, port), Rule()).packets for bridge, port in rules]
