"""Compares Mininet's modules and classes with what they were before our import. The argument names a part."""

import os
import pkgutil
import sys
from importlib import import_module

import pytest
from mininet.link import TCLink
from mininet.node import Host
from mininet.topo import Topo

MODULES = [import_module(f"mininet.{name}") for name in ("cli", "link", "net", "node", "nodelib", "topo", "util")]
MININETS_OWN = (".isSetup", ".OVSVersion")  # it notes these when it makes its first node of a kind


def members():
    classes = [each for module in MODULES for each in vars(module).values() if isinstance(each, type)]
    owners = [*MODULES, *(each for each in classes if each.__module__.startswith("mininet."))]
    return {f"{owner.__name__}.{name}": value for owner in owners for name, value in vars(owner).items()}


BEFORE = members()


def changed():
    now, absent = members(), object()
    names = {name for name in {*BEFORE, *now} if BEFORE.get(name, absent) is not now.get(name, absent)}
    return {name for name in names if not name.endswith(MININETS_OWN)}


def importing():
    import interqos.mininet_scripts as package

    for module in pkgutil.walk_packages(package.__path__, f"{package.__name__}."):
        if not module.name.endswith("mn_plugin"):  # it takes over the process
            import_module(module.name)
    assert package.QosNet and members() == BEFORE, changed()
    assert "interqos.mininet_scripts.network.classes.patches" in sys.modules


def living():
    from interqos.mininet_scripts import QosNet
    from interqos.mininet_scripts.network.classes.interfaces import QosIntf
    from interqos.mininet_scripts.network.classes.links import QosLink
    from interqos.mininet_scripts.sandbox.isolation import isolate
    from interqos.model.errors import InputError

    def is_as_before():
        return not changed() and not [name for name in os.environ if name.startswith("OVS_")]

    isolate()
    first, second = QosNet(), QosNet()
    assert changed() == {
        *("Link.__init__", "Intf.__init__", "TCIntf.config"),
        *(f"OVSSwitch.{name}" for name in ("start", "stop", "attach", "detach", "connected", "dpctl")),
    }, changed()
    first.stop()
    first.stop()
    s1 = second.addSwitch("s1")
    for name in ("h1", "h2"):
        TCLink(second.addHost(name), s1, bw=3)
    second.start()
    assert second.reserve("h1", "h2").metrics["peak"] == 3
    QosNet().stop()
    assert s1.dpctl("dump-flows").count("actions=") and os.environ["OVS_RUNDIR"] == str(second.runtime.switches.folder)
    second.stop()
    assert is_as_before(), changed()

    with pytest.raises(InputError, match="routers"):
        QosNet(routers=["nobody"]).start()
    assert is_as_before(), changed()

    topo = Topo()
    topo.addLink(topo.addHost("h1"), topo.addSwitch("s1"), max_queue_size=-1)
    with pytest.raises(InputError, match="max_queue_size"):
        QosNet(topo)
    assert is_as_before(), changed()

    ends = Host("x1"), Host("x2")
    link = QosLink(*ends, bw=2)
    assert isinstance(link.intf1, QosIntf) and link.intf1.written == {"bw": 2} and "htb" in ends[0].cmd("tc qdisc")
    for host in ends:
        host.terminate()


globals()[sys.argv[1]]()
print("{}")
