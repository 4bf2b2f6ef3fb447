"""Mininet's TCLink, with a class for reserved traffic and a fallback for kernels without netem."""

from contextlib import suppress
from typing import Any

from mininet.link import TCIntf, TCLink

from ...model.fields import read_link_values
from ...model.metrics import BUILT_IN, Metrics
from ..sandbox.system import LabError, run
from .delay_line import DelayLine
from .shaping import Shape, tc_commands

_IMPAIRMENTS = ("delay", "jitter", "loss")


class QosIntf(TCIntf):
    """`config` takes a `shape`, or TCLink's options, which `written` then keeps in a scenario's terms."""

    def __init__(self, name: str, **params: Any) -> None:
        self.shape = Shape()
        self.written: dict[str, Any] = {}
        super().__init__(name, **params)

    def config(self, shape: Shape | None = None, **params: Any) -> dict[str, Any]:
        if written := {
            key: value
            for key, value in params.items()
            if (key == "bw" or key in self.link.metrics) and value is not None
        }:
            self.written |= written
            values = read_link_values(self.written, "a link", self.link.metrics)
            shape = Shape.of(dict.fromkeys(_IMPAIRMENTS, 0) | values, "peak" in values)
        if shape is not None:
            self._reshape(shape)
        result: dict[str, Any] = super(TCIntf, self).config(**params, up=None) if "ip" in params else {}
        return result

    def _reshape(self, shape: Shape) -> None:
        line: DelayLine | None = self.link.delay_line
        if line:
            line.impair(self.name, shape.delay_s, shape.jitter_s, shape.loss)
        if tc_commands(self.name, self.shape, netem=line is None):
            with suppress(LabError):  # Open vSwitch may have removed it
                run("tc", "qdisc", "delete", "dev", self.name, "root", node=self.node)
        if commands := tc_commands(self.name, shape, netem=line is None):
            run("tc", "-batch", "-", node=self.node, feed="\n".join(commands) + "\n")
        self.shape = shape


class QosLink(TCLink):
    """With a `delay_line`, the ends are TAP devices, unless this is a host's link that has no use for one."""

    def __init__(
        self, node1: Any, node2: Any, *, delay_line: DelayLine | None = None, metrics: Metrics = BUILT_IN, **params: Any
    ) -> None:
        ends = params, params.get("params1") or {}, params.get("params2") or {}
        impaired = any(end.get("shape", Shape()).impaired or any(map(end.get, _IMPAIRMENTS)) for end in ends)
        self.delay_line = delay_line if impaired or not (node1.inNamespace or node2.inNamespace) else None
        self.metrics = metrics
        super().__init__(node1, node2, **params | {"cls1": QosIntf, "cls2": QosIntf})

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
            run("ip", "link", "set", "dev", name, *(("address", address) if address else ()), "netns", node.pid, "up")
