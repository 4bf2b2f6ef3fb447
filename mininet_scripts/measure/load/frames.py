"""How large a probe may be on a path, and how much of a reservation such frames leave for payload."""

import socket
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

from ....model.network import ETHERNET_BYTES, ETHERNET_MTU, FRAME_BYTES, PAYLOAD_BYTES
from ...network.mtu import mtu_of
from ...sandbox.system import LabError, network_of_node

_LEAST_MTU = 128
_IP_MTU = 14


def payload_bytes(mtu: int) -> int:
    """The payload of a TCP segment that fills the MTU."""
    return PAYLOAD_BYTES - (ETHERNET_MTU - mtu)


def payload_share(mtu: int) -> float:
    """The share of a reserved rate that is payload. Meters allow for the headers of full frames only."""
    return payload_bytes(mtu) / (mtu + ETHERNET_BYTES) / (PAYLOAD_BYTES / FRAME_BYTES)


def path_mtu(source: Any, destination: Any, interfaces: Iterable[Any]) -> int:
    """The least MTU of these interfaces and of the source's route."""
    mtus = {str(interface): mtu_of(interface) for interface in interfaces}
    with suppress(OSError), network_of_node(source), socket.socket(type=socket.SOCK_DGRAM) as asking:
        asking.connect((destination.IP(), 9))  # which sends nothing
        mtus[f"the route of {source}"] = asking.getsockopt(socket.IPPROTO_IP, _IP_MTU)
    for place, mtu in mtus.items():
        if mtu < _LEAST_MTU:
            raise LabError(f"{place} has an MTU of {mtu}, and the lab's probes need {_LEAST_MTU}")
    return min([ETHERNET_MTU, *mtus.values()])
