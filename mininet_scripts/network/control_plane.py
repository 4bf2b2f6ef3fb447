"""One controller for each domain, the links between them, and the capture of what they say."""

import secrets
import subprocess
import sys
from collections.abc import Callable
from time import monotonic, sleep
from typing import Any

from ...model.lab_folder import CAPTURE
from ...model.network import Host, Network
from ...pcap_analysis import CAPTURE_MODULE
from ..sandbox.isolation import switch_ipv6_off
from ..sandbox.system import LabError, network_of_node, run, running
from .adoption import name_of
from .classes.links import QosLink
from .controllers import DomainController, connect
from .names import controller_names
from .queueing.shaping import Shape
from .runtime import Runtime

States = list[dict[str, Any]]


class ControlPlane:
    def __init__(self, net: Any, runtime: Runtime) -> None:
        self.controllers: dict[str, DomainController] = {}
        self.token = secrets.token_urlsafe()
        self.capture = runtime.out / CAPTURE
        self.ryu = ""
        self._net, self._runtime = net, runtime
        self._links: dict[tuple[str, str], Any] = {}  # the interface by which one domain sends to another
        self._longest_link_s = 0.0
        self._capturing: subprocess.Popen[str] | None = None

    def extend(self, network: Network, settings: dict[str, Any]) -> list[DomainController]:
        """Make the controllers and control links that the network lacks, and return the new controllers."""
        new, watched, delays = [], [], network.control_delays
        for domain, name in controller_names(network, set(self._net.nameToNode)).items():
            if domain not in self.controllers:
                ted = network.slices[domain]
                new.append(controller := DomainController(name, ted=ted, token=self.token, runtime=self._runtime))
                self.controllers[domain] = self._net.nameToNode[name] = controller
                self._net.controllers.append(controller)
                watched.append(f"{self._runtime.switches.pid}:{controller.management}")
                with network_of_node(controller):
                    switch_ipv6_off()
        for pair, delay_ns in delays.items():
            if pair not in self._links:
                watched.append(self._join(*pair, delays))
            if self._links[pair].shape != (shape := Shape(delay_s=delay_ns / 1e9)):
                self._links[pair].reshape(shape)
        self._longest_link_s = max(delays.values(), default=0) / 1e9
        routers = {each: [host for host in each.ted.hosts if host.name in settings.get("routers", ())] for each in new}
        watched += [self._admit(controller, host) for controller, hosts in routers.items() for host in hosts]
        self._capture(watched)
        for controller, hosts in routers.items():
            controller.launch(settings | {"routers": [host.address for host in hosts]})
        return new

    def wait_until_they_answer(self, seconds: float) -> str:
        return self._wait_until(lambda _: "", seconds)

    def wait_until_they_see(self, link: int, up: bool, controllers: list[DomainController], seconds: float) -> str:
        """Wait until these controllers have heard from their switches that a link is up, or down."""

        def unaware(_: States) -> str:
            arcs = (arc for each in controllers for arc in each.call("GET", "links")["links"] if arc["id"] == link)
            return "" if all(arc["up"] == up for arc in arcs) else f"link {link} is still {'down' if up else 'up'}"

        return self._wait_until(unaware, seconds)

    def wait_until_quiet(self, seconds: float, stopped_switches: set[str]) -> str:
        """Wait until every session and switch is up and no message is on its way. Returns what still lacks."""
        before: States = []
        killed = {name for name, each in self.controllers.items() if each.is_killed}

        def restless(states: States) -> str:
            moving, before[:] = states != before, states
            return _unready(states, stopped_switches, killed) or ("messages are still on their way" if moving else "")

        # Two equal readings, further apart than any control link is long, show that nothing is on its way.
        return self._wait_until(restless, seconds, self._longest_link_s)

    def _wait_until(self, lacks: Callable[[States], str], seconds: float, pause_s: float = 0) -> str:
        controllers = [each for each in self.controllers.values() if not each.is_killed]
        deadline, lacking = monotonic() + seconds, "the controllers were not asked"
        while monotonic() < deadline:
            if stopped := [each.last_words() for each in controllers if not each.is_running]:
                return stopped[0]
            try:
                states = [controller.call("GET", "status") for controller in controllers]
                self.ryu = states[0]["ryu"] if states else self.ryu
                if not (lacking := lacks(states)):
                    break
            except LabError as error:
                lacking = str(error)
            sleep(0.03 + pause_s)
        return lacking

    def _join(self, first: str, second: str, delays: dict[tuple[str, str], int]) -> str:
        ends, pairs = (self.controllers[first], self.controllers[second]), ((first, second), (second, first))
        out, back = ({"shape": Shape(delay_s=delays[pair] / 1e9)} for pair in pairs)
        link = QosLink(*ends, delay_line=self._runtime.delay_line, params1=out, params2=back)
        self._links.update(zip(pairs, (link.intf1, link.intf2)))
        connect(ends[0], link.intf1.name, ends[0].address, ends[1].address)
        connect(ends[1], link.intf2.name, ends[1].address, ends[0].address)
        return f"{ends[0].pid}:{link.intf1.name}"

    def _admit(self, controller: DomainController, router: Host) -> str:
        """Give a router a link of its own to its controller."""
        node = next(each for each in self._net.hosts if name_of(each) == router.name)
        device = f"r{router.mac[6:].replace(':', '')}"
        run(*f"ip link add {device} netns {controller.pid} type veth peer name pcep netns {node.pid}".split())
        connect(controller, device, controller.address, router.address)
        connect(node, "pcep", router.address, controller.address)
        return f"{controller.pid}:{device}"

    def _capture(self, places: list[str]) -> None:
        stack, log = self._runtime.stack, self._runtime.log_file("capture")
        if self._capturing is None:
            pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": stack.enter_context(log.open("w"))}
            command = (sys.executable, "-m", CAPTURE_MODULE, self.capture, *places)
            self._capturing = stack.enter_context(running(*command, cwd="/", **pipes))
        elif places:
            print(*places, file=self._capturing.stdin, flush=True)
        else:
            return
        if not self._capturing.stdout or not self._capturing.stdout.readline():
            raise LabError(f"the capture did not start; see {log}")


def _unready(states: States, stopped_switches: set[str], killed: set[str]) -> str:
    for state in states:
        absent = [name for name, up in state["switches"].items() if not up and name not in stopped_switches]
        if absent := absent or [name for name, up in state["neighbours"].items() if not up and name not in killed]:
            return f"domain {state['domain']} has no connection with {', '.join(absent)}"
        if state["busy"]:
            return f"domain {state['domain']} is still busy"
    return ""
