"""What the lab needs from a machine, and which kind of kernel it has."""

import os
import shutil
from dataclasses import dataclass
from pathlib import Path

from .system import LabError, add_sbin_to_path, require_linux, run, works
from .user_namespace import require_user_namespace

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
_TUN = Path("/dev/net/tun")


def missing_packages() -> list[str]:
    add_sbin_to_path()
    return [package for program, package in PROGRAMS.items() if not shutil.which(program)]


def install_command(packages: list[str]) -> str:
    return f"sudo apt-get install {' '.join(packages)}"


def require_root() -> None:
    """Raises LabError unless this is root, if only of a user namespace."""
    require_linux()
    if os.geteuid():
        raise LabError("a lab needs namespaces of its own: run this with `interqos isolate`, or with sudo")


def require_programs() -> None:
    if packages := missing_packages():
        without_root = " (or, in a checkout, `./run setup`, which needs no root)" if os.geteuid() else ""
        raise LabError(f"the lab needs more packages: {install_command(packages)}{without_root}")


def require_lab() -> None:
    require_linux()
    if os.geteuid():
        require_user_namespace()
    require_programs()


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

    @property
    def remedy(self) -> str:
        """What is wrong and what would mend it, if the lab cannot run."""
        if self.htb and self.lacks and _TUN.exists() and not os.access(_TUN, os.R_OK | os.W_OK):
            return f"the lab may not open {_TUN}; run this with sudo, or ask the administrator for: chmod 666 {_TUN}"
        modules = "tun" if self.htb else "veth sch_htb cls_u32"
        loading = f"its administrator can try: modprobe -a {modules}"
        return self.lacks and f"this kernel lacks {self.lacks}, which the lab needs and `route` does not; {loading}"


def probe_kernel() -> Kernel:
    """Tries each feature of the kernel, since a module's file proves nothing. Call it in the private namespaces."""
    device = ("dev", "probe0")
    veth = works("ip", "link", "add", "probe0", "type", "veth", "peer", "name", "probe1")
    netem = works("tc", "qdisc", "add", *device, "root", "netem", "delay", "1ms")
    htb = works("tc", "qdisc", "replace", *device, "root", "handle", "1:", "htb")
    u32 = works("tc", "filter", "add", *device, "parent", "1:", "u32", "match", "u8", 0, 0, "flowid", "1:1")
    if veth:
        run("ip", "link", "delete", "probe0")
    datapath = works("ovs-dpctl", "add-dp", "probe2") and works("ovs-dpctl", "del-dp", "probe2")
    return Kernel(htb and u32, netem, datapath, _can_open(_TUN))


def _can_open(device: Path) -> bool:
    try:
        os.close(os.open(device, os.O_RDWR))
    except OSError:
        return False
    return True
