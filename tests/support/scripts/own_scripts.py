"""What people do with Mininet's API. Each part asserts what is right; the argument names one."""

import importlib.util
import json
import re
import sys
import time
from functools import partial
from pathlib import Path

import mininet
import pytest
from mininet.link import Intf, Link, OVSLink, TCIntf, TCLink
from mininet.node import Host, Node, OVSBridge, OVSSwitch, UserSwitch
from mininet.nodelib import NAT, LinuxBridge
from mininet.util import custom

from interqos.mininet_scripts import QosNet, Refused
from interqos.mininet_scripts.measure.probes import Channel, probe
from interqos.mininet_scripts.sandbox.isolation import isolate
from interqos.mininet_scripts.sandbox.system import LabError
from interqos.model.errors import InputError
from interqos.topos.addresses import private_as_numbers

FIRST_AUTOMATIC_ASN = next(iter(private_as_numbers()))
RYUS_APPS = next(Path(__file__).parents[3].glob(".venv-ryu/lib/*/site-packages/ryu/app"), Path())


def example(name):
    spec = importlib.util.spec_from_file_location(name, Path(mininet.__file__).parent / "examples" / f"{name}.py")
    spec.loader.exec_module(module := importlib.util.module_from_spec(spec))
    return module


def soon(holds, seconds=20):
    deadline = time.monotonic() + seconds
    while not (seen := holds()):
        assert time.monotonic() < deadline, f"line {holds.__code__.co_firstlineno} never held"
        time.sleep(0.1)
    return seen


def rtt(source, target, count=3):
    """The least, or 0 if nothing came back."""
    output = source.cmd(f"ping -c {count} -i 0.05 -W 1", target if isinstance(target, str) else target.IP())
    return min(map(float, re.findall(r"time=([\d.]+)", output)), default=0)


def arrives(source, target, port):
    return bool(probe(Channel(source, target, "udp", port), 3, 0.02, 0.5).rtts_ms)


def line(net, **border):
    s1, s2 = net.addSwitch("s1", domain="A"), net.addSwitch("s2", domain="B")
    h1, h2 = net.addHost("h1"), net.addHost("h2")
    net.addLink(h1, s1)
    net.addLink(h2, s2)
    return h1, h2, s1, s2, net.addLink(s1, s2, **{"bw": 10, "delay": "5ms", **border})


def now(net, flow):
    return next((each.path, state) for each, state in net.lab.reservations() if each.outcome.id == flow.outcome.id)


def log(net, name):
    file = net.runtime.logs / f"{name}.log"
    return file.read_text() if file.exists() else ""


def building():
    class Noting(OVSSwitch):
        def start(self, controllers):
            OVSSwitch.start(self, controllers)
            self.said = self.cmd("ovs-vsctl br-exists", self, "&& echo there").strip()

    class Slow(TCIntf):
        def config(self, **params):
            return TCIntf.config(self, **{**params, "delay": "7ms"})

    class Labelled(Host):
        label = "mine"

    with QosNet(switch=Noting, host=Labelled, link=custom(TCLink, bw=5), build=False) as net:
        s1, a1 = net.addSwitch("s1"), net.addSwitch("a1", listenPort=6654)
        s3 = net.addSwitch("s3", cls=partial(OVSBridge, protocols="OpenFlow13"))
        h1, h2, h3 = (net.addHost(f"h{number}") for number in (1, 2, 3))
        net.addLink(h1, s1, cls=Link, intf=Slow)
        trunk = net.addLink(s1, a1, use_tbf=True, latency_ms=50)
        net.addLink(a1, s3, cls=lambda *ends, **options: TCLink(*ends, params1={"delay": "9ms"}, **options), fast=False)
        TCLink(h2, a1, bw=3, max_queue_size=7)
        net.addLink(h3, s3, cls=Link)
        for error, words, refused in (
            (LabError, "OVSSwitch", lambda: net.addSwitch("s7", cls=UserSwitch)),
            (LabError, "OVSSwitch", lambda: net.addSwitch("s7", cls=LinuxBridge)),
            (LabError, "spanning tree", lambda: net.addSwitch("s7", stp=True)),
            (LabError, "already", lambda: net.addHost("h1")),
            (LabError, "patch", lambda: net.addLink(s1, s3, cls=OVSLink)),
            (LabError, "cannot see", lambda: Intf("eth7", node=s1)),
            (LabError, "addHost", lambda: net.addLink(Node("root", inNamespace=False), s1)),
            (InputError, "max_queue_size", lambda: net.addLink(s1, s3, max_queue_size=-1)),
            (InputError, "s8 and s9", lambda: [net.addSwitch(name, dpid="77") for name in ("s8", "s9")]),
        ):
            with pytest.raises(error, match=words):
                refused()
        net.delSwitch(net["s8"])
        net.build()
        controller = net.addController("c0")
        controller.start()
        for switch in net.switches:
            switch.start([controller])
        assert (h1.label, s1.said, a1.said, s3.failMode) == ("mine", "there", "there", "standalone")
        assert int(s1.dpid, 16) == 1 != int(a1.dpid, 16) and int(s3.dpid, 16) == 3
        assert "tbf" in s1.cmd("tc qdisc show dev", trunk.intf1) and "limit 7p" in h2.cmd("tc qdisc")
        assert "actions=" in s3.cmd("ovs-ofctl dump-flows s3") and "actions=" in a1.cmd(
            "ovs-ofctl dump-flows tcp:127.0.0.1:6654"
        )
        assert (
            rtt(h1, h3) > 23 and 0 < float(net.iperf([h1, h2], seconds=1, fmt="k")[0].removesuffix("Kbits/sec")) < 3300
        )
        there, back = net.reserve("h1", "h3", protocol="udp"), net.reserve("h3", "h1")
        assert (there.metrics["delay"], back.metrics["delay"], there.metrics["peak"]) == (16, 7, 5)


def living():
    with QosNet() as net:
        h1, h2, s1, s2, border = line(net)
        net.start()
        flow = net.reserve(h1, h2, bandwidth=4, delay="30ms")
        s3 = net.addSwitch("s3", domain="C")
        net.addLink(s1, s3, bw=5, delay="1ms")
        net.addLink(s3, s2, bw=5, delay="1ms")
        h3 = net.addHost("h3")
        net.addLink(h3, s3)
        assert rtt(h3, h1) and now(net, flow) == (["s1", "s2"], "installed")
        for end in (border.intf1, border.intf2):
            end.config(bw=2, delay="5ms")
        soon(lambda: now(net, flow) == (["s1", "s3", "s2"], "installed"))
        with pytest.raises(Refused):
            net.reserve(h1, h2, bandwidth=3, protocol="udp")

        s3.stop(deleteIntfs=False)
        soon(lambda: now(net, flow)[1] == "broken")
        assert rtt(h1, h2) > 10
        s3.start(net.controllers)
        soon(lambda: now(net, flow) == (["s1", "s3", "s2"], "installed"))

        h2.cmd("ifconfig h2-eth0 192.168.5.5/24; ip address add 172.16.0.9/32 dev h2-eth0")
        soon(lambda: rtt(h1, "192.168.5.5") and rtt(h1, "172.16.0.9") and now(net, flow)[1] == "installed")
        h2.setMAC("02:aa:00:00:00:07")
        net.delLinkBetween(h2, s2)
        net.addLink(h2, s3)
        h2.setIP("192.168.5.5/24")
        soon(lambda: now(net, flow) == (["s1", "s3"], "installed"))
        h1.defaultIntf().config(delay="10ms")
        assert rtt(h1, h2) > 12 and arrives(h1, h2, 9)
        assert next(each.metrics["delay"] for each, _ in net.lab.reservations()) == 11

        net.delHost(h1)
        soon(lambda: now(net, flow)[1] == "broken")
        net.release(flow)
        net.delSwitch(s2)
        net.delSwitch(s1)
        assert net.pingAll() == 0 and not net.lab.reservations()
        assert "Traceback" not in "".join(log(net, name) for name in ("pceA", "pceB", "pceC")), log(net, "pceA")


def business():
    with QosNet() as net:
        left, right = (net.addSwitch(name, domain=name.title(), providers=["Big"]) for name in ("left", "right"))
        shop = net.addSwitch("shop", domain="Shop", providers=["Left", "Right"])
        big = net.addSwitch("big", domain="Big", asn=FIRST_AUTOMATIC_ASN)
        h1, h2 = net.addHost("h1"), net.addHost("h2")
        for ends in ((h1, left), (h2, right), (left, shop), (shop, right), (big, right)):
            net.addLink(*ends, bw=10, delay="1ms")
        uplink = net.addLink(left, big, bw=10, delay="9ms", use_tbf=True)
        net.start()
        assert net.lab.network.domains["Big"].asn == FIRST_AUTOMATIC_ASN
        assert net.reserve(h1, h2, bandwidth=1, protocol="udp").path == ["left", "big", "right"] and rtt(h1, h2) > 20
        with pytest.raises(Refused, match="policy"):
            net.reserve(h1, h2, delay="8ms", protocol="tcp")
        net.lab.change_link(net.lab.network.links_between("left", "big")[0], {"peak": 5_000_000})
        queues = left.cmd("tc qdisc show dev", uplink.intf1)
        assert re.search(r"tbf .* rate 5\d{3}Kbit", queues), queues  # with room for headers


def examples():
    from mininet.topo import LinearTopo

    with QosNet(LinearTopo(3), switch=example("mobility").MobilitySwitch) as net:
        h1, old = net.get("h1", "s1")
        old.moveIntf(h1.connectionsTo(old)[0][1], net["s3"], port=12)
        assert net.pingAll() == 0 and net.reserve("h1", "h3").path == ["s3"]
    with QosNet(example("linuxrouter").NetworkTopo()) as net:
        assert net.pingAll() == 0 and "ttl=63" in net["h1"].cmd("ping -c 1", net["h2"].IP())
        assert net.reserve("r0-eth2", "h2", bandwidth=1).path == ["s2"]
    before = Path("/etc/network/interfaces").exists() and Path("/etc/network/interfaces").read_text()
    with QosNet(example("natnet").InternetTopo()) as net:
        h0, h1 = net.get("h0", "h1")
        assert isinstance(net["nat1"], NAT) and rtt(h1, h0) and not rtt(h0, h1, 1)
    assert before == (Path("/etc/network/interfaces").exists() and Path("/etc/network/interfaces").read_text())


def hands():
    with QosNet() as net:
        h1, h2, s1, s2, border = line(net)
        net.start()
        net.reserve(h1, h2, bandwidth=2, protocol="udp", port=7000)

        def state():
            text = (
                s1.dpctl("dump-flows --no-stats") + s1.dpctl("dump-meters") + s1.cmd("tc class show dev", border.intf1)
            )
            return sorted(text.splitlines())

        s1.cmd("ovs-ofctl add-flow s1 cookie=7,priority=500,tcp,tp_dst=23,actions=drop")
        s1.dpctl("add-meter meter=1,kbps,band=type=drop,rate=9")
        whole = state()
        time.sleep(2.5)
        assert "put back" not in log(net, "pceA") + log(net, "lab")
        damages = (
            "ovs-ofctl del-flows s1 ip,nw_dst=10.0.0.2; ovs-ofctl mod-flows s1 arp,actions=drop",
            "ovs-ofctl -O OpenFlow13 del-meter s1 meter=1001; tc filter delete dev s1-eth2 parent 1:",
            "ovs-ofctl -O OpenFlow13 mod-meter s1 meter=1001,kbps,band=type=drop,rate=9; tc qd del dev s1-eth2 root",
        )
        for damage in damages if "one by one" in sys.argv else ["; ".join(damages[::2])]:
            s1.cmd(damage)
            soon(lambda: state() == whole)
        assert "put back" in log(net, "pceA") and "queues of s1-eth2" in log(net, "lab")

        s2.cmd("ovs-ofctl add-flow s2 priority=65535,dl_type=0x88b6,actions=drop")
        soon(lambda: net.lab.controllers["B"].call("GET", "status")["unmeasured_links"])
        assert "cannot be measured" in log(net, "pceB")
        assert "AS 65002 cannot measure" in net.reserve(h2, h1, delay=20, protocol="tcp").outcome.caveat
        s2.cmd("ovs-ofctl --strict del-flows s2 priority=65535,dl_type=0x88b6")
        soon(lambda: not net.lab.controllers["B"].call("GET", "status")["unmeasured_links"])
        assert not net.reserve(h2, h1, delay=20, protocol="icmp").outcome.caveat
        net.configLinkStatus("s1", "s2", "down")
        with pytest.raises(LabError, match="iperf from h1 to h2 failed"):
            net.iperf(seconds=1)


def ryus_apps():
    apps = [RYUS_APPS / "simple_monitor_13.py", "ryu.app.ofctl_rest", RYUS_APPS / "rest_topology.py"]
    if len(sys.argv) > 2:
        apps[0] = "ryu.app.simple_switch_13"
    with QosNet(apps=apps) as net:
        s1, s2 = net.addSwitch("s1"), net.addSwitch("s2")
        h1, h2 = net.addHost("h1"), net.addHost("h2")
        for ends in ((h1, s1), (h2, s2), (s1, s2)):
            net.addLink(*ends, bw=10)
        net.start()
        url = net.lab.controllers["default"].url

        def get(path, *more):
            return s1.cmd("curl -s -m 10", *more, url + path)

        net.reserve(h1, h2, bandwidth=1, protocol="udp", port=7000)
        assert rtt(h1, h2) and h2.MAC() in h1.cmd("ip neighbour"), "the app carries ARP, and ping"
        assert f"dl_dst={h2.MAC()}" in s1.dpctl("dump-flows table=0")
        assert sorted(json.loads(get("/stats/switches"))) == [1, 2]
        soon(lambda: len(json.loads(get("/v1.0/topology/links"))) == 2)
        time.sleep(2.5)
        assert "put back" not in log(net, net.lab.controllers["default"].name)
        get("/stats/flowentry/clear/1", "-X DELETE")
        get("/stats/flowentry/add", """-d '{"dpid": 1, "priority": 65535, "match": {}, "actions": []}'""")
        soon(lambda: "priority=64999 actions=drop" in s1.dpctl("dump-flows"))
        assert not rtt(h1, h2, 1) and arrives(h1, h2, 7000) and not arrives(h1, h2, 7001)
        said = log(net, net.lab.controllers["default"].name)
        assert "packet in" in said and not re.search("Traceback|cannot be measured|02:01:00:00:00:03", said), said
        soon(lambda: len(sys.argv) > 2 or "rx-pkts" in log(net, net.lab.controllers["default"].name))


isolate()
globals()[sys.argv[1]]()
print("{}")
