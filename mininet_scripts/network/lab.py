"""A running network's control plane: one controller for each domain, and what can be asked of them."""

import json
import os
import secrets
import subprocess
import sys
from collections.abc import Callable
from time import monotonic, sleep
from typing import Any
from urllib.parse import quote

from ...model.metrics import Values, user_numbers
from ...model.network import Link, Network
from ...model.request import Request
from ...model.results import Outcome, Part, Result
from ...pcap_analysis import CAPTURE_MODULE
from ..sandbox.isolation import switch_ipv6_off
from ..sandbox.system import LabError, network_of_node, run, running
from ..sandbox.visitors import DIRECTORY
from .controllers import DomainController, connect
from .delay_line import FLOOD_HEADER, FLOOD_WORD
from .links import QosLink
from .machinery import Machinery
from .names import controller_names
from .queueing.keeper import QueueKeeper
from .queueing.shaping import Shape
from .switches import configure

_READY_WAIT_S = 180


class Lab:
    """`nodes` are the Mininet switches and hosts, by their names in the network."""

    def __init__(self, network: Network, net: Any, nodes: dict[str, Any], machinery: Machinery) -> None:
        self.network = network
        self.net = net
        self.nodes = nodes
        self.machinery = machinery
        self.backend = dict(machinery.backend)
        self.capture = machinery.out / "control.pcap"
        self.controllers: dict[str, DomainController] = {}
        self._keepers: list[QueueKeeper] = []
        self._token = secrets.token_urlsafe()

    def start(self, settings: dict[str, Any]) -> None:
        """Call it inside the machinery's namespace. `settings` go into every controller's configuration."""
        self._measure = settings["measure"]
        self._start_control_plane(settings)
        targets = {name: f"tcp:{each.address}:{each.port}" for name, each in self.controllers.items()}
        switches = {self.nodes[name]: targets[each.domain] for name, each in self.network.switches.items()}
        configure([switch.creation() for switch in switches])
        for host in map(self.nodes.__getitem__, self.network.hosts):
            run("ip", "route", "replace", "default", "dev", host.defaultIntf(), node=host)
        self._require(self._wait_until(lambda _: "", _READY_WAIT_S))  # a switch that calls too early waits a second
        configure([switch.connection(target) for switch, target in switches.items()])
        self._require(self.wait_until_quiet(_READY_WAIT_S))
        for link in self.network.links[:1]:  # the userspace datapath makes its sending socket for its first frame
            sending = f"packet={FLOOD_HEADER.hex()}{FLOOD_WORD.hex()} in_port=controller actions={link.ports[1]}"
            run("ovs-ofctl", "-O", "OpenFlow13", "packet-out", self.nodes[link.ends[1]].bridge, sending)
        self.machinery.switches.widen_buffers()
        for controller in self.controllers.values():
            self._keepers.append(keeper := QueueKeeper(controller, self._sending_end))
            self.machinery.stack.callback(keeper.stop)
            keeper.start()

    def reserve(self, request: Request, *, hold_only: bool = False) -> Result:
        fields = self.network.addressed(request).to_fields(self.network.metrics)
        answer = self._source(request).call("POST", f"reservations?hold={hold_only}", fields)
        self.wait_until_quiet(1)  # some schemes send their last messages after the answer
        self.make_queues()
        return self._result(request, answer)

    def confirm(self, held: Result) -> Result:
        answer = self._source(held.request).call("POST", f"reservations/{quote(held.outcome.id)}/confirm")
        self.make_queues()
        return self._result(held.request, answer)

    def modify(self, result: Result, changes: dict[str, Any]) -> Result:
        answer = self._source(result.request).call("PATCH", f"reservations/{quote(result.outcome.id)}", changes)
        self.make_queues()
        return self._result(self.network.named(answer["request"]) if answer["found"] else result.request, answer)

    def release(self, result: Result) -> None:
        self._source(result.request).call("DELETE", f"reservations/{quote(result.outcome.id)}")

    def make_queues(self) -> None:
        """Queues follow the reservations by themselves, a moment later. This waits for them."""
        for keeper in self._keepers:
            keeper.catch_up()

    def reservations(self) -> list[tuple[Result, str]]:
        """Every domain's reservations with their states, those made through the REST API too."""
        listed = []
        for controller in (each for each in self.controllers.values() if each.is_running):
            for entry in controller.call("GET", "reservations")["reservations"]:
                request = self.network.named(entry["request"])
                listed.append((self._result(request, entry), entry["state"]))
        return listed

    def change_link(self, link: Link, values: Values) -> None:
        """Reshape a link both ways. Its controllers are told of all but the delay, which is theirs to measure."""
        for way in (0, 1):
            link.values[way].update(values)
            intf = self.interface(link, way)
            intf.config(shape=Shape.of(link.values[way], "peak" in values or intf.shape.rate is not None))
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
        return (
            self.nodes[link.ends[direction]].defaultIntf()
            if link.ends[direction] in self.network.hosts
            else self.nodes[link.ends[direction]].intfs[link.ports[direction]]
        )

    def wait_until_quiet(self, seconds: float) -> str:
        """Until every session and switch is up and no message is on its way. Returns what still lacks, if any."""
        before: list[dict[str, Any]] = []

        def restless(states: list[dict[str, Any]]) -> str:
            moving, before[:] = states != before, states
            return _unready(states) or ("messages are still on their way" if moving else "")

        # Two equal readings, further apart than any control link is long, show that nothing is on its way.
        return self._wait_until(restless, seconds, max(self.network.control_delays.values(), default=0) / 1e9)

    def _require(self, lacking: str) -> None:
        if lacking:
            raise LabError(f"the lab did not come up: {lacking}")

    def _wait_until(self, lacks: Callable[[list[dict[str, Any]]], str], seconds: float, pause_s: float = 0) -> str:
        deadline, lacking = monotonic() + seconds, "the controllers were not asked"
        while monotonic() < deadline:
            if stopped := [each.last_words() for each in self.controllers.values() if not each.is_running]:
                return stopped[0]
            try:
                states = [controller.call("GET", "status") for controller in self.controllers.values()]
            except LabError as error:
                lacking = str(error)
            else:
                self.backend["ryu"] = states[0]["ryu"]
                if not (lacking := lacks(states)):
                    break
            sleep(0.03 + pause_s)
        return lacking

    def _sending_end(self, node: str, link_id: int) -> tuple[Any, bool]:
        link = self.network.links[link_id]
        return self.interface(link, link.ends.index(node)), node in self.network.hosts

    def _source(self, request: Request) -> DomainController:
        return self.controllers[self.network.host(request.source, "from").domain]

    def _result(self, request: Request, answer: dict[str, Any]) -> Result:
        def parts_of(path: str) -> dict[str, Part]:
            alive = {name: each for name, each in self.controllers.items() if each.is_running and path}
            return {name: Part.from_json(each.call("GET", f"parts/{path}")) for name, each in alive.items()}

        return Result.gather(self.network, request, Outcome.from_json(answer, self.network.metrics), parts_of)

    def _start_control_plane(self, settings: dict[str, Any]) -> None:
        machinery, delays = self.machinery, self.network.control_delays
        for domain, name in controller_names(self.network, set(self.net)).items():
            controller = DomainController(
                name, known=self.network.slices[domain], token=self._token, machinery=machinery
            )
            self.controllers[domain] = self.net.nameToNode[name] = controller
            self.net.controllers.append(controller)
            with network_of_node(controller):
                switch_ipv6_off()
        watched = [f"{self.net.switches[0].pid}:{each.management}" for each in self.controllers.values()]
        for first, second in delays:
            if first < second:
                ends = self.controllers[first], self.controllers[second]
                out, back = (
                    {"shape": Shape(delay_s=delays[pair] / 1e9)} for pair in ((first, second), (second, first))
                )
                link = QosLink(*ends, delay_line=machinery.delay_line, params1=out, params2=back)
                connect(ends[0], link.intf1.name, ends[0].address, ends[1].address)
                connect(ends[1], link.intf2.name, ends[1].address, ends[0].address)
                watched.append(f"{ends[0].pid}:{link.intf1.name}")
        command = (sys.executable, "-m", CAPTURE_MODULE, self.capture, *watched)
        errors = machinery.stack.enter_context((machinery.logs / "capture.log").open("w"))
        capture = machinery.stack.enter_context(running(*command, cwd="/", stdout=subprocess.PIPE, stderr=errors))
        if not capture.stdout or not capture.stdout.readline():
            raise LabError(f"the capture did not start; see {errors.name}")
        for controller in self.controllers.values():
            controller.launch({"queues": "source-mac", **settings})

    def admit_visitors(self) -> None:
        """Leave word of what `exec` needs to know. Only for a lab in private namespaces."""
        nodes = {node.name: node.pid for node in self.net.values()} | {
            name: node.pid for name, node in self.nodes.items()
        }
        environment = {
            **self.machinery.switches.environment,
            "INTERQOS_TOKEN": self._token,
            **{f"INTERQOS_API_{each.name.removeprefix('pce')}": each.url for each in self.controllers.values()},
        }
        hosts = {name: host.address for name, host in self.network.hosts.items()}
        os.environ.update(environment)
        DIRECTORY.write_text(json.dumps({"nodes": nodes, "hosts": hosts, "environment": environment}))


def _unready(states: list[dict[str, Any]]) -> str:
    for state in states:
        if absent := [name for kind in ("switches", "neighbours") for name, up in state[kind].items() if not up]:
            return f"domain {state['domain']} has no connection with {', '.join(absent)}"
        if state["busy"]:
            return f"domain {state['domain']} is still busy"
    return ""
