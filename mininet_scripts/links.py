"""Mininet's TCLink, with a class for reserved traffic and a fallback for kernels without netem."""

from contextlib import suppress
from typing import Any

from mininet.link import TCIntf, TCLink

from .delay_line import DelayLine
from .shaping import Shape, tc_commands
from .system import LabError, run


class QosIntf(TCIntf):
    def config(self, shape: Shape | None = None, **params: Any) -> dict[str, Any]:
        if shape is None:  # Mininet is setting the addresses
            result: dict[str, Any] = super(TCIntf, self).config(**params)
            return result
        self.params["shape"] = shape
        line: DelayLine | None = self.link.delay_line
        if line:
            line.impair(self.name, shape.delay_s, shape.jitter_s, shape.loss)
        with suppress(LabError):
            run("tc", "qdisc", "delete", "dev", self.name, "root", node=self.node)
        if commands := tc_commands(self.name, shape, netem=line is None):
            run("tc", "-batch", "-", node=self.node, feed="\n".join(commands) + "\n")
        return {}


class QosLink(TCLink):
    """Pass each end's `shape` in `params1` and `params2`. With a `delay_line`, the ends are TAP devices."""

    def __init__(self, node1: Any, node2: Any, *, delay_line: DelayLine | None = None, **params: Any) -> None:
        self.delay_line = delay_line
        super().__init__(node1, node2, cls1=QosIntf, cls2=QosIntf, **params)

    def makeIntfPair(
        self, name1: str, name2: str, addr1: str, addr2: str, node1: Any, node2: Any, deleteIntfs: bool = False
    ) -> None:
        if self.delay_line:
            self.delay_line.add_pair(name1, name2)
        else:
            run("ip", "link", "add", "name", name1, "type", "veth", "peer", "name", name2)
        for name, address, node in ((name1, addr1, node1), (name2, addr2, node2)):
            if not self.delay_line:
                # Meters and shapers must see real frames, and the userspace datapath fills in no checksums.
                run("ethtool", "-K", name, "tx", "off", "tso", "off", "gso", "off")
            run("ip", "link", "set", "dev", name, "address", address, "netns", node.pid, "up")
