"""A running network, and what can be asked of its controllers."""

import json
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from time import sleep
from typing import Any
from urllib.parse import quote

from ...model import changes
from ...model.errors import InputError
from ...model.fields import read_link_values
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
_NOTICE_WAIT_S, _SETTLE_WAIT_S = 5, 60


class Lab:
    """The real `World`: a Mininet network and its controllers. `network` and `nodes` follow every change."""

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
        """Start the lab, from inside the runtime's namespace. `settings` go into every controller's configuration."""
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

    def change(self, result: Result, /, **keys: object) -> Result:
        keys = self.network.completed_keys(result.request, keys)
        answer = self._keeper(result).call("PATCH", f"reservations/{quote(result.outcome.id)}", keys)
        self.make_queues()
        return self._result(self.network.named(answer["request"]) if answer["found"] else result.request, answer)

    def release(self, result: Result) -> None:
        keeper = self._keeper(result)
        with suppress(InputError):  # it has ended already
            keeper.call("DELETE", f"reservations/{quote(result.outcome.id)}")
        self.make_queues()

    def make_queues(self) -> None:
        """Wait for the queues, which follow the reservations by themselves a moment later."""
        for keeper in self.reconciler.keepers:
            keeper.catch_up()

    def reservations(self) -> list[tuple[Result, str]]:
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

    def apply(self, change: changes.Change) -> None:
        match change:
            case changes.LinkState(link, up):
                self.set_link(link := changes.link_now(self.network, link), up=up)
                # Or `settle` could find all quiet before the news has come.
                if late := self.reconciler.plane.wait_until_they_see(link.id, up, self._owners(link), _NOTICE_WAIT_S):
                    self.runtime.log(late)
            case changes.LinkValues(link, written, measure_delay):
                values = read_link_values(dict(written), "a link", self.network.metrics)
                self._revalue(link, values, measure_delay)
            case changes.ControllerState(name, up, silent=False):
                changes.require_domain(self.network, name)
                self.controllers[name].start() if up else self.controllers[name].kill()
            case changes.ControllerState() | changes.SessionState():
                raise InputError("the lab cannot cut a session or silence a controller; only the simulator can")
            case _:
                raise InputError(f"{change!r} is no change that a lab can make")

    def settle(self) -> None:
        if lacking := self.wait_until_quiet(_SETTLE_WAIT_S):
            raise LabError(f"the lab did not settle: {lacking}")
        self.make_queues()

    def wait(self, seconds: float) -> None:
        sleep(changes.seconds_in(seconds))

    def set_link(self, link: Link, *, up: bool) -> None:
        """Take a link down or up without a call to any controller, which may be frozen."""
        for way in (0, 1):
            device, node = self.interface(link, way), self.nodes[link.ends[way]]
            run("ip", "link", "set", "dev", device, "up" if up else "down", node=node)

    def interface(self, link: Link, direction: int) -> Any:
        """The Mininet interface by which traffic in this direction enters the link."""
        return self.reconciler.found.interfaces[link.ends[direction], link.ports[direction]]

    def wait_until_quiet(self, seconds: float) -> str:
        """Wait as `settle` does, but for so many seconds at most. Returns what still lacks, if anything."""
        return self.reconciler.wait_until_quiet(seconds)

    @contextmanager
    def probes_paused(self) -> Iterator[None]:
        """Pause the controllers' probes and audits, for a minute at most."""

        def pause(seconds: int) -> None:
            for controller in self.controllers.values():
                with suppress(LabError, InputError):  # it is stopped, or of an earlier release
                    controller.call("POST", f"pause?seconds={seconds}")

        pause(LONGEST_PAUSE_S)
        try:
            yield
        finally:
            pause(0)

    def _revalue(self, link: Link, values: Values, measure_delay: bool) -> None:
        link = changes.link_now(self.network, link)
        measured = {"delay": values["delay"]} if measure_delay and self._measure and "delay" in values else {}
        if told := dict(values.items() - measured.items()):
            self.reconciler.revalue(link, told)
            numbers = user_numbers(self.network.metrics, told)
            fields = {"bw" if name == "peak" else name: number for name, number in numbers.items()}
            for controller in self._owners(link):
                controller.call("POST", "reload")
                controller.call("PATCH", f"links/{link.id}", fields)  # an operator's value outlasts an unchanged one
        if measured:
            self.reconciler.revalue(link, measured)

    def _owners(self, link: Link) -> list[DomainController]:
        """The running controllers that know a link."""
        owners = (self.controllers[domain] for domain in set(map(self.network.domain_of, link.ends)))
        return [each for each in owners if each.is_running]

    def _keeper(self, result: Result) -> DomainController:
        """The controller that was asked, even if the host has left its domain since."""
        if not result.outcome.id:
            return self._source(result.request)
        return self._asked(next(name for name, each in self.network.domains.items() if each.asn == result.outcome.asn))

    def _source(self, request: Request) -> DomainController:
        return self._asked(self.network.host(request.source, "from").domain)

    def _asked(self, domain: str) -> DomainController:
        if self.controllers[domain].is_killed:
            raise changes.stopped(domain)
        return self.controllers[domain]

    def _result(self, request: Request, answer: dict[str, Any]) -> Result:
        def parts_of(path: str) -> dict[str, Part]:
            alive = {name: each for name, each in self.controllers.items() if each.is_running and path}
            return {name: Part.from_json(each.call("GET", f"parts/{path}")) for name, each in alive.items()}

        return Result.gather(self.network, request, Outcome.from_json(answer, self.network.metrics), parts_of)

    def admit_visitors(self) -> None:
        """Write down the nodes and addresses that `exec` needs. Only for a lab in private namespaces."""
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
