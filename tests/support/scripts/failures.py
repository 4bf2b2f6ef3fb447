"""Breaks things under running traffic, with the benchmark's own steps. With "everywhere" it does the long ones too."""

import json
import os
import subprocess
import sys
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from itertools import groupby
from pathlib import Path
from time import monotonic, sleep

sys.path.insert(0, str(Path(__file__).parents[3]))

from benchmarks import failover as steps
from interqos.mininet_scripts import QosNet
from interqos.mininet_scripts.measure.failover import controllers_stopped
from interqos.mininet_scripts.measure.load.streams import Run, Stream, sending
from interqos.mininet_scripts.measure.measuring import channels_of
from interqos.mininet_scripts.network.adoption import ScenarioTopo
from interqos.mininet_scripts.sandbox.isolation import isolate
from interqos.mininet_scripts.sandbox.priority import NETWORK, ahead_of_other_work, set_real_time
from interqos.mininet_scripts.sandbox.system import run, running
from interqos.topos import load_scenario

EVERYWHERE = "everywhere" in sys.argv
INTERVAL_MS = 2
CLOCK = """
import json, select, sys, time
print(flush=True)
stalls, due = [], time.time() + 0.001
while not select.select([sys.stdin], [], [], 0.001)[0]:
    now = time.time()
    stalls += [(due, now)] if now - due > 0.001 else []
    due = now + 0.001
print(json.dumps(stalls))
"""


@contextmanager
def stalls_of_the_host():
    """Afterwards the list has each span in which a processor did not run a clock that outranks the whole lab.

    The control probe would not do: it crosses the switch, and so would excuse a switch that is slow to fail over.
    """
    stalls, clocks = [], []
    with ExitStack() as stack:
        for processor in sorted(os.sched_getaffinity(0))[:8]:
            pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
            clocks.append(clock := stack.enter_context(running(sys.executable, "-S", "-c", CLOCK, **pipes)))
            clock.stdout.readline()
            os.sched_setaffinity(clock.pid, {processor})
            set_real_time(clock.pid, NETWORK + 1)
        yield stalls
        stalls += sorted(span for clock in clocks for span in json.loads(clock.communicate()[0]))


def cut_without_controllers(place):
    """Both ends go at once, as a cable's do."""
    flow = net.reserve("h1", "h2", bandwidth=2, protect=True)
    (channel,), link = channels_of(net.lab, [flow], [flow]), flow.steps[place][0]
    stream = Stream(channel, 84, [Run(0, 400, INTERVAL_MS / 1000)])
    cutting = "".join(f"link set {net.lab.interface(link, way)} down\n" for way in (0, 1))
    net.lab.make_queues()
    with controllers_stopped(net.lab), stalls_of_the_host() as stalls:
        with ahead_of_other_work(net.runtime.data_path), sending([stream], 0.3):
            sleep(0.3)
            started = monotonic()
            run("ip", "-batch", "-", feed=cutting)
            cutting_s = monotonic() - started
        net.lab.set_link(link, up=True)
    net.lab.wait_until_quiet(30)
    net.release(flow)
    packets = stream.sent[0]
    lost = [packet.sent_at for packet in packets if packet.back_s is None]
    onward = sum(packet.onward_s is None for packet in packets)
    runs = groupby(packet.back_s is None for packet in packets)
    # A packet that the cut costs was sent up to a round trip before it.
    longest_s = max(packet.onward_s + packet.back_s for packet in packets[:100] if packet.back_s is not None)
    stalled_s, counted, end = 0, min(lost, default=0), max(lost, default=0) + longest_s
    for start, until in stalls:
        stalled_s += max(min(until, end) - max(start, counted), 0)
        counted = max(counted, until)
    return {
        "link": " ".join(link.ends),
        "lost_ms": [count * INTERVAL_MS for count in (onward, len(lost) - onward)],
        "gap_ms": max((len(list(each)) for gone, each in runs if gone), default=0) * INTERVAL_MS,
        "stalled_ms": round(1000 * stalled_s, 1),
        "cutting_ms": round(1000 * cutting_s, 1),
        "delay_ms": link.values[0]["delay"] / 1e6,
        "came_back": packets[-1].back_s is not None,
    }


def crash_under_both_kinds_of_traffic():
    seen["crash, best effort"] = steps.crash_a_controller(net, "h3", "h4")


isolate()
seen = {}
with QosNet(ScenarioTopo(replace(load_scenario("demo"), requests=())), isolated=True) as net:
    seen["cuts"] = [steps.cut_a_link(net, delay=35), *([steps.cut_a_link(net, protect=True)] if EVERYWHERE else [])]
    seen["cuts without controllers"] = [
        cut_without_controllers(place) for place in (range(1, 7) if EVERYWHERE else (2, 3))
    ]
    if EVERYWHERE:
        seen["Mbit/s on an overloaded backup"] = steps.overload_the_backup(net)
    seen["pings after a new ARP request without controllers"] = steps.ask_anew_without_controllers(net)
    flow = net.reserve("h1", "h2", bandwidth=2, delay=25)
    seen["crash"] = steps.under_ping(net, "h1", "h2", crash_under_both_kinds_of_traffic)
    seen["after the crash"], rules = steps.state_of(net, flow), steps.reserved_rules(net)
    run("ovs-vsctl", "del-controller", "b3")
    run("ovs-ofctl", "-O", "OpenFlow13", "del-flows", "b3")
    run("ovs-vsctl", "set-controller", "b3", f"tcp:{net.lab.controllers['B'].address}")
    net.lab.wait_until_quiet(60)
    seen["rules before and after a switch was wiped"] = rules, steps.reserved_rules(net)
    seen["changed"] = steps.under_ping(net, "h1", "h2", lambda: net.lab.modify(flow, {"delay": None, "bandwidth": 3}))
    seen["after the change"] = steps.state_of(net, flow)
    net.release(flow)
    seen["rules left"] = steps.reserved_rules(net)
print(json.dumps(seen))
