"""The TCP connections that carry PCEP. Of two neighbours, the one with the higher address connects."""

import logging
import socket
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from ..agent.events import Connected, Disconnected, Event, Received
from ..pcep.messages import PORT
from ..routing.network import DomainSlice, Neighbour
from .compat import hub

log = logging.getLogger(__name__)

_FIRST_RETRY_S, _LAST_RETRY_S, _CONNECT_WAIT_S = 0.05, 2, 10


class Peering:
    def __init__(self, known: DomainSlice, post: Callable[[Event], None]) -> None:
        self.bytes_sent = self.bytes_received = 0
        self._address = known.domain.address
        self._neighbours = {neighbour.address: neighbour for neighbour in known.neighbours}
        self._post = post
        self._outboxes: dict[int, Any] = {}

    def start(self) -> None:
        listener = self._socket()
        listener.listen()
        hub.spawn(self._accept, listener)
        for neighbour in self._neighbours.values():
            if socket.inet_aton(self._address) > socket.inet_aton(neighbour.address):
                hub.spawn(self._keep_connecting, neighbour)

    def send(self, peer: int, data: bytes) -> None:
        if peer in self._outboxes:
            self.bytes_sent += len(data)
            self._outboxes[peer].put(data)

    def hang_up(self, peer: int) -> None:
        if peer in self._outboxes:
            self._outboxes[peer].put(None)

    def _socket(self) -> socket.socket:
        """RFC 5440 wants port 4189 at both ends, so connecting sockets share it with the listener."""
        made = socket.socket()
        made.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        made.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEPORT, 1)
        made.bind((self._address, PORT))
        return made

    def _accept(self, listener: socket.socket) -> None:
        while True:
            connection, (address, _) = listener.accept()
            neighbour = self._neighbours.get(address)
            if neighbour is None or neighbour.asn in self._outboxes:
                log.warning("refused a PCEP connection from %s", address)
                connection.close()
            else:
                self._outboxes[neighbour.asn] = hub.Queue()
                hub.spawn(self._carry, neighbour.asn, connection)

    def _keep_connecting(self, neighbour: Neighbour) -> None:
        wait_s = _FIRST_RETRY_S
        while True:
            with suppress(OSError), self._socket() as connection:
                connection.settimeout(_CONNECT_WAIT_S)
                connection.connect((neighbour.address, PORT))
                connection.settimeout(None)
                if neighbour.asn not in self._outboxes:
                    self._outboxes[neighbour.asn] = hub.Queue()
                    self._carry(neighbour.asn, connection)
            hub.sleep(wait_s)
            wait_s = min(wait_s * 1.5, _LAST_RETRY_S)

    def _carry(self, peer: int, connection: socket.socket) -> None:
        writer = hub.spawn(self._write, self._outboxes[peer], connection)
        self._post(Connected(peer))
        with suppress(OSError):
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            while data := connection.recv(65536):
                self.bytes_received += len(data)
                self._post(Received(peer, data))
        hub.kill(writer)
        connection.close()
        del self._outboxes[peer]
        self._post(Disconnected(peer))

    @staticmethod
    def _write(outbox: Any, connection: socket.socket) -> None:
        with suppress(OSError):
            while (data := outbox.get()) is not None:
                connection.sendall(data)
        with suppress(OSError):
            connection.shutdown(socket.SHUT_RDWR)
