"""Breaks a lab's promises behind its controllers' backs, one in each lane of two switches, and verifies all at once."""

import json
import re
from dataclasses import replace

from interqos.mininet_scripts import QosNet
from interqos.mininet_scripts.measure.load.iperf import measure_throughput
from interqos.mininet_scripts.measure.probes import Channel
from interqos.mininet_scripts.measure.verification import channel_of, flood_along
from interqos.mininet_scripts.network.queueing.shaping import Shape
from interqos.mininet_scripts.sandbox.isolation import isolate
from interqos.mininet_scripts.sandbox.system import run
from interqos.model.network import RESERVED_DSCP

LANES = ["intact", "slowed", "unqueued", "shared", "unmetered", "unshaped", "unruled"]


def reserved_class_packets(interface):
    classes = run("tc", "-s", "class", "show", "dev", interface, "classid", "1:10")
    return int(classes.split(" bytes ")[1].split()[0])


def ofctl(*words):
    return run("ovs-ofctl", "-O", "OpenFlow13", *words)


isolate()
seen = {}
with QosNet(measure=False, repair=False, isolated=True) as net:
    trunks, ends = {}, {}
    for number, lane in enumerate(LANES):
        switches = [net.addSwitch(f"{side}{number}", domain=side.upper()) for side in "ab"]
        trunks[lane] = net.addLink(*switches, bw=4, delay="5ms").intf1
        ends[lane] = [net.addHost(f"h{switch}") for switch in switches]
        for host, switch in zip(ends[lane], switches):
            net.addLink(host, switch)
    net.start()
    lab, intact = net.lab, trunks["intact"]
    marked = measure_throughput(Channel(*ends["intact"], None, 5201), 10**6, 0.01, dscp=RESERVED_DSCP)
    seen["marked by the host"] = {"received": marked.alone, "in the reserved class": reserved_class_packets(intact)}

    flows = {lane: net.reserve(*ends[lane], name=lane, bandwidth=1, delay="8ms") for lane in LANES}
    net.reserve(*ends["shared"], name="neighbour", bandwidth=3, protocol="udp", port=9)
    seen["sending three times the rate"] = measure_throughput(channel_of(lab, flows["intact"]), 3 * 10**6, 0.01).alone
    seen["reserved class"] = reserved_class_packets(intact)
    with flood_along(lab, flows["intact"]).raging():
        seen["queue under flood"] = run("tc", "-s", "class", "show", "dev", intact, "classid", "1:20")

    trunks["slowed"].reshape(replace(intact.shape, delay_s=0.1))
    run("tc", "filter", "delete", "dev", trunks["unqueued"], "parent", "1:")
    for preference in set(re.findall(r"pref (\d{1,4}) ", run("tc", "filter", "show", "dev", trunks["shared"]))):
        run("tc", "filter", "delete", "dev", trunks["shared"], "parent", "1:", "pref", preference)
    border = trunks["unmetered"].link.intf2.node.bridge
    for match, actions in re.findall(r"(priority=\S+) actions=meter:\d+,(.*)", ofctl("dump-flows", border)):
        ofctl("mod-flows", "--strict", border, f"{match},actions={actions}")
    for interface in (trunks["unshaped"], trunks["unshaped"].link.intf2):
        interface.reshape(Shape())
    ofctl("del-flows", trunks["unruled"].node.bridge, f"table=0,ip,nw_src={ends['unruled'][0].IP()}")
    for each in net.verify_all(list(flows.values())):
        seen[each.result.request.name] = {check.name: check.verdict for check in each.checks if check.verdict != "pass"}
print(json.dumps(seen))
