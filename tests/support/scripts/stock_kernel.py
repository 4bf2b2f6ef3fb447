"""What a kernel with netem must do too, at rates that user-mode Linux can carry. The argument names one part."""

import json
import re
import socket
import sys
from contextlib import suppress
from time import monotonic, sleep

from interqos.mininet_scripts import QosNet
from interqos.mininet_scripts.measure.failover import gap_ms
from interqos.mininet_scripts.measure.measuring import flood_along
from interqos.mininet_scripts.network.queueing.shaping import Queue
from interqos.mininet_scripts.sandbox.isolation import isolate
from interqos.mininet_scripts.sandbox.system import network_of_node, run


def line(domains="AB", **border):
    s1, s2 = net.addSwitch("s1", domain=domains[0]), net.addSwitch("s2", domain=domains[1])
    net.addLink(net.addHost("h1"), s1)
    net.addLink(net.addHost("h2"), s2)
    link = net.addLink(s1, s2, **border)
    net.start()
    net["h1"].cmd("ping -c 1 -W 5", net["h2"].IP())
    return link.intf1


def arrivals(sizes, rounds, pause_s, wait_s=1.5):
    """Each round sends one datagram to each port, of that port's size. Gives how many came whole to each."""
    with network_of_node(net["h1"]):
        out = socket.socket(type=socket.SOCK_DGRAM)
    with network_of_node(net["h2"]):
        inboxes = {port: socket.socket(type=socket.SOCK_DGRAM) for port in sizes}
    counts = dict.fromkeys(sizes, 0)

    def receive_until(deadline):
        while True:
            for port, inbox in inboxes.items():
                with suppress(BlockingIOError):
                    while True:
                        counts[port] += len(inbox.recv(2**16, socket.MSG_DONTWAIT)) == sizes[port]
            if monotonic() >= deadline:
                return
            sleep(min(pause_s or 1, 0.02))

    for port, inbox in inboxes.items():
        inbox.bind(("", port))
    for _ in range(rounds):
        for port, size in sizes.items():
            out.sendto(bytes(size), (net["h2"].IP(), port))
        receive_until(monotonic() + pause_s)
    receive_until(monotonic() + wait_s)
    for inbox in inboxes.values():
        inbox.close()
    return list(counts.values())


def failed_checks():
    return [check for each in net.verify_all() for check in each.checks if check.verdict == "fail"]


def long_link():
    line("AA", bw=1, delay="500ms")
    seen["small frames of 400"] = arrivals({9: 20}, 400, 0.002, 1)[0]
    seen["full frames of a burst of 200"] = arrivals({9: 1400}, 200, 0)[0]
    flow = net.reserve("h1", "h2", bandwidth=0.5, protocol="udp", port=7000)
    with flood_along(net.lab, flow).raging():
        seen["of 50 beside a flood"] = arrivals({7000: 1000, 9: 1400}, 50, 0.02)


def competing():
    line(bw=2, delay="10ms")
    for port, rate in ((7000, 0.3), (7001, 0.7), (7002, 1)):
        net.reserve("h1", "h2", bandwidth=rate, delay="10ms", protocol="udp", port=port)
    seen["of 100, steady and at three times the rate"] = arrivals({7000: 500, 7001: 7000}, 100, 0.025)
    seen["failed"] = failed_checks()


def loss():
    line(bw=2, delay="5ms", loss=10)
    net.reserve("h1", "h2", bandwidth=1, loss=10)
    seen["of 1000"] = arrivals({9: 100}, 1000, 0.003)[0]
    seen["failed"] = failed_checks()
    seen["UDP iperf"] = float(net.iperf(l4Type="UDP", udpBw="800K", seconds=4)[1].split()[0])


def fragments():
    line(bw=2, delay="5ms")
    flow = net.reserve("h1", "h2", bandwidth=1, protocol="udp", port=7000)
    with flood_along(net.lab, flow).raging():
        seen["of 50, reserved and not"] = arrivals({7000: 4000, 7001: 4000}, 50, 0.05)


def failover():
    s, a, b, t = (net.addSwitch(name, domain=domain) for name, domain in zip("sabt", "AABB"))
    for ends in ((s, a), (a, t), (s, b), (b, t), (net.addHost("h1"), s), (net.addHost("h2"), t)):
        net.addLink(*ends, bw=5, delay="1ms")
    net.start()
    flow = net.reserve("h1", "h2", bandwidth=1, protect=True)
    net["h1"].cmd("ping -c 1 -W 5", net["h2"].IP())
    seen["gap"] = gap_ms(net.lab, flow, flow.steps[2][0])


def churn():
    """More reservations cross a link, a few at a time, than the kernel has ids for u32 tables."""
    end = line("AA", bw=10, delay="5ms")
    tables = re.findall(r"fh (\w+): ", run("tc", "filter", "show", "dev", end, "parent", "1:"))
    for first in range(1, 2500, 250):
        queues = [Queue(number, str(number), 1000) for number in range(first, first + 250)]
        end.shaper.change_queues(queues, ())
        assert tables == re.findall(r"fh (\w+): ", run("tc", "filter", "show", "dev", end, "parent", "1:"))
        end.shaper.change_queues((), queues)
        while run("tc", "class", "show", "dev", end).count("parent 1:10") > 1:
            sleep(0.2)
    flow = net.reserve("h1", "h2", bandwidth=1)
    seen["arrived and queued"] = [*arrivals({9: 100}, 10, 0.01), end.shaper.packets()[flow.outcome.path_id]]


def policer():
    end = line(bw=10, delay="5ms").peer
    net.reserve("h1", "h2", bandwidth=1)
    run("ovs-vsctl", "set", "interface", end, "ingress_policing_rate=10", "ingress_policing_burst=10")
    net.lab.reconciler.refresh()
    seen["of 50"] = arrivals({9: 1000}, 50, 0.02)[0]


isolate()
with QosNet(measure=False, isolated=True) as net:
    seen = dict(net.runtime.backend)
    globals()[sys.argv[1]]()
print(json.dumps(seen, default=str))
