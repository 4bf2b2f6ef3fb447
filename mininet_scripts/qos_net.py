"""`QosNet`: Mininet with QoS domains."""

import atexit
import json
import subprocess
from collections.abc import Mapping, Sequence
from contextlib import suppress
from itertools import count
from pathlib import Path
from typing import Any

from mininet.log import output, warn
from mininet.net import Mininet
from mininet.nodelib import NAT

from ..model.fields import read_metrics
from ..model.request import Request, parse_request
from ..model.results import Result
from ..topos import fit_request
from .measure.iperf import wait_until_listening
from .measure.verification import Verification, verify_all
from .network.adoption import ScenarioTopo, network_of
from .network.controllers import NoController
from .network.lab import Lab
from .network.links import GROUP, QosLink
from .network.machinery import Machinery
from .network.names import fits
from .network.switches import DomainSwitch
from .sandbox.isolation import switch_ipv6_off
from .sandbox.system import LabError, network_of_node, run, running


class Refused(Exception):
    """No path was found. The message is the reason, and `result` has the rest."""

    def __init__(self, result: Result) -> None:
        super().__init__(result.outcome.reason)
        self.result = result


class QosNet(Mininet):
    """Give a switch `domain=`, and a link TCLink's `bw`, `delay`, `jitter` and `loss`, a `cost`, or your `metrics`.

    It brings its own switches, links and controllers, so Mininet's arguments for those are ignored.

    out: a folder for the capture and logs, which are otherwise deleted.
    apps, scheme_files: Python files to load in every controller.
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
        **options: Any,
    ) -> None:
        self._metrics = dict(metrics or {})
        self._settings: dict[str, Any] = {
            "seed": seed,
            "measure": measure,
            "apps": [str(Path(file).resolve(strict=True)) for file in apps],
            "scheme_files": [str(Path(file).resolve(strict=True)) for file in scheme_files],
        }
        self._lab: Lab | None = None
        self._serials = count(1)
        self._link_metrics = read_metrics(self._metrics)
        self.machinery = Machinery(Path(out) if out else None, seed, isolated)
        self.machinery.stack.callback(self._end_shells)
        self.nameToNode: dict[str, Any] = {}
        atexit.register(self.stop)
        ours = {
            "switch": DomainSwitch,
            "link": QosLink,
            "controller": None,
            "inNamespace": False,
            "waitConnected": False,
        }
        inited, Mininet.inited = Mininet.inited, True  # skips Mininet's fixLimits, which changes the host's sysctls
        try:
            super().__init__(topo, **options | ours)
        except BaseException:
            self.stop()
            raise
        finally:
            Mininet.inited = inited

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

    def reserve(self, source: Any, destination: Any, **keys: Any) -> Result:
        """Set a path up. `keys` are a request's, as in a scenario. Raises Refused, or InputError for bad keys."""
        network = self.lab.network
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
        with self.machinery.inside():
            return verify_all(self.lab, current)

    def release(self, flow: Result) -> None:
        self.lab.release(flow)

    def addHost(self, name: str, cls: Any = None, **params: Any) -> Any:
        if not params.get("inNamespace", True) or cls is NAT:
            raise LabError(
                f"host {name}: QosNet keeps out of the machine's own network, so it has no NAT or root hosts"
            )
        with self.machinery.inside():
            host = super().addHost(name, cls, **params)
        with network_of_node(host):
            switch_ipv6_off()
        return host

    def addSwitch(self, name: str, cls: Any = None, **params: Any) -> Any:
        # Mininet would take the id from the digits in the name, where a1 and b1 collide.
        taken = {int(switch.dpid, 16) for switch in self.switches}
        dpid = (
            params.get("dpid")
            or f"{next(number for number in count(len(taken) + 1) if number not in taken) | 1 << 48:016x}"
        )
        bridge = name if fits(name, 0, suffix="") else f"qos-br{next(self._serials)}"
        ours = {"dpid": dpid, "bridge": bridge, "datapath": self.machinery.backend["datapath"]}
        with self.machinery.inside():
            return super().addSwitch(name, DomainSwitch, **params | ours)

    def addLink(
        self, node1: Any, node2: Any, port1: int | None = None, port2: int | None = None, cls: Any = None, **params: Any
    ) -> Any:
        nodes = [self[node] if isinstance(node, str) else node for node in (node1, node2)]
        ports = [node.newPort() if port is None else port for node, port in zip(nodes, (port1, port2))]
        for end, (node, port) in enumerate(zip(nodes, ports), 1):
            if not fits(node.name, port):
                params.setdefault(f"intfName{end}", f"qos-eth{next(self._serials)}")
        ours = {"delay_line": self.machinery.delay_line, "metrics": self._link_metrics}
        with self.machinery.inside():
            return super().addLink(*nodes, *ports, cls=QosLink, **params | ours)

    def addController(self, name: Any = "c0", controller: Any = None, **params: Any) -> Any:
        warn(f"*** QosNet starts one controller for each domain, and ignores {name}\n")
        return NoController(str(name))

    def start(self) -> None:
        if self._lab:
            return
        try:
            if not self.built:
                self.build()
            if isinstance(self.topo, ScenarioTopo):
                scenario, names = self.topo.scenario, self.topo.names
                network, schemes = scenario.network, {request.scheme for request in scenario.requests}
            else:
                network, schemes = network_of(self, self._metrics), set()
                names = {name: name for name in (*network.switches, *network.hosts)}
            self._lab = Lab(network, self, {name: self[node] for name, node in names.items()}, self.machinery)
            with self.machinery.inside():
                self._lab.start({**self._settings, "schemes": sorted(filter(None, schemes))})
        except BaseException:
            self.stop()
            raise

    def waitConnected(self, *_: object, **__: object) -> bool:
        """`start` has waited already."""
        return self._lab is not None

    def stop(self) -> None:
        atexit.unregister(self.stop)
        self._lab = None
        self.machinery.stack.close()

    def iperf(
        self,
        hosts: Any = None,
        l4Type: str = "TCP",
        udpBw: str = "10M",
        fmt: Any = None,
        seconds: int = 5,
        port: int = 5001,
    ) -> list[str]:
        """As Mininet's, but with iperf3, and without killing other iperf servers by name."""
        client, server = hosts or (self.hosts[0], self.hosts[-1])
        udp = ("--udp", "--bitrate", udpBw) if l4Type == "UDP" else ()
        output(f"*** Iperf: testing {l4Type} bandwidth between {client} and {server}\n")
        with running(
            "iperf3",
            "--server",
            "--one-off",
            "--port",
            port,
            node=server,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        ) as serving:
            wait_until_listening(server, port, serving)
            asking = ("--client", server.IP(), "--port", port, "--time", seconds, "--connect-timeout", 5000, "--json")
            totals = json.loads(run("iperf3", *asking, *udp, node=client))["end"]
        rates = [
            f"{totals.get(side, totals.get('sum'))['bits_per_second'] / 1e6:.2f} Mbits/sec"
            for side in ("sum_received", "sum_sent")
        ]
        results = [udpBw, *rates] if udp else rates
        output(f"*** Results: {results}\n")
        return results

    def _end_shells(self) -> None:
        with suppress(LabError, OSError), self.machinery.inside():
            run("ip", "link", "delete", "group", GROUP)
        for node in self.nameToNode.values():
            with suppress(OSError):
                node.terminate()
