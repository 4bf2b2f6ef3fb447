"""Two controllers started from their own configurations, each in its own namespace, and who they let in."""

import json
import os
import socket
import ssl
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress
from http.client import HTTPConnection
from pathlib import Path

from interqos.mininet_scripts.sandbox.isolation import STATE, isolate, pin
from interqos.mininet_scripts.sandbox.openvswitch import OpenVSwitch
from interqos.mininet_scripts.sandbox.system import in_network, run, running

ADDRESSES = {"A": "192.0.2.1", "B": "192.0.2.2"}
API_PORTS = {"A": 8080, "B": 8081}
ROUTER, STRANGER = "100.64.0.1", "192.0.2.99"
SCENARIO = {
    "domains": {
        "A": {"switches": ["a1", "a2", "a3"], "hosts": {"h1": "a1"}},
        "B": {"switches": ["b1", "b2"], "hosts": {"h2": "b2"}},
    },
    "links": [
        {"ends": ["a1", "a2"], "delay": 20},
        {"ends": ["a1", "a3"], "delay": 1},
        {"ends": ["a3", "a2"], "delay": 1},
        {"ends": ["a2", "b1"], "bw": 10},
        {"ends": ["b1", "b2"]},
    ],
}
FRR = f"""segment-routing
 traffic-eng
  policy color 1 endpoint 100.64.0.2
   candidate-path preference 1 name quick dynamic
    metric bound pd 5000 required
   exit
  exit
  pcep
   pce interqos
    address ip {ADDRESSES["A"]}
    source-address ip {ROUTER}
   exit
   pcc
    peer interqos
"""


def wait_for(condition):
    deadline = time.monotonic() + 90
    while time.monotonic() < deadline:
        with suppress(OSError, RuntimeError):
            if value := condition():
                return value
        time.sleep(0.1)
    raise TimeoutError(Path("A.log").read_text()[-3000:])


def rest(method, path, body=None, token="secret", domain="A"):
    connection = HTTPConnection("127.0.0.1", API_PORTS[domain])
    with in_network(f"/run/netns/{domain}"):
        connection.connect()
    connection.request(
        method, f"/v1/{path}", json.dumps(body) if body else None, {"Authorization": f"Bearer {token}"} if token else {}
    )
    response = connection.getresponse()
    return response.status, json.load(response)


def is_quiet():
    """Every switch and session is up, and no message was on its way between two readings."""
    before = [rest("GET", "status", domain=name)[1] for name in ADDRESSES]
    time.sleep(0.2)
    up = all(all((each["switches"] | each["neighbours"]).values()) and not each["busy"] for each in before)
    return up and before == [rest("GET", "status", domain=name)[1] for name in ADDRESSES]


def certificate(name, address, authority):
    key = (
        "-newkey",
        "ec",
        "-pkeyopt",
        "ec_paramgen_curve:P-256",
        "-nodes",
        "-keyout",
        f"{name}.key",
        "-subj",
        f"/CN={name}",
    )
    signed = (
        ("-CA", f"{authority}.pem", "-CAkey", f"{authority}.key", "-addext", f"subjectAltName=IP:{address}")
        if authority
        else ()
    )
    run("openssl", "req", "-x509", *key, *signed, "-out", f"{name}.pem")


def knock(namespace, source, name=None, first=b""):
    """The first bytes that controller A says to a caller, over TLS if it has a certificate."""
    with in_network(f"/run/netns/{namespace}"):
        caller = socket.create_connection((ADDRESSES["A"], 4189), 20, (source, 0))
    with suppress(OSError), caller:
        caller.sendall(first or bytes.fromhex("200d0004"))
        greeting = caller.recv(4)
        if name is None:
            return (greeting + caller.recv(100)).hex()
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
        context.check_hostname, context.verify_mode = False, ssl.CERT_NONE
        context.load_cert_chain(f"{name}.pem", f"{name}.key")
        with context.wrap_socket(caller) as secured:
            return secured.recv(2).hex()
    return ""


def wire(first, second, address_of_first, address_of_second):
    run(
        "ip",
        "link",
        "add",
        f"to{second}",
        "netns",
        first,
        "type",
        "veth",
        "peer",
        "name",
        f"to{first}",
        "netns",
        second,
    )
    for here, there, own, other in (
        (first, second, address_of_first, address_of_second),
        (second, first, address_of_second, address_of_first),
    ):
        run(
            "ip",
            "-n",
            here,
            "-batch",
            "-",
            feed=f"link set lo up\nlink set to{there} up\naddress add {own} peer {other} dev to{there}\n",
        )


def start(stack, name):
    command = ("ip", "netns", "exec", name, sys.executable, "-m", "interqos", "controller", f"{name}.json")
    log = stack.enter_context(open(f"{name}.log", "w"))  # noqa: SIM115
    stack.enter_context(running(*command, env={**os.environ, "INTERQOS_TOKEN": "secret"}, stderr=log))


def add_switch(name, dpid, domain):
    bridge = (
        "datapath_type=netdev",
        "protocols=OpenFlow13",
        "fail_mode=secure",
        f"other_config:datapath-id={dpid:016x}",
    )
    run(
        "ovs-vsctl",
        "add-br",
        name,
        "--",
        "set",
        "bridge",
        name,
        *bridge,
        "--",
        "set-controller",
        name,
        f"tcp:{ADDRESSES[domain]}",
    )


def ask_as_frr(stack):
    run("mount", "-t", "tmpfs", "-o", "mode=1777", "tmpfs", "/var/tmp")
    run("install", "-d", "-o", "frr", "/run/frr")
    pin("/etc/frr", read_only=True)
    for daemon in (("zebra",), ("pathd", "-M", "pcep")):
        command = ("ip", "netns", "exec", "R", f"/usr/lib/frr/{daemon[0]}", *daemon[1:], "-f", "/dev/null", "-P", 0)
        stack.enter_context(running(*command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL))
        wait_for(Path(f"/run/frr/{daemon[0]}.vty").exists)
    run("vtysh", "-c", "configure", *(word for line in FRR.splitlines() for word in ("-c", line.strip())))
    wait_for(lambda: "created by PCE" in run("vtysh", "-c", "show sr-te policy detail"))
    return run("vtysh", "-c", "show sr-te policy detail", "-c", "show sr-te pcep session")


os.chdir(sys.argv[1])
isolate()
seen = {}
Path("net.json").write_text(json.dumps(SCENARIO))
run(
    sys.executable,
    "-m",
    "interqos",
    "split",
    "net.json",
    "-o",
    ".",
    *(f"--address={name}={at}" for name, at in ADDRESSES.items()),
)
seen["config of B"] = Path("B.json").read_text()
for name, address, authority in [
    ("ca", "", None),
    ("rogue", "", None),
    *((*each, "ca") for each in ADDRESSES.items()),
    ("forged", ADDRESSES["B"], "rogue"),
]:
    certificate(name, address, authority)
for name in ADDRESSES:
    tls = {"certificate": f"{name}.pem", "key": f"{name}.key", "authority": "ca.pem"}
    Path(f"{name}.json").write_text(
        json.dumps(json.loads(Path(f"{name}.json").read_text()) | {"tls": tls, "routers": [ROUTER]})
    )
for name in "ABRX":
    run("ip", "netns", "add", name)
run("ip", "netns", "attach", "S", os.getpid())
for ends in [("A", "B", *ADDRESSES.values()), ("A", "R", ADDRESSES["A"], ROUTER), ("A", "X", ADDRESSES["A"], STRANGER)]:
    wire(*ends)
for name, address in ADDRESSES.items():
    wire(name, "S", address, "192.0.2.50")

with ExitStack() as stack:
    OpenVSwitch(stack, Path("/run/openvswitch"), STATE)
    start(stack, "A")
    wait_for(lambda: rest("GET", "status"))
    seen["callers"] = {
        "stranger": knock("X", STRANGER),
        "plain": knock("B", ADDRESSES["B"], first=bytes.fromhex("2001000c01100008201e7801")),
        "forged": knock("B", ADDRESSES["B"], "forged"),
        "another's": knock("B", ADDRESSES["B"], "A"),
        "genuine": knock("B", ADDRESSES["B"], "B"),
    }
    knock("R", ROUTER, first=b"\xff" * 99)
    start(stack, "B")
    for dpid, (name, domain) in enumerate(
        [("a1", "A"), ("a2", "A"), ("a3", "A"), ("b1", "B"), ("b2", "B"), ("rogue", "A")], 1
    ):
        add_switch(name, dpid, domain)
    wanted = {"from": "h1", "to": "10.2.0.1", "bandwidth": 1, "protocol": "udp"}
    wait_for(is_quiet)
    status, first = rest("POST", "reservations", {**wanted, "name": "'); DROP TABLE records; --"})
    assert status == 201, first
    seen["name"] = first["request"]["name"]
    seen["rules"] = {
        name: run("ovs-ofctl", "-O", "OpenFlow13", "dump-flows", name).count("udp") for name in ("a1", "b2")
    }
    seen["rules of a stranger"] = run("ovs-ofctl", "-O", "OpenFlow13", "dump-flows", "rogue").count("actions")
    rest("DELETE", f"reservations/{rest('GET', 'reservations')[1]['reservations'][0]['id']}")
    with ThreadPoolExecutor(200) as pool:
        seen["stampede"] = [
            status
            for status, _ in pool.map(
                lambda port: rest("POST", "reservations", {**wanted, "port": port}), range(1, 201)
            )
        ]
    seen["free"] = [arc["bandwidth"] for arc in rest("GET", "links")[1]["links"] if arc["to"] == "b1"]
    seen["tokens"] = [rest("GET", "status", token=token)[0] for token in ("", "wrong", "secret")]
    seen["listening"] = run("ip", "netns", "exec", "A", "ss", "-Hltn", "sport", "=", ":8080").split()[3]
    seen["openapi"] = rest("GET", "openapi.json")[1]
    seen["frr"] = ask_as_frr(stack)
    with in_network("/run/netns/R"), socket.create_connection((ADDRESSES["A"], 4189), 20, (ROUTER, 0)) as again:
        seen["a second session"] = again.recv(100).hex()
seen["log"] = Path("A.log").read_text()
print(json.dumps(seen))
