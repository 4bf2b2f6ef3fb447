"""Open vSwitch's bridges as Mininet nodes."""

import re
from collections.abc import Sequence
from itertools import chain, count
from shlex import quote
from typing import Any, NoReturn

from mininet.node import Node, OVSSwitch

from ....model.errors import InputError
from ...sandbox.system import LabError, run
from .mixing import become

_SWITCHES_A_CALL = 100
_SPARE_IDS = 1 << 48
_TAKES_A_VALUE = "-[OFPt]|--protocols|--flow-format|--packet-in-format|--timeout|--unixctl"
_UP_TO_THE_COMMAND = re.compile(rf"\s*(?:(?:(?:{_TAKES_A_VALUE})\s+\S+|-\S+)\s+)*\S+")


class DomainSwitch(OVSSwitch):
    """A domain's switch. Its bridge has a name of its own, so the node's may be any, and no shell ever sees either."""

    bridge: str
    qos_net: Any = None
    running = False
    chose_dpid = False

    @property
    def datapath_type(self) -> str:
        return "netdev" if self.datapath == "user" else "system"

    def start(self, controllers: Any = ()) -> None:
        """Starts the switch under its own domain's controller. The first switch to start starts the whole network."""
        if self.qos_net and not self.connected():  # a command may have deleted its bridge
            self.running = False
            self.qos_net.switch_starts(self)

    def stop(self, deleteIntfs: bool = True) -> None:
        with self.qos_net.changing():
            if self.running and self.qos_net.is_running:
                run("ovs-vsctl", "--if-exists", "del-br", self.bridge)
            self.running = False
            if deleteIntfs and self.qos_net.is_running:
                for intf in [each for each in self.intfList() if each.link]:
                    intf.delete()

    def attach(self, intf: Any) -> None:
        if self.running:
            with self.qos_net.changing():
                run("ovs-vsctl", *self._addition(self.intf(intf)), *self._untouched())
                run("ip", "link", "set", "dev", intf, "up")

    def detach(self, intf: Any) -> None:
        if self.running:
            with self.qos_net.changing():
                run("ovs-vsctl", "--if-exists", "del-port", self.bridge, intf)

    def dpctl(self, *args: str) -> Any:
        """Runs ovs-ofctl. The bridge goes after its command, wherever among the arguments that is."""
        line = " ".join(map(str, args))
        end = command.end() if (command := _UP_TO_THE_COMMAND.match(line)) else len(line)
        return self.cmd("ovs-ofctl -O OpenFlow13", line[:end], self.bridge, line[end:])

    def connected(self) -> bool:
        return self.running and self.qos_net.lab.is_connected(self)

    def creation(self, controller: str = "") -> list[str]:
        """The arguments for ovs-vsctl that make this switch. It forwards nothing until it has a controller."""
        kind, name = self.datapath_type, self.bridge
        words = f"""-- --may-exist add-br {name} -- set bridge {name} datapath_type={kind} fail_mode=secure
            other_config:datapath-id={self.dpid} other_config:disable-in-band={str(not self.inband).lower()}""".split()
        if self.protocols:  # the controller needs 1.3, and a plain ovs-ofctl 1.0
            words.append(f"protocols={','.join(sorted({*self.protocols.split(','), 'OpenFlow10', 'OpenFlow13'}))}")
        ports = [self._addition(intf) for port, intf in self.intfs.items() if port]
        return [*words, *chain(*ports), *self._untouched(), *(self.connection(controller) if controller else ())]

    def connection(self, controller: str) -> list[str]:
        targets = [controller, *([f"ptcp:{self.listenPort}"] if self.listenPort else [])]
        ids, backoff = [f"@{self.bridge}.{number}" for number in range(len(targets))], self.reconnectms or 1000
        records = (
            f'-- --id={name} create controller target="{to}" max_backoff={backoff}' for name, to in zip(ids, targets)
        )
        bridge = f"-- set bridge {self.bridge} controller={','.join(ids)} fail_mode={self.failMode}"
        return " ".join([*records, bridge]).split()

    def shield(self, intf: Any) -> None:
        """Take back a port that was given one of Open vSwitch's own queues."""
        if self.running:
            run("ovs-vsctl", "--if-exists", "set", "port", intf, f"qos=@{self.bridge}.qos", *self._untouched())

    def _addition(self, intf: Any) -> list[str]:
        port = ["--", "set", "port", intf.name, f"qos=@{self.bridge}.qos"]
        number = ["--", "set", "interface", intf.name, f"ofport_request={self.ports[intf]}"]
        return ["--", "--may-exist", "add-port", self.bridge, intf.name, *port, *number]

    def _untouched(self) -> list[str]:
        """The arguments for a QoS record without which Open vSwitch removes the qdisc of a port that it takes."""
        return ["--", f"--id=@{self.bridge}.qos", "create", "qos", "type=linux-noop"]


def require_open_vswitch(name: str, kind: Any) -> None:
    """Refuses a class that is not Open vSwitch. A function, or a class that picks another, is judged by its switch."""
    kind = getattr(kind, "func", kind)
    makes_itself = isinstance(kind, type) and issubclass(kind, Node) and kind.__new__ is Node.__new__
    if makes_itself and not issubclass(kind, OVSSwitch):
        _refuse(name, kind)


def _refuse(name: str, kind: type) -> NoReturn:
    raise LabError(f"switch {name}: reservations need meters, and {kind.__name__} is not Open vSwitch; use OVSSwitch")


def adopt_switch(switch: Any, bridge: str, datapath: str, others: Sequence[Any], chose_dpid: bool) -> None:
    """Makes a new switch a DomainSwitch, or refuses it. `datapath` is the best that the kernel has."""
    if not isinstance(switch, OVSSwitch):
        _refuse(switch.name, type(switch))
    if switch.stp:
        raise LabError(
            f"switch {switch}: spanning tree would block reserved paths, and loops do no harm; leave stp off"
        )
    if switch.inNamespace:
        raise LabError(f"switch {switch}: Open vSwitch cannot run in a namespace of its own; leave inNamespace off")
    become(switch, DomainSwitch)
    switch.bridge, switch.batch, switch.chose_dpid = bridge, False, chose_dpid
    switch.datapath = "user" if datapath == "user" else switch.datapath
    _give_id(switch, {int(other.dpid, 16): other for other in others})


def show_ports_in_sysfs(switch: Any) -> None:
    """Gives a switch's shell its own sysfs, which lists the interfaces of the namespace that mounted it."""
    shell = f"exec env PS1=$'\\177' bash --norc --noediting -is mininet:{switch.bridge}"
    switch.cmd(f"exec unshare --mount --propagation=slave bash -c {quote(f'mount -t sysfs sysfs /sys; {shell}')}")
    switch.cmd("unset HISTFILE; set +m")


def id_in_name(name: str) -> int:
    """The datapath id that Mininet reads in a switch's name, or 0."""
    return int(next(iter(re.findall(r"\d{1,14}", name)), 0))


def _give_id(switch: Any, taken: dict[int, Any]) -> None:
    """Settles a switch's datapath id. One that comes from a name gives way, where a1 and b1 would share it."""
    wanted = int(switch.dpid, 16)
    rival = taken.get(wanted)
    if switch.chose_dpid and not wanted:
        raise InputError(f"switch {switch}: 0 cannot be a datapath id")
    if rival and switch.chose_dpid and (rival.chose_dpid or rival.running):
        raise InputError(f"switches {rival} and {switch} both have datapath id {wanted:x}; give each its own")
    if rival or not wanted:
        spare = next(number for number in count(_SPARE_IDS + len(taken) + 1) if number not in taken)
        (rival if rival and switch.chose_dpid else switch).dpid = f"{spare:016x}"


def start_switches(controller_of: dict[DomainSwitch, str]) -> None:
    configure([switch.creation(controller) for switch, controller in controller_of.items()])
    for switch in controller_of:
        switch.running = True


def configure(changes: list[list[str]]) -> None:
    """Runs ovs-vsctl, for many switches at a time. Each change is one switch's arguments."""
    for first in range(0, len(changes), _SWITCHES_A_CALL):
        run("ovs-vsctl", "--timeout=120", *chain(*changes[first : first + _SWITCHES_A_CALL]))


def attached_ports() -> dict[str, tuple[str, int]]:
    """The bridge and the port number of each interface that Open vSwitch has, whoever attached it."""
    ports, bridge = {}, ""
    for line in run("ovs-appctl", "dpif/show").splitlines():
        if heading := re.fullmatch(r"\s+(\S+):", line):
            bridge = heading[1]
        elif port := re.match(r"\s+(\S+) (\d+)/\d", line):
            ports[port[1]] = bridge, int(port[2])
    return ports
