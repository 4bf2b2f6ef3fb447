"""A running network, and what can be asked of its controllers."""

import json
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any
from urllib.parse import quote

from ...model.errors import InputError
from ...model.metrics import Values, user_numbers
from ...model.network import LONGEST_PAUSE_S, Link, Network
from ...model.request import Request
from ...model.results import Outcome, Part, Result
from ..sandbox.system import LabError, run
from ..sandbox.visitors import DIRECTORY
from .adoption import ScenarioTopo, Survey, name_of
from .controllers import DomainController
from .reconciler import Reconciler
from .runtime import Runtime

_FIRST_METER = 1001


class Lab:
    """`network` is what the Mininet network is known to have at first. It and `nodes` follow every change."""

    def __init__(self, network: Network, net: Any, nodes: dict[str, Any], runtime: Runtime) -> None:
        self.net = net
        self.runtime = runtime
        self.reconciler = Reconciler(net, Survey(network, nodes), runtime)
        self.controllers, self.capture = self.reconciler.plane.controllers, self.reconciler.plane.capture

    @property
    def network(self) -> Network:
        return self.reconciler.found.network

    @property
    def nodes(self) -> dict[str, Any]:
        """The Mininet switches and hosts, by their names in the network."""
        return self.reconciler.found.nodes

    @property
    def backend(self) -> dict[str, str]:
        return {**self.runtime.backend, "ryu": self.reconciler.plane.ryu}

    def start(self, settings: dict[str, Any]) -> None:
        """Call it inside the machinery's namespace. `settings` go into every controller's configuration."""
        self._measure = settings["measure"]
        self.reconciler.start({"queues": "source-mac", "first_meter": _FIRST_METER, **settings})

    def is_connected(self, switch: Any) -> bool:
        controller = self.controllers[self.network.domain_of(name := name_of(switch))]
        return controller.is_running and bool(controller.call("GET", "status")["switches"][name])

    def reserve(self, request: Request, *, hold_only: bool = False) -> Result:
        self.reconciler.refresh()
        fields = self.network.addressed(request).to_fields(self.network.metrics)
        answer = self._source(request).call("POST", f"reservations?hold={hold_only}", fields)
        self.wait_until_quiet(1)  # some schemes send their last messages after the answer
        self.make_queues()
        return self._result(request, answer)

    def confirm(self, held: Result) -> Result:
        answer = self._keeper(held).call("POST", f"reservations/{quote(held.outcome.id)}/confirm")
        self.make_queues()
        return self._result(held.request, answer)

    def modify(self, result: Result, changes: dict[str, Any]) -> Result:
        answer = self._keeper(result).call("PATCH", f"reservations/{quote(result.outcome.id)}", changes)
        self.make_queues()
        return self._result(self.network.named(answer["request"]) if answer["found"] else result.request, answer)

    def release(self, result: Result) -> None:
        self._keeper(result).call("DELETE", f"reservations/{quote(result.outcome.id)}")
        self.make_queues()

    def make_queues(self) -> None:
        """Queues follow the reservations by themselves, a moment later. This waits for them."""
        for keeper in self.reconciler.keepers:
            keeper.catch_up()

    def reservations(self) -> list[tuple[Result, str]]:
        """Every domain's reservations with their states, the REST API's too, but not routers' own policies."""
        listed = []
        self.reconciler.refresh()
        for controller in (each for each in self.controllers.values() if each.is_running):
            for entry in controller.call("GET", "reservations")["reservations"]:
                if entry.get("pushed", True):
                    listed.append((self._result(self.network.named(entry["request"]), entry), entry["state"]))
        return listed

    def policies(self, router: str) -> dict[str, dict[str, Any]]:
        """A router's policies by name, as its controller's status lists them. An installed one has a `result`."""
        host = self.network.host(router)
        controller = self.controllers[host.domain]
        listed = [each for each in controller.call("GET", "status")["policies"] if each["router"] == host.address]
        entries = {each["id"]: each for each in controller.call("GET", "reservations")["reservations"]}
        for policy in listed:
            if (entry := entries.get(policy["reservation"])) and entry["state"] == "installed":
                ends = {key: entry["request"][key] for key in ("from", "to")}
                policy["result"] = self._result(self.network.named(ends), entry)
        return {policy["name"]: policy for policy in listed}  # FRR names one only once it has a path, or has given up

    def push(self, result: Result, router: str) -> dict[str, Any]:
        """Give a reservation to a router. The answer has its `label`, or the `reason` why not."""
        body = {"router": self.network.host(router).address}
        return self._keeper(result).call("POST", f"reservations/{quote(result.outcome.id)}/push", body)

    def change_link(self, link: Link, values: Values) -> None:
        """Reshape a link both ways. Its controllers are told of all but the delay, which is theirs to measure."""
        for way in (0, 1):
            link.values[way].update(values)
            with self.runtime.inside():
                self.interface(link, way).revalue(values)
        told = {name: value for name, value in values.items() if name != "delay" or not self._measure}
        fields = {
            "bw" if name == "peak" else name: each for name, each in user_numbers(self.network.metrics, told).items()
        }
        for domain in set(map(self.network.domain_of, link.ends)):
            self.controllers[domain].call("PATCH", f"links/{link.id}", fields)

    def set_link(self, link: Link, *, up: bool) -> None:
        for way in (0, 1):
            device, node = self.interface(link, way), self.nodes[link.ends[way]]
            run("ip", "link", "set", "dev", device, "up" if up else "down", node=node)

    def interface(self, link: Link, direction: int) -> Any:
        """The Mininet interface by which traffic in this direction enters the link."""
        return self.reconciler.found.interfaces[link.ends[direction], link.ports[direction]]

    def wait_until_quiet(self, seconds: float) -> str:
        """Until every session and switch is up and no message is on its way. Returns what still lacks, if any."""
        return self.reconciler.wait_until_quiet(seconds)

    @contextmanager
    def probes_paused(self) -> Iterator[None]:
        """The controllers leave their switches in peace, for a minute at most."""

        def pause(seconds: int) -> None:
            for controller in self.controllers.values():
                with suppress(LabError, InputError):  # it is stopped, or of an earlier release
                    controller.call("POST", f"pause?seconds={seconds}")

        pause(LONGEST_PAUSE_S)
        try:
            yield
        finally:
            pause(0)

    def _keeper(self, result: Result) -> DomainController:
        """The controller that was asked, even if the host has left its domain since."""
        return next(each for each in self.controllers.values() if each.ted.domain.asn == result.outcome.asn)

    def _source(self, request: Request) -> DomainController:
        return self.controllers[self.network.host(request.source, "from").domain]

    def _result(self, request: Request, answer: dict[str, Any]) -> Result:
        def parts_of(path: str) -> dict[str, Part]:
            alive = {name: each for name, each in self.controllers.items() if each.is_running and path}
            return {name: Part.from_json(each.call("GET", f"parts/{path}")) for name, each in alive.items()}

        return Result.gather(self.network, request, Outcome.from_json(answer, self.network.metrics), parts_of)

    def admit_visitors(self) -> None:
        """Leave word of what `exec` needs to know. Only for a lab in private namespaces."""
        nodes = {node.name: node.pid for node in self.net.values()} | {
            name: node.pid for name, node in self.nodes.items()
        }
        environment = {
            **self.runtime.switches.environment,
            "INTERQOS_TOKEN": self.reconciler.plane.token,
            **{f"INTERQOS_API_{each.name.removeprefix('pce')}": each.url for each in self.controllers.values()},
        }
        hosts = {name: host.address for name, host in self.network.hosts.items()}
        os.environ.update(environment)
        scenario = self.net.topo.scenario.name if isinstance(self.net.topo, ScenarioTopo) else ""
        directory = {"scenario": scenario, "nodes": nodes, "hosts": hosts, "environment": environment}
        DIRECTORY.write_text(json.dumps(directory))
