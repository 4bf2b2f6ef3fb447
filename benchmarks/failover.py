"""Breaks things under a running ping, in a real lab, and prints what happened as JSON. The tests run it too."""

import json
import re
import subprocess
from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise
from statistics import median
from time import monotonic, sleep
from typing import Any

from interqos.mininet_scripts import QosNet
from interqos.mininet_scripts.measure.failover import controllers_stopped, gap_ms
from interqos.mininet_scripts.measure.load.streams import Run, Stream, sending
from interqos.mininet_scripts.measure.measuring import channels_of
from interqos.mininet_scripts.network.adoption import ScenarioTopo
from interqos.mininet_scripts.sandbox.isolation import isolate
from interqos.mininet_scripts.sandbox.system import run, running
from interqos.model.results import Result
from interqos.topos import load_scenario

_PINGS, _INTERVAL_MS = 400, 10


def under_ping(net: QosNet, source: str, destination: str, damage: Callable[[], object]) -> dict[str, int]:
    options = ("-n", "-c", _PINGS, "-i", _INTERVAL_MS / 1000, "-W", 2, net[destination].IP())
    with running("ping", *options, node=net[source], stdout=subprocess.PIPE) as ping:
        sleep(0.5)
        damage()
        answered = sorted({0, _PINGS + 1, *map(int, re.findall(r"icmp_seq=(\d+) ttl", ping.communicate()[0]))})
    gap = max(later - earlier - 1 for earlier, later in pairwise(answered))
    return {"lost": _PINGS + 2 - len(answered), "gap_ms": gap * _INTERVAL_MS}


def state_of(net: QosNet, flow: Result) -> list[str]:
    net.lab.wait_until_quiet(5)
    return [
        f"{state} {' '.join(each.path)}" for each, state in net.lab.reservations() if each.outcome.id == flow.outcome.id
    ]


def reserved_rules(net: QosNet) -> int:
    return sum(
        run("ovs-ofctl", "-O", "OpenFlow13", "dump-flows", each.bridge).count("cookie=0xfde9000")
        for each in net.switches
    )


def cut_a_link(net: QosNet, **keys: object) -> dict[str, Any]:
    """Cut a link under ping. Best effort can close the gap, so the time until the reservation is back is taken too."""
    flow = net.reserve("h1", "h2", bandwidth=2, **keys)
    link, back_ms = flow.steps[3][0], []

    def cut() -> None:
        start, source = monotonic(), net.lab.controllers["A"]
        net.lab.set_link(link, up=False)
        while monotonic() < start + 30:
            entry = source.call("GET", f"reservations/{flow.outcome.id}")
            if entry["state"] == "installed" and entry["path_id"] != flow.outcome.path_id:
                break
            sleep(0.01)
        back_ms.append(round((monotonic() - start) * 1000))

    seen = {
        **under_ping(net, "h1", "h2", cut),
        "reserved_again_ms": back_ms[0],
        "before": flow.path,
        "after": state_of(net, flow),
    }
    net.release(flow)
    net.lab.set_link(link, up=True)
    net.lab.wait_until_quiet(5)
    return seen


def cut_every_link(net: QosNet) -> dict[str, float]:
    """Cut each link of a protected path while every controller is stopped. Returns what each cut costs, in ms."""
    gaps = {}
    for place in range(1, 7):
        flow = net.reserve("h1", "h2", bandwidth=2, protect=True)
        link = flow.steps[place][0]
        net.lab.make_queues()
        gaps[" ".join(link.ends)] = gap_ms(net.lab, flow, link)
        net.release(flow)
    return gaps


def overload_the_backup(net: QosNet) -> float:
    """The Mbit/s that arrive, of 6 that are sent for 2 s on a reservation of 2 after its path was cut."""
    flow = net.reserve("h1", "h2", bandwidth=2, protect=True)
    (channel,), link = channels_of(net.lab, [flow], [flow]), flow.steps[3][0]
    stream = Stream(channel, 1000, [Run(0, 1500, 2 / 1500)])
    net.lab.make_queues()
    with controllers_stopped(net.lab):
        net.lab.set_link(link, up=False)
        with sending([stream], 1):
            pass
        net.lab.set_link(link, up=True)
    net.lab.wait_until_quiet(30)
    net.release(flow)
    return sum(packet.onward_s is not None for packet in stream.sent[0]) * 8000 / 2e6


def ask_anew_without_controllers(net: QosNet) -> int:
    """How many of three pings come back, if both hosts have forgotten every address."""
    with controllers_stopped(net.lab):
        for host in ("h3", "h4"):
            net[host].cmd("ip neigh flush all")
        return str(net["h3"].cmd(f"ping -n -c 3 -i 0.2 -W 2 {net['h4'].IP()}")).count("ttl=")


def crash_a_controller(net: QosNet, source: str, destination: str) -> dict[str, int]:
    transit = net.lab.controllers["B"]

    def crash() -> None:
        transit.process.kill()
        transit.process.wait()
        sleep(0.5)
        transit.start()

    seen = under_ping(net, source, destination, crash)
    net.lab.wait_until_quiet(60)
    return seen


def main() -> None:
    isolate()
    scenario, seen = load_scenario("demo"), dict[str, Any]()
    with QosNet(ScenarioTopo(replace(scenario, requests=())), isolated=True) as net:
        flows = [
            net.reserve("h1", "h2", bandwidth=0.1, protocol="udp", port=port, scheme="id-mcp") for port in range(1, 22)
        ]
        control_ms = 2 * 2 * sum(scenario.network.control_delays[pair] for pair in pairwise("ABC")) / 1e6
        seen["set-up beyond the links"] = median(flow.outcome.setup_ms for flow in flows) - control_ms
        for flow in flows:
            net.release(flow)
        seen["cut"], seen["cut, protected"] = cut_a_link(net, delay=35), cut_a_link(net, protect=True)
        seen["gaps without controllers"] = cut_every_link(net)
        seen["Mbit/s on an overloaded backup"] = overload_the_backup(net)
        seen["pings after a new ARP request without controllers"] = ask_anew_without_controllers(net)
        flow = net.reserve("h1", "h2", bandwidth=2, delay=25)
        seen["crash"], seen["crash, best effort"] = (
            crash_a_controller(net, "h1", "h2"),
            crash_a_controller(net, "h3", "h4"),
        )
        seen["after the crash"], rules = state_of(net, flow), reserved_rules(net)
        run("ovs-vsctl", "del-controller", "b3")
        run("ovs-ofctl", "-O", "OpenFlow13", "del-flows", "b3")
        run("ovs-vsctl", "set-controller", "b3", f"tcp:{net.lab.controllers['B'].address}")
        net.lab.wait_until_quiet(60)
        seen["rules before and after a switch was wiped"] = rules, reserved_rules(net)
        seen["changed"] = under_ping(net, "h1", "h2", lambda: net.lab.change(flow, delay=None, bandwidth=3))
        seen["after the change"] = state_of(net, flow)
        net.release(flow)
        seen["rules left"] = reserved_rules(net)
    print(json.dumps(seen))


if __name__ == "__main__":
    main()
