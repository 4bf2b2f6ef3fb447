"""Hosts as the lab needs to know them, and Mininet's NAT kept away from the machine's own files."""

import json
import shutil
from contextlib import suppress
from io import StringIO
from pathlib import Path
from typing import Any, NamedTuple

from mininet import nodelib

from ...sandbox.isolation import switch_ipv6_off
from ...sandbox.system import LabError, network_of_node, run
from .mixing import replaced

_LAST_RESORT = 9999  # a route's metric


class Addresses(NamedTuple):
    mac: str
    ips: tuple[str, ...]


class Endpoint:
    """A host as seen by one of its further interfaces."""

    def __init__(self, interface: Any) -> None:
        self._interface = interface

    def __getattr__(self, name: str) -> Any:
        return getattr(self._interface.node, name)

    def __str__(self) -> str:
        return str(self._interface)

    def defaultIntf(self) -> Any:
        return self._interface

    def IP(self) -> Any:
        return self._interface.IP()


def read_addresses(host: Any) -> dict[str, Addresses]:
    """A host's addresses by interface, from the kernel. Commands set them too, so Mininet's are brought up to date."""
    found = {}
    for each in json.loads(run("ip", "-json", "address", node=host)):
        ips = tuple(address["local"] for address in each["addr_info"] if address["family"] == "inet")
        found[each["ifname"]] = Addresses(each.get("address", ""), ips)
    for intf in host.intfList():
        if intf.name in found:
            intf.mac, ips = found[intf.name]
            intf.ip = intf.ip if intf.ip in ips else next(iter(ips), None)
    return found


def prepare_host(host: Any) -> None:
    with network_of_node(host):
        switch_ipv6_off()
        # As on most desktops. With a raw socket, ping gives up a burst while it waits for the controller's ARP answer.
        with suppress(OSError):
            Path("/proc/sys/net/ipv4/ping_group_range").write_text("0 0")


def add_last_route(host: Any) -> None:
    """Routes every subnet through a host's only link. Any route of the user's own comes first."""
    if len(host.intfs) == 1:
        with suppress(LabError):  # its link is down
            run("ip", "route", "replace", "default", "dev", host.defaultIntf(), "metric", _LAST_RESORT, node=host)


def adopt_nat(nat: Any) -> None:
    """Keeps a NAT's `config` from adding to /etc/network/interfaces and restarting the machine's network manager."""
    if not shutil.which("iptables"):
        raise LabError(f"NAT {nat} needs iptables: sudo apt-get install iptables")
    if complaint := nat.cmd("iptables -t nat -L -n >/dev/null").strip():
        raise LabError(f"NAT {nat} cannot work on this kernel: {complaint}")
    config, cmd = nat.config, nat.cmd

    def quiet_cmd(*words: Any, **options: Any) -> Any:
        return "" if "network-manager" in str(words) or "netplan" in str(words) else cmd(*words, **options)

    def contained_config(**params: Any) -> Any:
        with replaced(nodelib, "open", lambda *_, **__: StringIO()), replaced(nat, "cmd", quiet_cmd):
            return config(**params)

    nat.config = contained_config
