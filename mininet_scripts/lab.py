"""A scenario's network, running: Mininet, Open vSwitch, tc links and one controller for each domain."""

import json
import os
import resource
import secrets
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path
from time import monotonic, sleep
from typing import Any
from urllib.parse import quote

from mininet.net import Mininet

from ..pcap_analysis import CAPTURE_MODULE
from ..routing.metrics import Values, user_numbers
from ..routing.network import Link, Network
from ..routing.request import Request
from ..routing.results import Outcome, Part, Result
from . import openvswitch
from .controllers import DomainController, connect
from .delay_line import DelayLine
from .isolation import STATE, switch_ipv6_off
from .links import QosLink
from .names import node_names
from .prerequisites import probe_kernel
from .shaping import Shape
from .system import LabError, network_of, run, running
from .visitors import DIRECTORY

MOST_NODES = 1000
_READY_WAIT_S = 180


class Lab:
    """Use it as a context manager, after `isolation.isolate`. `out` gets control.pcap and the logs."""

    def __init__(
        self, network: Network, out: Path, schemes: list[str] | None = None, seed: int = 0, measure: bool = True
    ) -> None:
        if len(network.switches) + len(network.hosts) + len(network.domains) > MOST_NODES:
            raise LabError(f"the lab takes {MOST_NODES} switches, hosts and domains at most; `route` takes more")
        self.network = network
        self.capture = out / "control.pcap"
        self.nodes: dict[str, Any] = {}  # switches and hosts, by their names in the scenario
        self.controllers: dict[str, DomainController] = {}
        self.links: list[QosLink] = []  # by link id
        self.delay_line: DelayLine | None = None
        self.backend: dict[str, str] = {}
        self._logs = out / "logs"
        self._measure = measure
        self._settings: dict[str, object] = {"schemes": schemes or [], "seed": seed, "measure": measure}
        self._seed = seed
        self._token = secrets.token_urlsafe()
        self._stack = ExitStack()

    def __enter__(self) -> "Lab":
        try:
            self._start()
        except BaseException:
            self._stack.close()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    def reserve(self, request: Request, *, hold_only: bool = False) -> Result:
        fields = self.network.addressed(request).to_fields(self.network.metrics)
        answer = self._source(request).call("POST", f"reservations?hold={hold_only}", fields)
        self.wait_until_quiet(1)  # some schemes send their last messages after the answer
        return self._result(request, answer)

    def confirm(self, held: Result) -> Result:
        answer = self._source(held.request).call("POST", f"reservations/{quote(held.outcome.id)}/confirm")
        return self._result(held.request, answer)

    def release(self, result: Result) -> None:
        self._source(result.request).call("DELETE", f"reservations/{quote(result.outcome.id)}")

    def reservations(self) -> list[tuple[Result, str]]:
        """Every domain's reservations with their states, those made through the REST API too."""
        listed = []
        for controller in self.controllers.values():
            for entry in controller.call("GET", "reservations")["reservations"]:
                request = self.network.named(entry["request"])
                listed.append((self._result(request, entry), entry["state"]))
        return listed

    def change_link(self, link: Link, values: Values) -> None:
        """Reshape a link both ways. Its controllers are told of all but the delay, which is theirs to measure."""
        for way in (0, 1):
            link.values[way].update(values)
            intf = self.interface(link, way)
            intf.config(shape=Shape.of(link.values[way], "peak" in values or intf.params["shape"].rate is not None))
        told = {name: value for name, value in values.items() if name != "delay" or not self._measure}
        fields = {
            "bw" if name == "peak" else name: each for name, each in user_numbers(self.network.metrics, told).items()
        }
        for domain in set(map(self.network.domain_of, link.ends)):
            self.controllers[domain].call("PATCH", f"links/{link.id}", fields)

    def set_link(self, link: Link, *, up: bool) -> None:
        for way in (0, 1):
            run(
                "ip",
                "link",
                "set",
                "dev",
                self.interface(link, way),
                "up" if up else "down",
                node=self.nodes[link.ends[way]],
            )

    def interface(self, link: Link, direction: int) -> Any:
        """The Mininet interface by which traffic in this direction enters the link."""
        return self.links[link.id].intf2 if direction else self.links[link.id].intf1

    def wait_until_quiet(self, seconds: float) -> str:
        """Until every session and switch is up and no message is on its way. Returns what still lacks, if any."""
        deadline, before, lacking = monotonic() + seconds, None, ""
        while monotonic() < deadline:
            for controller in self.controllers.values():
                controller.require_running()
            try:
                states = [controller.call("GET", "status") for controller in self.controllers.values()]
            except LabError as error:
                lacking = str(error)
            else:
                self.backend["ryu"] = states[0]["ryu"]
                lacking = _unready(states)
                if not lacking and states == before:
                    return ""
                before = states
            sleep(0.05)
        return lacking or "messages are still on their way"

    def _source(self, request: Request) -> DomainController:
        return self.controllers[self.network.host(request.source, "from").domain]

    def _result(self, request: Request, answer: dict[str, Any]) -> Result:
        parts = {
            name: Part.from_json(controller.call("GET", f"parts/{answer['id']}"))
            for name, controller in self.controllers.items()
        }
        return Result(self.network, request, Outcome.from_json(answer, self.network.metrics), parts)

    def _start(self) -> None:
        kernel = probe_kernel()
        if kernel.lacks:
            raise LabError(f"this kernel lacks {kernel.lacks}, which the lab needs; `route` needs neither")
        self.backend.update(
            delay="netem" if kernel.netem else "delay-line", datapath="kernel" if kernel.datapath else "user"
        )
        _, most_files = resource.getrlimit(resource.RLIMIT_NOFILE)
        resource.setrlimit(resource.RLIMIT_NOFILE, (min(most_files, 65536), most_files))
        self._logs.mkdir(parents=True, exist_ok=True)
        switches = openvswitch.OpenVSwitch(self._stack, self._logs)
        self.delay_line = None if kernel.netem else DelayLine(self._stack, self._seed)
        Mininet.inited = True  # skips Mininet's fixLimits, which changes the host's sysctls
        self.net = Mininet(controller=None, switch=openvswitch.DomainSwitch, link=QosLink, build=False)
        node_name, controller_name = node_names(self.network)
        self._start_control_plane(controller_name)
        self._build_data_plane(node_name)
        self.net.start()
        for name in self.network.hosts:
            run("ip", "route", "add", "default", "dev", self.nodes[name].defaultIntf(), node=self.nodes[name])
        if lacking := self.wait_until_quiet(_READY_WAIT_S):
            raise LabError(f"the lab did not settle within {_READY_WAIT_S} s: {lacking}")
        switches.widen_send_buffers()
        self._publish()

    def _start_control_plane(self, names: dict[str, str]) -> None:
        for name, known in self.network.slices.items():
            self.controllers[name] = _without_ipv6(
                self.net.addController(names[name], DomainController, known=known, token=self._token)
            )
        watched = [f"{os.getpid()}:{controller.management}" for controller in self.controllers.values()]
        delays = self.network.control_delays
        for first, second in delays:
            if first < second:
                ends = self.controllers[first], self.controllers[second]
                shapes = [Shape(delay_s=delays[pair] / 1e9) for pair in ((first, second), (second, first))]
                link = self._add_link(*ends, *shapes, may_change=False)
                connect(ends[0], link.intf1.name, ends[0].address, ends[1].address)
                connect(ends[1], link.intf2.name, ends[1].address, ends[0].address)
                watched.append(f"{ends[0].pid}:{link.intf1.name}")
        command = (sys.executable, "-m", CAPTURE_MODULE, self.capture.absolute(), *watched)
        errors = self._stack.enter_context((self._logs / "capture.log").open("w"))
        capture = self._stack.enter_context(running(*command, cwd=STATE, stdout=subprocess.PIPE, stderr=errors))
        if not capture.stdout or not capture.stdout.readline():
            raise LabError(f"the capture did not start; see {errors.name}")
        for controller in self.controllers.values():
            controller.launch(self._stack, self._logs, self._settings)

    def _build_data_plane(self, names: dict[str, str]) -> None:
        network = self.network
        for name, switch in network.switches.items():
            self.nodes[name] = self.net.addSwitch(
                names[name],
                dpid=f"{switch.dpid:016x}",
                controller=self.controllers[switch.domain],
                datapath=self.backend["datapath"],
            )
        for name, host in network.hosts.items():
            self.nodes[name] = _without_ipv6(self.net.addHost(names[name], ip=f"{host.address}/32", mac=host.mac))
        for link in network.links:
            ends, access = [self.nodes[end] for end in link.ends], network.is_access(link)
            ports = {"port1": 0 if access else link.ports[0], "port2": link.ports[1]}
            shapes = map(Shape.of, link.values, link.shaped)
            self.links.append(self._add_link(*ends, *shapes, may_change=not access, **ports))

    def _add_link(self, first: Any, second: Any, *shapes: Shape, may_change: bool, **ports: int) -> QosLink:
        line = self.delay_line if may_change or any(shape.impaired for shape in shapes) else None
        ends = {"params1": {"shape": shapes[0]}, "params2": {"shape": shapes[1]}}
        link: QosLink = self.net.addLink(first, second, delay_line=line, **ends, **ports)
        return link

    def _publish(self) -> None:
        """What `exec` needs to know."""
        nodes = {node.name: node.pid for node in self.net.values()} | {
            name: node.pid for name, node in self.nodes.items()
        }
        environment = {
            **openvswitch.ENVIRONMENT,
            "INTERQOS_TOKEN": self._token,
            **{f"INTERQOS_API_{each.name.removeprefix('pce')}": each.url for each in self.controllers.values()},
        }
        hosts = {name: host.address for name, host in self.network.hosts.items()}
        os.environ.update(environment)
        DIRECTORY.write_text(json.dumps({"nodes": nodes, "hosts": hosts, "environment": environment}))


def _without_ipv6(node: Any) -> Any:
    with network_of(node):
        switch_ipv6_off()
    return node


def _unready(states: list[dict[str, Any]]) -> str:
    for state in states:
        if absent := [name for kind in ("switches", "neighbours") for name, up in state[kind].items() if not up]:
            return f"domain {state['domain']} has no connection with {', '.join(absent)}"
        if state["busy"]:
            return f"domain {state['domain']} is still busy"
    in_flight = sum(state["bytes_sent"] - state["bytes_received"] for state in states)
    return "messages are still on their way" if in_flight else ""
