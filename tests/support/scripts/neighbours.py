"""Reservations beside real programs' traffic, measured with ping, iperf3 and plain sockets, and not by `verify`.

h1, h3, h5 - a - b - c - h2, h4, h6        three domains, and two links of 10 Mbit/s
"""

import json
import re
import socket
import subprocess
import sys
from contextlib import contextmanager, suppress
from statistics import median
from time import sleep

from interqos.mininet_scripts import QosNet
from interqos.mininet_scripts.measure.control_probe import control_probes
from interqos.mininet_scripts.measure.load.iperf import wait_until_listening
from interqos.mininet_scripts.measure.noise import STALL_S, watch_noise
from interqos.mininet_scripts.sandbox.isolation import isolate
from interqos.mininet_scripts.sandbox.priority import ahead_of_other_work
from interqos.mininet_scripts.sandbox.system import network_of_node, run, running

EVERYTHING = "everything" in sys.argv
SEND = """
import socket, sys, time
address, (ports, size, burst, pause) = sys.argv[1], map(eval, sys.argv[2:])
out, due = socket.socket(type=socket.SOCK_DGRAM), time.monotonic()
while True:
    for port in ports * burst:
        out.sendto(bytes(size), (address, port))
    due = max(due + pause, time.monotonic() - 0.1)
    time.sleep(max(due - time.monotonic(), 0))
"""


def sender(source, destination, ports, size, burst, pause):
    return running(sys.executable, "-c", SEND, net[destination].IP(), list(ports), size, burst, pause, node=net[source])


@contextmanager
def iperf(source, destination, *flags):
    """Gives a list that has the server's Mbit/s after the first second, when the block ends."""
    rates, output = [], {"stdout": subprocess.PIPE}
    with running("iperf3", "-s", "-1", "-J", node=net[destination], **output) as server:
        wait_until_listening(net[destination], 5201, server)
        with running("iperf3", "-c", net[destination].IP(), *flags, node=net[source], **output):
            yield rates
            seconds = json.loads(server.communicate(timeout=30)[0])["intervals"][1:]
    rates.append(sum(each["sum"]["bytes"] for each in seconds) * 8e-6 / sum(each["sum"]["seconds"] for each in seconds))


def voice():
    """When each of 250 pings left, and its round trip."""
    output = run("ping", "-D", "-c", 250, "-i", 0.01, "-W", 1, net["h2"].IP(), node=net["h1"])
    return [
        (float(at) - float(rtt) / 1000, float(rtt)) for at, rtt in re.findall(r"\[([\d.]+)\].*time=([\d.]+)", output)
    ]


def isolation():
    net.reserve("h1", "h2", bandwidth=0.2, delay="10ms")
    net.reserve("h3", "h4", bandwidth=5)
    small = {"from": net["h5"].IP(), "to": net["h6"].IP(), "bandwidth": 0.1, "protocol": "udp"}
    for port in range(6000, 6048):  # without the wait that `reserve` makes after each
        net.lab.controllers["A"].call("POST", "reservations", {**small, "port": port})
    net.lab.make_queues()
    seen["free"] = min(each["bandwidth"] for each in net.lab.controllers["B"].call("GET", "links")["links"])
    run("ping", "-c", 1, net["h2"].IP(), node=net["h1"])  # ARP
    with sender("h5", "h6", range(6000, 6048), 1448, 1, 0.05), sender("h5", "h2", [9], 1448, 10, 0.01):
        for control in ("reno", "cubic") if EVERYTHING else ("cubic",):
            with iperf("h3", "h4", "-t", 4, "-C", control, *(("-P", 4) if control == "reno" else ())) as rate:
                pings[control] = voice()
            seen["tcp"][control] = rate[0]
        neighbours = {"ten times": (1448, 22, 0.005)}
        neighbours |= {"bursts": (1448, 300, 0.3), "tiny packets": (8, 50, 0.005)} if EVERYTHING else {}
        for name, manner in neighbours.items():
            with sender("h3", "h4", [9], *manner):
                pings[name] = voice()


def arrivals(ports, size, pause):
    """Datagrams sent and received on each port."""
    with network_of_node(net["h1"]):
        out = socket.socket(type=socket.SOCK_DGRAM)
    with network_of_node(net["h2"]):
        inboxes = [socket.socket(type=socket.SOCK_DGRAM) for _ in ports]
    for port, inbox in zip(ports, inboxes):
        inbox.bind(("", port))
        inbox.setsockopt(socket.SOL_SOCKET, 33, 2**24)
    rounds, counts = int(1.5 / pause), [0] * len(ports)
    for _ in range(rounds):
        for port in ports:
            out.sendto(bytes(size), (net["h2"].IP(), port))
        sleep(pause)
    sleep(0.5)
    for index, inbox in enumerate(inboxes):
        with inbox, suppress(BlockingIOError):
            while True:
                counts[index] += len(inbox.recv(2**16, socket.MSG_DONTWAIT)) == size
    return [count / rounds for count in counts]


def queued(*flows):
    counts = net["b"].connectionsTo(net["c"])[0][0].shaper.packets()
    return [counts[flow.outcome.path_id] for flow in flows]


def fragments():
    flows = [net.reserve("h1", "h2", bandwidth=3, protocol="udp", port=port) for port in (7000, 7001)]
    with sender("h3", "h4", [9], 1448, 13, 0.005):
        sleep(0.3)
        seen["fragments"] = arrivals([7000, 7001, 7002], 4000, 0.015)
        seen["fragments queued"] = queued(*flows)
        seen["largest datagram"] = arrivals([7000], 65_000, 0.3)
    flows += [net.reserve("h1", "h2", bandwidth=1), net.reserve("h2", "h1", bandwidth=1, protocol="udp")]
    before = queued(*flows)
    arrivals([7001, 7002], 100, 0.15)
    run("ping", "-c", 3, "-i", 0.05, net["h2"].IP(), node=net["h1"])
    seen["overlap"] = [after - earlier for after, earlier in zip(queued(*flows), before)]
    for flow in flows:
        net.release(flow)
    sleep(0.2)
    net.lab.make_queues()
    seen["left over"] = run("ip", "rule", node=net["h1"]).count("dport") + run(
        "tc", "class", "show", "dev", "b-eth2"
    ).count("parent 1:10")


def reserved_bytes():
    return int(re.search(r"Sent (\d+)", run("tc", "-s", "class", "show", "dev", "b-eth2", "classid", "1:10"))[1])


def border():
    """A's switch marks everything, meters nothing and shapes nothing."""
    for flow, _ in net.lab.reservations():
        net.release(flow)
    net.reserve("h1", "h2", bandwidth=1)
    run("tc", "qdisc", "delete", "dev", "a-eth1", "root")
    marks_all = "priority=65535,ip,nw_src=10.0.0.0/8,actions=set_field:46->ip_dscp,output:1"
    for port in (2, 3):
        run("ovs-ofctl", "-O", "OpenFlow13", "add-flow", "a", f"in_port={port},{marks_all}")
    before = reserved_bytes()
    with iperf("h3", "h4", "-t", 2, "-u", "-b", "3M") as rate:
        pass
    seen["marked by a neighbour"] = {"received": rate[0], "reserved bytes": reserved_bytes() - before}
    run("tc", "qdisc", "delete", "dev", "b-eth2", "root")  # so that only the meter can limit it
    with iperf("h1", "h2", "-t", 3, "-u", "-b", "8M") as rate:
        pass
    seen["unmetered by a neighbour"] = rate[0]


isolate()
seen, pings, noises = {"tcp": {}, "voice": {}}, {}, {}
with QosNet(measure=False, repair=False, isolated=True) as net:
    a, b, c = (net.addSwitch(name, domain=name.upper()) for name in "abc")
    net.addLink(a, b, bw=10, delay="3ms")
    net.addLink(b, c, bw=10, delay="3ms")
    for number in range(1, 7):
        net.addLink(net.addHost(f"h{number}"), a if number % 2 else c)
    net.start()
    for part in (fragments, isolation, *[border] * EVERYTHING):  # the last one damages the network
        with ahead_of_other_work(net.runtime.data_path), watch_noise(None, control_probes(net.runtime)) as noise:
            part()
        noises[part.__name__] = noise
for name, times in pings.items():
    calm = [rtt for at, rtt in times if noises["isolation"].lateness_s(at, at + rtt / 1000) <= STALL_S]
    seen["voice"][name] = {
        "answered": len(times),
        "median": median(rtt for _, rtt in times),
        "calm": len(calm),
        "late": sum(rtt > 22 for rtt in calm),
    }
print(json.dumps({**seen, "noisy": {part: noise.high for part, noise in noises.items()}}))
