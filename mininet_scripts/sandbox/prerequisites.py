"""What the lab needs from a machine, and which kind of kernel it has."""

import os
import shutil
import sys
from dataclasses import dataclass
from pathlib import Path

from .system import LabError, add_sbin_to_path, run, works

# A program, and the Debian or Ubuntu package that has it.
PROGRAMS = {
    "mnexec": "mininet",
    "ovs-vswitchd": "openvswitch-switch",
    "iperf3": "iperf3",
    "ping": "iputils-ping",
    "tc": "iproute2",
    "ethtool": "ethtool",
    "ifconfig": "net-tools",
    "sysctl": "procps",
    "nsenter": "util-linux",
}


def missing_packages() -> list[str]:
    add_sbin_to_path()
    return [package for program, package in PROGRAMS.items() if not shutil.which(program)]


def install_command(packages: list[str]) -> str:
    return f"sudo apt-get install {' '.join(packages)}"


def require_root() -> None:
    if sys.platform != "linux":
        raise LabError("the lab needs Linux; `route` runs the same negotiation anywhere")
    if os.geteuid():
        raise LabError("the lab needs root: run this again with sudo (`route` and `compare` need none)")


def require_lab() -> None:
    require_root()
    if packages := missing_packages():
        raise LabError(f"the lab needs more packages: {install_command(packages)}")


@dataclass(frozen=True)
class Kernel:
    htb: bool
    netem: bool
    datapath: bool
    tap: bool

    @property
    def lacks(self) -> str:
        if not self.htb:
            return "veth, sch_htb or cls_u32"
        return "" if self.tap or (self.netem and self.datapath) else "tun"


def probe_kernel() -> Kernel:
    """Each feature is tried, since a module's file proves nothing. Call it inside the private namespaces."""
    device = ("dev", "probe0")
    veth = works("ip", "link", "add", "probe0", "type", "veth", "peer", "name", "probe1")
    netem = works("tc", "qdisc", "add", *device, "root", "netem", "delay", "1ms")
    htb = works("tc", "qdisc", "replace", *device, "root", "handle", "1:", "htb")
    u32 = works("tc", "filter", "add", *device, "parent", "1:", "u32", "match", "u8", 0, 0, "flowid", "1:1")
    if veth:
        run("ip", "link", "delete", "probe0")
    datapath = works("ovs-dpctl", "add-dp", "probe2") and works("ovs-dpctl", "del-dp", "probe2")
    return Kernel(htb and u32, netem, datapath, Path("/dev/net/tun").exists())
