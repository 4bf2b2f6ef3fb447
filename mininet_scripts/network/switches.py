"""Open vSwitch's bridges as Mininet nodes."""

import re
from typing import Any

from mininet.node import OVSSwitch

from ..sandbox.system import run

_SWITCHES_A_CALL = 40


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

    def creation(self, controller: str) -> list[str]:
        """The arguments for ovs-vsctl that make this switch."""
        kind = "netdev" if self.datapath == "user" else "system"
        name = self.bridge
        words = f"""-- add-br {name} -- --id=@{name} create controller target="{controller}" max_backoff=1000
            -- set bridge {name} controller=@{name} datapath_type={kind} fail_mode=secure protocols=OpenFlow13
            other_config:datapath-id={self.dpid} other_config:disable-in-band=true""".split()
        for port, intf in self.intfs.items():
            if intf.link:
                words += [
                    "--",
                    "add-port",
                    self.bridge,
                    intf.name,
                    "--",
                    "set",
                    "interface",
                    intf.name,
                    f"ofport_request={port}",
                ]
        return words


def start_switches(controller_of: dict[DomainSwitch, str]) -> None:
    creations = [switch.creation(controller) for switch, controller in controller_of.items()]
    for first in range(0, len(creations), _SWITCHES_A_CALL):
        run(
            "ovs-vsctl",
            "--timeout=120",
            *(word for words in creations[first : first + _SWITCHES_A_CALL] for word in words),
        )
    for intf in (intf for switch in controller_of for intf in switch.intfList() if intf.link):
        intf.config(shape=intf.shape)  # Open vSwitch removes the qdisc of a port that it takes


def flow_packets(rules: list[tuple[str, int]], cookie: int) -> list[int]:
    """How many packets a reservation's rules have matched, for each (bridge, in-port)."""
    for _ in range(2):  # counters move with the revalidators, and the first round may be half over
        run("ovs-appctl", "revalidator/wait")
    dumps = [
        run("ovs-ofctl", "-O", "OpenFlow13", "dump-flows", bridge, f"cookie={cookie:#x}/-1,in_port={port}")
        for bridge, port in rules
    ]
    return [sum(map(int, re.findall(r"n_packets=(\d+)", dump))) for dump in dumps]
