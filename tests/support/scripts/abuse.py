"""Breaks a lab's promises behind its controllers' backs, and tries to get more than was reserved."""

import json
import sys
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path

from interqos.mininet_scripts import QosNet
from interqos.mininet_scripts.measure.iperf import measure_throughput
from interqos.mininet_scripts.measure.probes import Channel
from interqos.mininet_scripts.measure.verification import channel_of, flood_along, verify
from interqos.mininet_scripts.network.adoption import ScenarioTopo
from interqos.mininet_scripts.network.shaping import Shape
from interqos.mininet_scripts.sandbox.isolation import isolate
from interqos.mininet_scripts.sandbox.system import run
from interqos.model.network import RESERVED_DSCP
from interqos.topos import load_scenario


def failures(lab, result):
    return [check.name for check in verify(lab, result).checks if check.verdict == "fail"]


def reserved_class_packets(interface):
    classes = run("tc", "-s", "class", "show", "dev", interface, "classid", "1:10")
    return int(classes.split(" bytes ")[1].split()[0])


isolate()
scenario, seen = load_scenario(Path(__file__).parents[1] / "small.yaml"), {}
with QosNet(ScenarioTopo(scenario), out=sys.argv[1], measure=False, isolated=True) as net:
    lab = net.lab
    direct = lab.interface(scenario.network.links[2], 0)
    unreserved = Channel(lab.nodes["h1"], lab.nodes["h2"], None, 5201)
    marked = measure_throughput(unreserved, 10**6, 0.06, nullcontext, dscp=RESERVED_DSCP)
    seen["marked by the host"] = {"received": marked.alone, "in the reserved class": reserved_class_packets(direct)}

    result = lab.reserve(replace(scenario.requests[0], bounds={"bandwidth": 500_000, "delay": 12 * 10**6}))
    first = lab.interface(*result.steps[1])
    seen["sending three times the rate"] = measure_throughput(
        channel_of(lab, result), 1_500_000, 0.02, nullcontext
    ).flooded
    seen["reserved class"] = reserved_class_packets(first)
    with flood_along(lab, result).raging():
        seen["queue under flood"] = run("tc", "-s", "class", "show", "dev", first, "classid", "1:20")
    lab.release(result)

    result, shape = lab.reserve(scenario.requests[0]), first.shape
    first.config(shape=replace(shape, delay_s=0.1))
    seen["slowed"] = failures(lab, result)
    first.config(shape=shape)
    run("tc", "filter", "delete", "dev", first, "parent", "1:")
    seen["without priority"] = failures(lab, result)
    for link, way in result.steps[1:-1]:
        lab.interface(link, way).config(shape=Shape())
    seen["unshaped"] = failures(
        lab, lab.reserve(replace(result.request, bounds={"delay": 12 * 10**6}, protocol="icmp"))
    )
    run("ovs-ofctl", "-O", "OpenFlow13", "del-flows", "a2", "table=0,ip,nw_src=10.1.0.1")
    seen["flow removed"] = failures(lab, result)
print(json.dumps(seen))
