"""Hears from the kernel what scripts and people do to interfaces, addresses and qdiscs, by whatever means."""

import errno
import json
import select
import socket
import struct
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from threading import Event, Thread
from typing import Any, Literal, NamedTuple

from ..sandbox.system import LabError, in_network, run

_LINKS, _QDISCS, _ADDRESSES = 0x1, 0x8, 0x10
_KINDS: dict[int, Literal["link", "address", "tc"]] = {16: "link", 17: "link", 20: "address", 21: "address"}
_MESSAGE = struct.Struct("IH10x4xiI")  # its length and type, the interface's index, and a link's flags
_GATHERING_S = 0.05  # a command such as ifconfig makes several changes


class News(NamedTuple):
    """A change on a `host`, or with None among the switches. Without a `device`, anything may have changed."""

    host: Any
    kind: Literal["link", "address", "tc"]
    device: str = ""
    up: bool = True


class Watcher:
    def __init__(self, switches_pid: int, on_news: Callable[[], None]) -> None:
        self._sockets: dict[Any, socket.socket] = {}
        self._switches_pid, self._on_news = switches_pid, on_news
        self._poller, self._stopped = select.epoll(), Event()
        self._thread = Thread(target=self._wait, daemon=True)

    def wake_for(self, descriptor: int) -> None:
        """Makes the watcher also call back while this descriptor has something to read."""
        self._poller.register(descriptor, select.EPOLLIN)

    def start(self) -> None:
        self._thread.start()

    def stop(self) -> None:
        self._stopped.set()
        if self._thread.is_alive():
            self._thread.join()
        for each in self._sockets.values():
            each.close()
        self._poller.close()

    def follow(self, hosts: Iterable[Any]) -> list[News]:
        """Listens to these hosts and no others. Gives news of those that it did not follow before."""
        wanted = {None, *hosts}
        for gone in self._sockets.keys() - wanted:
            self._sockets.pop(gone).close()
        new = wanted - self._sockets.keys()
        for host in new:
            with self._network_of(host):
                listener = self._sockets[host] = socket.socket(socket.AF_NETLINK, socket.SOCK_RAW, socket.NETLINK_ROUTE)
            listener.bind((0, _LINKS | _QDISCS | _ADDRESSES))
            self._poller.register(listener, select.EPOLLIN)
        return [News(host, "address") for host in new]

    def news(self) -> list[News]:
        """The news since the last call. Of news of one kind about one device, the latest counts.

        Call it in the switches' namespace.
        """
        ready = {descriptor for descriptor, _ in self._poller.poll(0)}
        heard = [
            each for host, listener in self._sockets.items() if listener.fileno() in ready for each in self._read(host)
        ]
        return list({each[:3]: each for each in heard}.values())

    def _read(self, host: Any) -> Iterator[News]:
        lost = False
        while True:
            try:
                data = self._sockets[host].recv(2**16, socket.MSG_DONTWAIT)
            except OSError as error:
                if error.errno != errno.ENOBUFS:
                    break
                lost = True
                continue
            while len(data) >= _MESSAGE.size:
                length, kind, index, flags = _MESSAGE.unpack_from(data)
                data, device = data[(length + 3) // 4 * 4 :], "deleted"
                with suppress(OSError), self._network_of(host):
                    device = socket.if_indextoname(index)
                yield News(host, _KINDS.get(kind, "tc"), device, bool(flags & 1))
        if lost:  # last, since what was read before may be out of date
            yield from (News(host, "address"), News(host, "tc"))
            with suppress(LabError):  # the host has ended
                links = json.loads(run("ip", "-json", "link", node=host))
                yield from (News(host, "link", each["ifname"], "UP" in each["flags"]) for each in links)

    def _network_of(self, host: Any) -> Any:
        return in_network(f"/proc/{host.pid if host else self._switches_pid}/ns/net")

    def _wait(self) -> None:
        while not self._stopped.is_set():
            if self._poller.poll(0.1) and not self._stopped.wait(_GATHERING_S):
                self._on_news()
