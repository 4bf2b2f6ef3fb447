"""Makes a host label the fragments of a reserved UDP port, since a switch can read the port only in the first.

The host routes that port's datagrams to a gateway that does not exist, whose MAC is the label.
"""

from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from ipaddress import IPv4Address
from socket import IPPROTO_UDP
from typing import Any

from ....model.network import port_label
from ...sandbox.system import LabError, run
from .shaping import Queue

_GATEWAYS = IPv4Address("240.0.0.0")  # reserved, so no host has one
_PREFERENCE = 30_000


class PortLabels:
    def __init__(self, interface: Any) -> None:
        self._interface = interface
        self._users: Counter[tuple[str, str, int, bool]] = Counter()  # a reservation's old and new path share a label
        self._gateways: Counter[tuple[int, bool]] = Counter()

    def change(self, added: Iterable[Queue], removed: Iterable[Queue]) -> None:
        commands = []
        for step, queues in ((1, added), (-1, removed)):
            for source, destination, protocol, port, reply in (queue.headers for queue in queues if queue.headers):
                if protocol == IPPROTO_UDP and port:
                    key = destination if reply else source, source if reply else destination, port, reply
                    self._users[key] += step
                    commands += self._commands(*key, step) if self._users[key] == (step > 0) else []
        self._run(commands)

    def restore(self) -> None:
        """Puts back the routes and neighbours that the kernel drops when an interface goes down. The rules stay."""
        labels = [key for key, users in list(self._users.items()) if users]
        self._run([command for key in labels for command in self._commands(*key, 0)[:2]])

    def _run(self, commands: list[str]) -> None:
        # While the link is down or gone some fail, and `restore` makes up for that.
        if commands:
            with suppress(LabError):
                run("ip", "-force", "-batch", "-", node=self._interface.node, feed="\n".join(commands) + "\n")

    def _commands(self, source: str, destination: str, port: int, reply: bool, step: int) -> list[str]:
        gateway, device = _GATEWAYS + (reply << 16 | port), self._interface.name
        self._gateways[port, reply] += step
        which = f"to {destination} ipproto {IPPROTO_UDP} {'sport' if reply else 'dport'} {port}"
        rule = f"{which} preference {_PREFERENCE + reply} table {int(gateway)}"
        route = f"{destination} via {gateway} dev {device} onlink src {source} table {int(gateway)}"
        neighbour = f"{gateway} lladdr {port_label(port, reply)} dev {device}"
        if step >= 0:
            return [f"neighbour replace {neighbour}", f"route replace {route}", f"rule add {rule}"]
        last = [] if self._gateways[port, reply] else [f"neighbour delete {neighbour}"]
        return [f"rule delete {rule}", f"route delete {route}", *last]
