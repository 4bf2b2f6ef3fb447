"""Commands and networks that a lab must take in its stride. Each part asserts what is right; the argument names one."""

import re
import sys
import time

from mininet.node import OVSSwitch

from interqos.mininet_scripts import QosNet
from interqos.mininet_scripts.measure.measuring import flood_along
from interqos.mininet_scripts.sandbox.isolation import isolate
from interqos.mininet_scripts.sandbox.system import run


def soon(holds, what):
    deadline = time.monotonic() + 20
    while not holds():
        assert time.monotonic() < deadline, f"{what}: line {holds.__code__.co_firstlineno} never held; {log()}"
        time.sleep(0.05)


def line(**border):
    s1, s2 = net.addSwitch("s1", domain="A"), net.addSwitch("s2", domain="B")
    net.addLink(net.addHost("h1"), s1)
    net.addLink(net.addHost("h2"), s2)
    return net.addLink(s1, s2, **{"bw": 10, "delay": "1ms", **border})


def log():
    file = net.runtime.logs / "lab.log"
    return file.read_text() if file.exists() else ""


def state():
    return net.lab.reservations()[0][1]


def carries():
    """A full frame crosses in the reservation's own queue."""

    def queued():
        return sum(net["s1"].intf("s1-eth2").shaper.packets().values())

    before = queued()
    return (
        state() == "installed" and "time=" in net["h1"].cmd("ping -c 1 -s 1472 -W 0.3 10.0.0.2") and queued() > before
    )


def settings():
    line()
    net.start()
    net.reserve("h1", "h2", bandwidth=1)
    undone = {
        "set bridge s1 stp_enable=true": "stp_enable of s1",
        "set bridge s2 rstp_enable=true": "rstp_enable of s2",
        "set-controller s1 tcp:127.0.0.1:6699": "controller of s1",
        "del-controller s2": "controller of s2",
        "set bridge s1 protocols=OpenFlow10": "protocols of s1",
        "set bridge s1 other_config:datapath-id=00000000000000aa": "datapath-id of s1",
        "set port s1-eth1 protected=true -- set port s1-eth2 protected=true": "protected of s1-eth2",
        "set interface s2-eth2 ingress_policing_rate=1": "ingress_policing_rate of s2-eth2",
        "set interface s1-eth2 bfd:enable=true": "bfd of s1-eth2",
        "set interface s1-eth2 mtu_request=600": "mtu_request of s1-eth2",
        "set interface s1-eth1 type=patch": "type of s1-eth1",
        "-- --id=@t create flow_table flow_limit=1 -- set bridge s2 flow_tables:0=@t": "flow_tables of s2",
    }
    for command, words in undone.items():
        net["s1"].cmd("ovs-vsctl", command)
        soon(lambda words=words: re.search(f"{words}.*put back", log()), command)
        soon(carries, command)
    told = {
        "set port s1-eth1 tag=5": "tag on s1-eth1",
        "add-port s1 mine -- set interface mine type=internal": "port mine of s1",
        "set Open_vSwitch . other_config:max-idle=9000": "max-idle",
    }
    for command, words in told.items():
        net["s1"].cmd("ovs-vsctl", command)
        soon(lambda words=words: words in log(), command)
        soon(carries, command)
    assert net["s1"].cmd("ovs-vsctl get port s1-eth1 tag").strip() == "5"
    honoured = {
        "ovs-vsctl del-port s2 s2-eth2": "ovs-vsctl add-port s2 s2-eth2 -- set interface s2-eth2 ofport_request=9",
        "ovs-ofctl mod-port s1 s1-eth2 no-forward": "ovs-ofctl mod-port s1 s1-eth2 forward",
    }
    for cutting, mending in honoured.items():
        net["s1"].cmd(cutting)
        soon(lambda: state() == "broken", cutting)
        net["s1"].cmd(mending)
        soon(carries, mending)


def odd_networks():
    class Picking:
        def __new__(cls, *args, **options):
            return OVSSwitch(*args, **options)

    net.switch = Picking
    border = line()
    h1, h2, s1 = net.get("h1", "h2", "s1")
    net.addLink(s1, s1, port1=8, port2=9)
    for end in (h1.defaultIntf(), border.intf1):
        end.node.cmd("ip link set", end, "mtu", 1000 if end.node is h1 else 900)
    net.start()
    assert "joins a switch to itself" in log() and "s1-eth2 has an MTU of 900" in log()
    assert s1.cmd("cat /sys/class/net/s1-eth2/mtu").strip() == "900"
    for words in (["-O OpenFlow13 dump-flows"], ["-O", "OpenFlow10", "--no-stats", "dump-flows", "table=0"]):
        assert "actions=" in s1.dpctl(*words), words

    flow = net.reserve(h1, h2, bandwidth=2)
    verification = net.verify(flow)
    assert verification.verdict != "fail" and verification.measured.mtu == 900, verification.checks
    with flood_along(net.lab, flow).raging():
        assert "backlog 0b" not in run("tc", "-s", "class", "show", "dev", "s1-eth2", "classid", "1:20", node=s1)

    def tables():
        return re.findall(r"fh (\w+): ", s1.cmd("tc filter show dev s1-eth2 parent 1:"))

    before, another = tables(), net.reserve(h1, h2, bandwidth=1, protocol="udp", port=7000)
    assert tables() == before
    net.release(another)

    with net.changing():  # so the lab is deaf, until the kernel has no room for more news
        border.intf1.ifconfig("down")
        net.lab.reconciler.refresh()
        s1.cmd("for mtu in $(seq 1000 1500); do echo link set lo mtu $mtu; done | ip -batch -")
        s1.cmd("ip link set s1-eth2 up")
    soon(lambda: state() == "installed", "the link came up")

    s1.cmd("ip link set s1-eth2 mtu 1500")
    run("ovs-vsctl", "del-br", "s1")
    soon(lambda: state() == "broken", "the bridge went")
    s1.start([])
    soon(lambda: state() == "installed", "the switch started again")
    h1.defaultIntf().config(loss=50)
    received, sent = (float(each.split()[0]) for each in net.iperf(l4Type="UDP", udpBw="1500K", seconds=2)[1:])
    assert 0.3 < received / sent < 0.7 and 1 < sent < 1.6


isolate()
with QosNet() as net:
    globals()[sys.argv[1]]()
print("{}")
