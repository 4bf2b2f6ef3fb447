"""`QosNet`: Mininet with QoS domains."""

import atexit
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path
from typing import Any

from mininet.log import warn
from mininet.net import Mininet
from mininet.node import Controller, DefaultController, NullController, OVSController
from mininet.nodelib import NAT

from ..model.errors import InputError, unknown
from ..model.fields import read_metrics
from ..model.request import Request, parse_request
from ..model.results import Result
from ..model.user_code import find_app
from ..topos import fit_request
from ..topos.editing import Editor
from .measure.load.mininet_iperf import mininet_iperf
from .measure.verification import Verification, verify_all
from .network.adoption import ScenarioTopo, name_of
from .network.classes.hosts import adopt_nat, prepare_host
from .network.classes.links import QosLink
from .network.classes.mixing import replaced
from .network.classes.patches import mininet_patched
from .network.classes.switches import DomainSwitch, adopt_switch, id_in_name, require_open_vswitch, show_ports_in_sysfs
from .network.controllers import DomainController, NoController
from .network.delay_line import GROUP
from .network.lab import Lab
from .network.names import fits
from .network.runtime import Runtime
from .sandbox.system import LabError, run

_OUR_CLASSES = {"switch": DomainSwitch, "link": QosLink}  # and a QosLink passes QosIntf on
_PLAIN_CONTROLLERS = (None, Controller, DefaultController, NullController, OVSController, NoController)


class Refused(Exception):
    """No path was found. The message is the reason, and `result` has the rest."""

    def __init__(self, result: Result) -> None:
        super().__init__(result.outcome.reason)
        self.result = result


class QosNet(Mininet):
    """Mininet with QoS. Give a switch `domain=`, and a link `bw`, `delay`, `jitter`, `loss`, `cost` or your `metrics`.

    It starts a controller for each domain, in place of any other. docs/own-networks.md lists what else differs.

    out: a folder for the capture and logs, which are otherwise deleted.
    apps, scheme_files: Python files to load in every controller. An app may also be a module's name.
    repair: whether to put back the rules, meters and queues that someone removes or changes.
    routers: the hosts that may speak PCEP to their domain's controller, as FRR does.
    """

    def __init__(
        self,
        topo: Any = None,
        *,
        metrics: Mapping[str, str] | None = None,
        out: str | Path | None = None,
        seed: int = 0,
        measure: bool = True,
        apps: Sequence[str | Path] = (),
        scheme_files: Sequence[str | Path] = (),
        isolated: bool = False,
        repair: bool = True,
        routers: Sequence[str] = (),
        **options: Any,
    ) -> None:
        if options.get("inNamespace"):
            raise LabError("Open vSwitch cannot run each switch in a namespace of its own; leave inNamespace off")
        scenario = topo.scenario if isinstance(topo, ScenarioTopo) else None
        self.link_metrics = scenario.network.metrics if scenario else read_metrics(dict(metrics or {}))
        self._settings: dict[str, Any] = {
            "seed": seed,
            "measure": measure,
            "apps": list(map(find_app, apps)),
            "repair": repair,
            "routers": list(map(str, routers)),
            "scheme_files": [str(Path(file).resolve(strict=True)) for file in scheme_files],
        }
        self._lab: Lab | None = None
        self._serials = count(1)
        self._depth, self._stopped, self._started_by_hand = 0, False, False
        self.runtime = Runtime(Path(out) if out else None, seed, isolated)
        self.runtime.stack.enter_context(mininet_patched())
        self.runtime.stack.callback(self._end_shells)
        self.nameToNode: dict[str, Any] = {}
        atexit.register(self.stop)
        wanted = options.get("controller")
        for each in wanted if isinstance(wanted, list) else [wanted]:
            _warn_if_replaced("the network's controller", each)
        try:
            with replaced(Mininet, "inited", True):  # skips Mininet's fixLimits, which changes the host's sysctls
                super().__init__(topo, **_OUR_CLASSES | options | {"controller": None})
        except BaseException:
            self.stop()
            raise

    def __enter__(self) -> "QosNet":
        if self.switches:
            self.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()

    @property
    def lab(self) -> Lab:
        if self._lab is None:
            raise LabError("the network is not running; call start() first")
        return self._lab

    @property
    def is_running(self) -> bool:
        return self._lab is not None

    @contextmanager
    def changing(self) -> Iterator[None]:
        """Groups changes to the network: the controllers catch up once, when the block ends."""
        if self._stopped:
            yield
            return
        with self.runtime.changing, self.runtime.inside():
            self._depth += 1
            try:
                yield
            finally:
                self._depth -= 1
            if self._lab and not self._depth:
                self._lab.reconciler.refresh(changed=True)

    def reserve(self, source: Any, destination: Any, **keys: Any) -> Result:
        """Set a path up. `keys` are a request's, as in a scenario. Raises Refused, or InputError for bad keys."""
        self.lab.reconciler.refresh()
        network = self.lab.network
        unheard_of = {str(source), str(destination)} - {*network.hosts}
        for host in (each for each in self.hosts if name_of(each) in unheard_of):
            raise InputError(f"host {host} has no address on a link to a running switch, so no controller knows it")
        fields = {"name": f"{source}-{destination}"[:200], **keys, "from": str(source), "to": str(destination)}
        return self.submit(fit_request(network, parse_request(fields, network.metrics)))

    def submit(self, request: Request) -> Result:
        result = self.lab.reserve(request)
        if not result.found:
            raise Refused(result)
        return result

    def verify(self, flow: Result) -> Verification:
        """Measure the flow's path as it is now, while every other reservation sends at its full rate."""
        return self.verify_all([flow])[0]

    def verify_all(self, flows: Sequence[Result] | None = None) -> list[Verification]:
        """Measure these flows at once or, without any, all that are installed. It takes as long as one."""
        listed = self.lab.reservations()
        now = {each.outcome.id: each for each, _ in listed}
        installed = [each for each, state in listed if state == "installed"]
        current = installed if flows is None else [now.get(flow.outcome.id, flow) for flow in flows]
        for lost in (each for each in current if not each.found):
            raise Refused(lost)
        with self.runtime.inside():
            return verify_all(self.lab, current)

    def release(self, flow: Result) -> None:
        self.lab.release(flow)

    def addHost(self, name: str, cls: Any = None, **params: Any) -> Any:
        outside = LabError(f"host {name}: the lab keeps out of the machine's own network; leave inNamespace on")
        if not params.pop("inNamespace", True):
            if not (isinstance(cls, type) and issubclass(cls, NAT)):
                raise outside
            warn(f"*** {name} stays in the lab's private namespaces, and reaches only what you link it to\n")
        with self.changing():
            self._require_new(name)
            try:
                host = super().addHost(name, cls, **params)
            except Exception as error:
                if "cgcreate" not in str(error):
                    raise
                raise LabError(f"host {name}: CPULimitedHost needs version 1 of cgroups; use Host ({error})") from None
            with self._or_removed(host, self.hosts):
                if not host.inNamespace:
                    raise outside
                if isinstance(host, NAT):
                    adopt_nat(host)
                prepare_host(host)
        return host

    def addSwitch(self, name: str, cls: Any = None, **params: Any) -> Any:
        require_open_vswitch(name, cls or self.switch)
        from_name = f"{id_in_name(name):016x}"
        with self.changing():
            self._require_new(name)
            unnumbered = {} if id_in_name(name) or params.get("dpid") else {"dpid": from_name}
            switch = super().addSwitch(name, cls, **params | unnumbered)
            with self._or_removed(switch, self.switches):
                bridge = name if fits(name, 0, suffix="") else f"qos-br{next(self._serials)}"
                chosen = bool(params.get("dpid")) or switch.dpid != from_name
                adopt_switch(switch, bridge, self.runtime.backend["datapath"], self.switches[:-1], chosen)
                if not self.runtime.isolated:
                    show_ports_in_sysfs(switch)
        return switch

    def addLink(
        self, node1: Any, node2: Any, port1: int | None = None, port2: int | None = None, cls: Any = None, **params: Any
    ) -> Any:
        nodes = [self[node] if isinstance(node, str) else node for node in (node1, node2)]
        for end, (node, port) in enumerate(zip(nodes, (port1, port2)), 1):
            if port in node.intfs:
                raise LabError(f"port {port} of {node} is taken")
            if not fits(node.name, node.newPort() if port is None else port):
                params.setdefault(f"intfName{end}", f"qos-eth{next(self._serials)}")
        with self.changing():
            return super().addLink(*nodes, port1, port2, cls=cls, **params)

    def addController(self, name: Any = "c0", controller: Any = None, **params: Any) -> Any:
        _warn_if_replaced(str(name), type(name) if isinstance(name, Controller) else controller)
        return self.nameToNode.setdefault(str(name), NoController(str(name)))

    def addNAT(self, name: str = "nat0", *args: Any, **params: Any) -> Any:
        with self.changing():
            return super().addNAT(name, *args, **params)

    def delNode(self, node: Any, nodes: Any = None) -> None:
        if isinstance(node, DomainController):
            raise LabError(f"{node} belongs to its domain, and cannot be deleted; call its stop() instead")
        if isinstance(node, NoController):
            del self.nameToNode[node.name]
            return
        with self.changing():
            for link in {intf.link for intf in node.intfList() if intf.link}:
                (self.delLink if link in self.links else type(link).delete)(link)
            super().delNode(node, nodes)

    def delLink(self, link: Any) -> None:
        with self.changing():
            super().delLink(link)

    def configLinkStatus(self, src: str, dst: str, status: str) -> None:
        with self.changing():
            super().configLinkStatus(src, dst, status)

    def configHosts(self) -> None:
        with self.changing():
            super().configHosts()

    def link_made(self, link: Any) -> None:
        """Attaches a new link of a running network, and gives a new host its address."""
        for intf in (link.intf1, link.intf2) if self._lab else ():
            if isinstance(intf.node, DomainSwitch):
                DomainSwitch.attach(intf.node, intf)
            elif len(intf.node.intfs) == 1 and not intf.ip:
                intf.node.configDefault()

    def switch_starts(self, switch: DomainSwitch) -> None:
        if self._lab:
            self._lab.reconciler.restart(switch)
        else:
            self._started_by_hand = True
            self.start()

    def start(self) -> None:
        if self._stopped:
            raise LabError("a network that has stopped cannot start again; make a new QosNet")
        if self._lab:
            return
        try:
            if not self.built:
                self.build()
            for name in set(self._settings["routers"]) - (hosts := set(map(name_of, self.hosts))):
                raise InputError(f"routers: {unknown('host', name, hosts)}")
            scenario = self.topo.scenario if isinstance(self.topo, ScenarioTopo) else None
            network = scenario.network if scenario else Editor.empty(self.link_metrics).network
            schemes = {request.scheme for request in scenario.requests} if scenario else set()
            self._lab = Lab(network, self, {}, self.runtime)
            with self.runtime.inside():
                self._lab.start({**self._settings, "schemes": sorted(filter(None, schemes))})
            for switch in () if self._started_by_hand else self.switches:
                switch.start(self.controllers)  # a user's class may have more to do
        except BaseException:
            self.stop()
            raise

    def waitConnected(self, timeout: float | None = None, delay: float = 0.5) -> bool:
        return self._lab is not None and not self._lab.wait_until_quiet(timeout or 60)

    def stop(self) -> None:
        atexit.unregister(self.stop)
        with self.runtime.changing:
            if self._lab:
                self._lab.reconciler.started = False
            lab, self._lab, self._stopped = self._lab, None, True
        try:
            for switch in self.switches if lab else ():
                switch.stop()
        finally:
            self.runtime.stack.close()

    def ping(self, hosts: Any = None, timeout: Any = None) -> Any:
        self.lab.reconciler.refresh()
        return super().ping(hosts, timeout)

    def iperf(
        self,
        hosts: Any = None,
        l4Type: str = "TCP",
        udpBw: str = "10M",
        fmt: Any = None,
        seconds: int = 5,
        port: int = 5001,
    ) -> list[str]:
        """Mininet's `iperf`, but with iperf3, and without killing other iperf servers by name. Raises LabError."""
        self.lab.reconciler.refresh()
        ends = hosts or [*self.hosts[:1], *self.hosts[-1:]]
        return mininet_iperf(ends, l4Type, udpBw, fmt, seconds, port, self.lab.network.is_lossy)

    def _require_new(self, name: str) -> None:
        if name in self.nameToNode:
            raise LabError(f"there is a node called {name} already")

    @contextmanager
    def _or_removed(self, node: Any, kind: list[Any]) -> Iterator[None]:
        """Makes a new node this network's or, if the block refuses it, removes it."""
        try:
            yield
        except BaseException:
            kind.remove(self.nameToNode.pop(node.name))
            node.terminate()
            raise
        node.qos_net = self

    def _end_shells(self) -> None:
        with suppress(LabError, OSError), self.runtime.inside():
            run("ip", "link", "delete", "group", GROUP)
        for terminal in getattr(self, "terms", ()):
            terminal.kill()
        for node in self.nameToNode.values():
            with suppress(OSError, AssertionError):  # the second if it is in the middle of a command
                node.terminate()


def _warn_if_replaced(name: str, kind: Any) -> None:
    """Warns that a controller goes unused, unless it is one of Mininet's, whose traffic ours carry too."""
    if kind not in _PLAIN_CONTROLLERS:
        advice = "to run a Ryu app in them, give QosNet apps=[...]"
        warn(f"*** {name} will not be used: the switches obey their domains' own controllers; {advice}\n")
