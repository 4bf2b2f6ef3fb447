"""Mininet's TCLink, with a class for reserved traffic and a fallback for kernels without netem."""

from typing import Any

from mininet.link import TCIntf, TCLink

from ...model.fields import read_link_values
from ...model.metrics import BUILT_IN, Metrics
from ..sandbox.system import run
from .delay_line import DelayLine
from .queueing.port_labels import PortLabels
from .queueing.shaper import Shaper
from .queueing.shaping import Shape

GROUP = 0x51  # the kernel deletes a group of interfaces as quickly as one
_IMPAIRMENTS = ("delay", "jitter", "loss")


class QosIntf(TCIntf):
    """`config` takes a `shape`, or TCLink's options, which `written` then keeps in a scenario's terms."""

    def __init__(self, name: str, **params: Any) -> None:
        userspace = getattr(params["node"], "datapath", "") == "user"
        self.shaper = Shaper(self, params["link"].delay_line is None, userspace)
        self.port_labels = PortLabels(self)
        self.written: dict[str, Any] = {}
        super().__init__(name, **params)

    @property
    def shape(self) -> Shape:
        return self.shaper.shape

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
            self.reshape(shape)
        result: dict[str, Any] = super(TCIntf, self).config(**params, up=None) if "ip" in params else {}
        return result

    def reshape(self, shape: Shape) -> None:
        line: DelayLine | None = self.link.delay_line
        if line:
            line.impair(self.name, shape.delay_s, shape.jitter_s, shape.loss)
        self.shaper.reshape(shape)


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
        commands = []
        for name, address, node in ((name1, addr1, node1), (name2, addr2, node2)):
            if not self.delay_line:
                # Meters and shapers must see real frames, and the userspace datapath fills in no checksums.
                run("ethtool", "-K", name, "tx", "off", "tso", "off", "gso", "off")
            commands.append(
                f"link set dev {name} {f'address {address}' if address else ''} netns {node.pid} group {GROUP} up\n"
            )
        run("ip", "-batch", "-", feed="".join(commands))
