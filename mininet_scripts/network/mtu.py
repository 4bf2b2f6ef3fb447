"""Interfaces' MTUs. A switch drops a larger packet and tells nobody, so TCP between its hosts would stall."""

import fcntl
import socket
import struct
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any

from ...model.network import ETHERNET_MTU
from ..sandbox.system import network_of_node

_SIOCGIFMTU = 0x8921


def mtu_of(interface: Any) -> int:
    with suppress(OSError), network_of_node(interface.node), socket.socket(type=socket.SOCK_DGRAM) as asking:
        answer = fcntl.ioctl(asking, _SIOCGIFMTU, struct.pack("16s24x", interface.name.encode()))
        return int(struct.unpack_from("i", answer, 16)[0])
    return ETHERNET_MTU  # it was deleted


def black_holes(hosts: Sequence[Any], switches: Sequence[Any]) -> Iterator[str]:
    """A warning for the switch port with the least MTU, if hosts may send more."""
    sent, carried = (
        {each: mtu_of(each) for node in nodes for each in node.intfList() if each.link} for nodes in (hosts, switches)
    )
    if sent and carried and (least := min(carried.values())) < (most := max(sent.values())):
        port = min(carried, key=carried.__getitem__)
        yield f"{port} has an MTU of {least}, and drops larger packets, reserved or not; hosts send up to {most}"
