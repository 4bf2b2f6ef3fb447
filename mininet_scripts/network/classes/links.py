"""Mininet's TCLink. Any link between a QosNet's nodes becomes one of these as it is made, and keeps its own class."""

from collections.abc import Callable
from typing import Any

from mininet.link import Intf, Link, TCLink

from ....model.fields import read_risks
from ....model.metrics import BUILT_IN, Metrics
from ...sandbox.system import LabError, run, works
from ..delay_line import GROUP, DelayLine
from .interfaces import IMPAIRMENTS, QosIntf
from .mixing import become, before_init


class QosLink(TCLink):
    """With a `delay_line`, the ends are TAP devices, unless this is a host's link that has no use for one yet."""

    spare_line: DelayLine | None
    delay_line: DelayLine | None = None

    def __init__(
        self, node1: Any, node2: Any, *, delay_line: DelayLine | None = None, metrics: Metrics = BUILT_IN, **params: Any
    ) -> None:
        self.spare_line, self.metrics = delay_line, metrics
        super().__init__(node1, node2, **params)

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
    """Meters and shapers must see real frames, and the userspace datapath fills in no checksums."""
    run("ethtool", "-K", name, "tx", "off", "tso", "off", "gso", "off", node=node)


def _make_link(stock: Callable[..., None], link: Any, node1: Any, node2: Any, *args: Any, **params: Any) -> None:
    nets = [getattr(node, "qos_net", None) for node in (node1, node2)]
    if not any(nets):
        if isinstance(link, QosLink):
            link.prepare((node1, node2), params)
        return stock(link, node1, node2, *args, **params)
    if (net := nets[0]) is not nets[1] or net is None:
        stranger = node1 if net is None else node2
        raise LabError(f"{stranger} is outside the lab's namespaces, so no link can reach it; make it with net.addHost")
    if getattr(link, "isPatchLink", False):
        raise LabError(f"{node1} to {node2}: a patch link cannot be shaped or measured; use Link or TCLink")
    become(link, QosLink)
    link.spare_line, link.metrics = net.runtime.delay_line, net.link_metrics
    link.prepare((node1, node2), params)
    with net.changing():
        try:
            stock(link, node1, node2, *args, **params)
        except BaseException:
            _undo(link)
            raise
        net.link_made(link)
    return None


def _undo(link: QosLink) -> None:
    """A refused link leaves nothing behind."""
    made = [intf for node in link.nodes for intf in node.intfList() if intf.link is link]
    link.intf1, link.intf2 = [*made, None, None][:2]
    for intf in made:
        intf.delete()


def _make_interface(
    stock: Callable[..., None],
    intf: Any,
    name: str,
    node: Any = None,
    port: Any = None,
    link: Any = None,
    **params: Any,
) -> None:
    if isinstance(link, QosLink):
        become(intf, QosIntf)
        intf.prepare(name, node, link)
        stock(intf, name, node, port, link, **params)
        if not link.is_ready:
            run("ip", "link", "set", "dev", name, "up", node=node)
            _offloads_off(name, node)
    elif net := getattr(node, "qos_net", None):
        with net.runtime.inside():
            if not (works("ip", "link", "show", "dev", name) or name in run("ip", "-o", "link", node=node)):
                raise LabError(
                    f"the lab has private namespaces and cannot see {name}; join a host with addLink instead"
                )
            stock(intf, name, node, port, link, **params)
    else:
        stock(intf, name, node, port, link, **params)


before_init(Link, _make_link)
before_init(Intf, _make_interface)
