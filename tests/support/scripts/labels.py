"""A router by hand, which sends frames with the labels that it is given."""

import json
import socket
import struct
import sys
from pathlib import Path

from interqos.mininet_scripts import QosNet
from interqos.mininet_scripts.network.adoption import ScenarioTopo
from interqos.mininet_scripts.routers.labelled_frames import send_labelled
from interqos.mininet_scripts.sandbox.isolation import isolate
from interqos.mininet_scripts.sandbox.system import network_of_node
from interqos.pcap_analysis import PCEP
from interqos.topos import scenario_from

sys.path.append(str(Path(__file__).parents[2]))
from support.outsiders import SEGMENT_ROUTING, SR_CAPABILITY, ends, hop, labels_of, message, tlv, unit

SCENARIO = {
    "domains": {"A": {"switches": ["s1", "s2", "s3"], "hosts": {"r1": "s1", "r2": "s1", "far": "s2"}}},
    "links": [{"ends": ["s1", "s2"]}, {"ends": ["s2", "s3"]}],
}


def connect(name, capabilities):
    with network_of_node(lab.nodes[name]):
        connection = socket.create_connection((lab.controllers["A"].address, 4189), 60)
    connection.sendall(message(1, unit(1, bytes([0x20, 0, 0, 1]) + capabilities)) + message(2))
    return connection.makefile("rwb")


def ask(router, *objects):
    router.write(message(3, unit(2, struct.pack("!II", 0, 1) + SEGMENT_ROUTING), *objects))
    router.flush()
    while True:
        header = router.read(4)
        if (packet := PCEP(header + router.read(int.from_bytes(header[2:], "big") - 4))).type > 2:
            return labels_of(packet)


def arrive(source, labels):
    return send_labelled(lab, source, "far", labels, 20, 10**6)[0]


isolate()
with QosNet(ScenarioTopo(scenario_from(SCENARIO)), routers=["r1", "r2"], isolated=True) as net:
    lab = net.lab
    at = {name: node.address for name, node in (lab.network.switches | lab.network.hosts).items()}
    stateless, stateful = connect("r1", b""), connect("r2", tlv(16, bytes(4)) + SR_CAPABILITY)
    to_switch = ask(stateful, ends(at["r2"], at["s2"]))
    three = ask(stateless, ends(at["r1"], at["far"]), unit(10, hop(at["s3"], loose=True)))
    seen = {
        "a stack of three, there and back": arrive("r1", three),
        "to a switch, and on as best effort": arrive("r2", to_switch),
        "from another host's port": arrive("r1", to_switch),
        "from a switch, by any port": arrive("r1", ask(stateful, ends(at["s1"], at["far"]))),
    }
print(json.dumps(seen))
