"""A domain's controller as the lab sees it: a Mininet node, a process, and a REST API."""

import json
import os
import subprocess
import sys
from dataclasses import asdict
from http.client import HTTPConnection, HTTPException
from typing import Any

from mininet.node import Controller

from ...model.errors import InputError
from ...model.network import OPENFLOW_PORT, DomainSlice
from ..sandbox.system import LabError, favour, run, running
from .runtime import Runtime

API_PORT = 8080
LAB_ADDRESS = "198.19.255.254"  # where the switches and the lab's own tools are, as controllers see it

_ANSWER_WAIT_S = 600


class DomainController(Controller):
    """A domain's controller. INTERQOS_CONTROLLER_PYTHON runs it in another environment, such as one with Ryu 4.34."""

    def __init__(self, name: str, *, ted: DomainSlice, token: str, runtime: Runtime) -> None:
        self._runtime = runtime
        self._config, self._log = runtime.state / f"{name}.json", runtime.log_file(name)
        self.ted = ted
        self.address = ted.domain.address
        self.url = f"http://{self.address}:{API_PORT}"
        self.management = f"mgmt.{ted.domain.address.split('.', 2)[2]}"
        self._token = token
        self.is_killed = False  # on purpose, so that nobody waits for it
        super().__init__(name, inNamespace=True, ip=self.address, port=OPENFLOW_PORT)
        run("ip", "link", "add", self.management, "type", "veth", "peer", "name", "mgmt", "netns", self.pid)
        connect(None, self.management, LAB_ADDRESS, self.address)
        connect(self, "mgmt", self.address, LAB_ADDRESS)

    def checkListening(self) -> None:
        """Mininet's check for a busy port is needless: nothing can be listening in a new namespace."""

    def IP(self, intf: Any = None) -> str:
        return self.address

    def launch(self, settings: dict[str, object]) -> None:
        place = {"version": 1, "api_host": self.address, "api_port": API_PORT, "state": f"{self.name}.sqlite"}
        self._settings = {**place, **settings}
        self._write_config()
        self._log.write_text("")
        self.start()

    def learn(self, ted: DomainSlice, renumbered: dict[str, str], *, reload: bool = True) -> None:
        """Write a new slice into the configuration. A stopped controller finds it there when it starts."""
        before, self.ted = self.ted, ted
        if ted != before or renumbered:
            self._write_config()
            if reload and self.is_running:
                self.call("POST", "reload", {"renumbered": renumbered})

    def _write_config(self) -> None:
        self._config.write_text(json.dumps({**self._settings, "slice": asdict(self.ted)}))

    def stop(self, *_: object, **__: object) -> None:
        if self.is_running:
            self.process.terminate()
            self.process.wait()

    def kill(self) -> None:
        self.is_killed = True
        self.process.kill()
        self.process.wait()

    def start(self) -> None:
        """Start the process, or start it again after a crash. It finds its state where it left it."""
        if self.is_running:
            return
        self.is_killed = False
        python, stack = os.environ.get("INTERQOS_CONTROLLER_PYTHON", sys.executable), self._runtime.stack
        output = {"stdout": stack.enter_context(self._log.open("a")), "stderr": subprocess.STDOUT}
        place = {
            "node": self,
            "cwd": self._config.parent,
            "env": {**os.environ, "INTERQOS_TOKEN": self._token, "PYTHONUNBUFFERED": "1"},
        }
        self.process = stack.enter_context(
            running(python, "-m", "interqos.controller", self._config, **place, **output)
        )
        favour(self.process.pid, -5)  # it would take its own waiting for its links' delay

    @property
    def is_running(self) -> bool:
        return hasattr(self, "process") and self.process.poll() is None

    def last_words(self) -> str:
        words = " ".join("".join(self._log.read_text("utf-8", "replace").splitlines()[-1:]).split())
        return f"the controller of domain {self.ted.domain.name} has stopped: {words}"

    def call(self, method: str, path: str, body: object = None) -> dict[str, Any]:
        """Call the REST API. Raises InputError if the controller finds fault with the call; a refusal is an answer."""
        connection = HTTPConnection(self.address, API_PORT, timeout=_ANSWER_WAIT_S)
        try:
            payload = None if body is None else json.dumps(body).encode()
            with self._runtime.inside():
                connection.connect()
            connection.request(method, f"/v1/{path}", payload, {"Authorization": f"Bearer {self._token}"})
            response = connection.getresponse()
            answer: dict[str, Any] = json.load(response)
        except (OSError, HTTPException, ValueError) as error:
            raise LabError(f"the controller of domain {self.ted.domain.name} does not answer: {error}") from None
        finally:
            connection.close()
        if "error" in answer:
            raise (InputError if response.status in (400, 404) else LabError)(answer["error"])
        return answer


class NoController:
    """Stands in for the controller that a script or `mn` asks for."""

    def __init__(self, name: str, **_: Any) -> None:
        self.name = name

    def start(self) -> None:
        """A stand-in has nothing to start or stop."""

    stop = terminate = start

    def __getattr__(self, name: str) -> Any:
        raise AttributeError(f"{self.name} is a stand-in with no {name}; each domain's own is in net.controllers")

    def __str__(self) -> str:
        return self.name


def connect(node: Any, device: str, ours: str, theirs: str) -> None:
    """Address one end of a point-to-point link."""
    commands = ["link set lo up", f"link set {device} up", f"address add {ours} peer {theirs} dev {device}"]
    run("ip", "-batch", "-", node=node, feed="\n".join(commands) + "\n")
