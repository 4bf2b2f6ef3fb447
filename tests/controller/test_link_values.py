"""What an operator sets with PATCH /v1/links/N, on a controller that runs alone on loopback."""

import json
import os
import socket
import subprocess
import time
from contextlib import suppress
from http.client import HTTPConnection

import pytest

from support.tools import INTERQOS, interqos

SCENARIO = {
    "domains": {"A": {"switches": ["a1", "a2", "a3"], "hosts": {"h1": "a1", "h2": "a3"}}},
    "links": [{"ends": ["a1", "a2"], "bw": 20, "delay": 1}, {"ends": ["a2", "a3"], "bw": 10, "delay": 2}],
}


class Standalone:
    def __init__(self, folder):
        (folder / "net.json").write_text(json.dumps(SCENARIO))
        assert interqos("split", folder / "net.json", "-o", folder / "out").returncode == 0
        self.file = folder / "out" / "A.json"
        self.config = json.loads(self.file.read_text())
        # PCEP's port is fixed, so each test process takes a loopback address of its own.
        self.address = socket.inet_ntoa((127 << 24 | 1 << 22 | os.getpid()).to_bytes(4, "big"))
        self.config["slice"]["domain"]["address"] = self.config["api_host"] = self.address
        self.links = self.config["slice"]["links"]

    def start(self):
        self.file.write_text(json.dumps(self.config))
        self.process = subprocess.Popen([*INTERQOS, "controller", self.file], env=os.environ | {"INTERQOS_TOKEN": "x"})
        while self.process.poll() is None:
            with suppress(ConnectionError):
                if not self.call("GET", "status")["busy"]:
                    return
            time.sleep(0.05)
        pytest.fail("the controller did not start")

    def kill(self):
        self.process.kill()
        self.process.wait()

    def restart(self):
        self.kill()
        self.start()

    def reload(self):
        self.file.write_text(json.dumps(self.config))
        self.call("POST", "reload")

    def call(self, method, path, body=None):
        connection = HTTPConnection(self.address, self.config.get("api_port", 8080), timeout=60)
        connection.request(method, f"/v1/{path}", body and json.dumps(body), {"Authorization": "Bearer x"})
        with connection.getresponse() as response:
            assert response.status == 200
            return json.load(response)

    def values(self, *ends):
        arcs = [arc for arc in self.call("GET", "links")["links"] if {arc["from"], arc["to"]} == {*ends}]
        return [(arc["peak"], arc["delay"]) for arc in arcs]


@pytest.fixture
def controller(tmp_path):
    made = Standalone(tmp_path)
    made.start()
    yield made
    made.kill()


@pytest.mark.parametrize("again", [Standalone.reload, Standalone.restart])
def test_an_operators_value_holds_until_the_configuration_gives_that_value_a_new_one(controller, again):
    controller.call("PATCH", "links/1", {"bw": 5, "delay": 9})
    again(controller)
    assert controller.values("a2", "a3") == [(5, 9), (5, 9)]

    controller.links[1]["values"][0]["peak"] = 7_000_000
    again(controller)
    assert controller.values("a2", "a3") == [(7, 9), (5, 9)]

    controller.links[1]["values"][0]["peak"] = 10_000_000
    again(controller)
    assert controller.values("a2", "a3") == [(10, 9), (5, 9)], "a value that gave way must not come back"


def test_an_operators_value_follows_its_link_to_another_id_and_ends_with_it(controller):
    controller.call("PATCH", "links/1", {"bw": 5})
    first, second = controller.links[:2]
    controller.links[:2] = second | {"id": 0}, first | {"id": 1}
    controller.reload()
    assert (controller.values("a1", "a2"), controller.values("a2", "a3")) == ([(20, 1)] * 2, [(5, 2)] * 2)

    removed = controller.links.pop(0)
    controller.reload()
    controller.links.insert(0, removed)
    controller.restart()
    assert controller.values("a2", "a3") == [(10, 2)] * 2


def test_an_operator_can_set_the_configured_value_again(controller):
    for bw in (5, 10):
        controller.call("PATCH", "links/1", {"bw": bw})
        assert controller.values("a2", "a3") == [(bw, 2)] * 2
    controller.restart()
    assert controller.values("a2", "a3") == [(10, 2)] * 2
