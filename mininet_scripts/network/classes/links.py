"""Mininet's TCLink. Any link between a QosNet's nodes becomes one of these as it is made, and keeps its own class."""

from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from typing import Any

from mininet.link import TCLink

from ....model.fields import read_risks
from ....model.metrics import BUILT_IN, Metrics
from ...sandbox.system import LabError, run
from ..delay_line import GROUP, DelayLine
from .interfaces import IMPAIRMENTS, QosIntf
from .mixing import mixed


class QosLink(TCLink):
    """A link whose ends are TAP devices of the `delay_line`, if any, unless it is a host's and needs none yet."""

    spare_line: DelayLine | None
    delay_line: DelayLine | None = None
    intf1: Any
    intf2: Any

    def __init__(
        self, node1: Any, node2: Any, *, delay_line: DelayLine | None = None, metrics: Metrics = BUILT_IN, **params: Any
    ) -> None:
        self.spare_line, self.metrics = delay_line, metrics
        for end in ("cls1", "cls2"):
            kind = params.get(end) or params.get("intf") or QosIntf
            params[end] = mixed(kind, QosIntf) if isinstance(kind, type) else kind
        with self.being_made((node1, node2), params):
            super().__init__(node1, node2, **params)

    @contextmanager
    def being_made(self, nodes: tuple[Any, Any], params: dict[str, Any]) -> Iterator[None]:
        """Surrounds Mininet's `Link.__init__`, and tells the nodes' network. A refused link leaves nothing behind."""
        net, other = (getattr(node, "qos_net", None) for node in nodes)
        if net is not other:
            why = "is outside the lab's namespaces, so no link can reach it; make it with net.addHost"
            raise LabError(f"{nodes[0] if net is None else nodes[1]} {why}")
        if getattr(self, "isPatchLink", False):
            raise LabError(f"{nodes[0]} to {nodes[1]}: a patch link cannot be shaped or measured; use Link or TCLink")
        if net is not None:
            self.spare_line, self.metrics = net.runtime.delay_line, net.link_metrics
        self.prepare(nodes, params)
        with nullcontext() if net is None else net.changing():
            try:
                yield
                for intf in () if self.is_ready else (self.intf1, self.intf2):
                    run("ip", "link", "set", "dev", intf.name, "up", node=intf.node)
                    _offloads_off(intf.name, intf.node)
            except BaseException:
                made = [intf for node in nodes for intf in node.intfList() if intf.link is self]
                self.intf1, self.intf2 = [*made, None, None][:2]
                for intf in made:
                    intf.delete()
                raise
            if net is not None:
                net.link_made(self)

    def prepare(self, nodes: tuple[Any, Any], params: dict[str, Any]) -> None:
        ends = [params, *(params.get(f"params{end}") or {} for end in (1, 2))]
        ends += [end["given"] for end in ends if "given" in end]
        impaired = any(end["shape"].impaired if "shape" in end else any(map(end.get, IMPAIRMENTS)) for end in ends)
        self.nodes, self._wants_taps = nodes, impaired or not any(node.inNamespace for node in nodes)
        self.is_ready = False
        self.risks = read_risks(params, self.metrics)
        if self.risks:
            del params["risks"]  # its interfaces would not know it

    def makeIntfPair(
        self,
        name1: str,
        name2: str,
        addr1: str | None = None,
        addr2: str | None = None,
        node1: Any = None,
        node2: Any = None,
        deleteIntfs: bool = False,
    ) -> None:
        if self.spare_line and self._wants_taps:
            self.delay_line = self.spare_line
            self.delay_line.add_pair(name1, name2)
        else:
            run("ip", "link", "add", "name", name1, "type", "veth", "peer", "name", name2)
        commands = []
        for name, address, node in ((name1, addr1, node1), (name2, addr2, node2)):
            if not self.delay_line:
                _offloads_off(name)
            settings = (f"address {address} " if address else "") + (f"netns {node.pid} " if node else "")
            commands.append(f"link set dev {name} {settings}group {GROUP} up\n")
        run("ip", "-batch", "-", feed="".join(commands))
        self.is_ready = node1 is not None


def _offloads_off(name: str, node: Any = None) -> None:
    """Switches offloads off: meters and shapers must see real frames, and the userspace datapath makes no checksums."""
    run("ethtool", "-K", name, "tx", "off", "tso", "off", "gso", "off", node=node)
