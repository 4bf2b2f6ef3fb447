"""The TCP connections that carry PCEP. Of two neighbours, the one with the higher address connects."""

import logging
import socket
from collections.abc import Callable
from contextlib import suppress
from time import monotonic
from typing import Any

from ..agent.runtime.events import Connected, Disconnected, Event, Received
from ..pcep.messages import PORT
from .compat import hub
from .config import Config
from .tls import Tls

log = logging.getLogger(__name__)

_FIRST_RETRY_S, _LAST_RETRY_S, _CONNECT_WAIT_S = 0.05, 2, 10
_MOST_UNSENT = 100_000  # messages for a peer that does not read


class Peering:
    """Routers are peers too, with negative numbers. `has_room` says whether the agent keeps up with what arrives."""

    def __init__(self, config: Config, post: Callable[[Event], None], has_room: Callable[[], bool]) -> None:
        self.bytes_sent = self.bytes_received = 0
        self._address = config.slice.domain.address
        self._peers = {address: -number for number, address in enumerate(config.routers, 1)}
        self._peers |= {neighbour.address: neighbour.asn for neighbour in config.slice.neighbours}
        self._tls = Tls(config.tls) if config.tls else None
        self._post = post
        self._has_room = has_room
        self._links: dict[int, tuple[Any, socket.socket]] = {}  # each peer's outbox and connection

    def start(self) -> None:
        listener = self._socket()
        listener.listen()
        hub.spawn(self._accept, listener)
        for address, peer in self._peers.items():
            if peer > 0 and socket.inet_aton(self._address) > socket.inet_aton(address):
                hub.spawn(self._keep_connecting, address)

    def send(self, peer: int, data: bytes) -> None:
        if peer in self._links:
            outbox, connection = self._links[peer]
            self.bytes_sent += len(data)
            outbox.put(data)
            if outbox.qsize() > _MOST_UNSENT:
                _shut(connection)

    def hang_up(self, peer: int) -> None:
        if peer in self._links:
            outbox, connection = self._links[peer]
            outbox.put(None)
            hub.spawn_after(1, _shut, connection)  # in case it does not even take our last words

    def _socket(self) -> socket.socket:
        """RFC 5440 wants port 4189 at both ends, so connecting sockets share it with the listener."""
        made = socket.socket()
        made.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        made.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEPORT, 1)
        made.bind((self._address, PORT))
        return made

    def _accept(self, listener: socket.socket) -> None:
        while True:
            with suppress(OSError):
                connection, (address, _) = listener.accept()
                if address in self._peers and self._peers[address] not in self._links:
                    hub.spawn(self._serve, address, connection, True)
                else:
                    log.warning("refused %s: it is no configured peer, or has a session already", address)
                    connection.close()
            hub.sleep(0.001)

    def _keep_connecting(self, address: str) -> None:
        wait_s = _FIRST_RETRY_S
        while True:
            began = monotonic()
            with suppress(OSError), self._socket() as connection:
                connection.settimeout(_CONNECT_WAIT_S)
                connection.connect((address, PORT))
                self._serve(address, connection, False)
            wait_s = _FIRST_RETRY_S if monotonic() - began > 2 * _CONNECT_WAIT_S else min(wait_s * 1.5, _LAST_RETRY_S)
            hub.sleep(wait_s)

    def _serve(self, address: str, connection: socket.socket, accepted: bool) -> None:
        peer = self._peers[address]
        try:
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            connection.settimeout(_CONNECT_WAIT_S)
            if self._tls and peer > 0:
                connection = self._tls.secure(connection, address, accepted)
            connection.settimeout(None)
        except OSError as error:
            log.warning("refused %s: %s", address, error)
        else:
            if peer not in self._links:
                self._carry(peer, connection)
        connection.close()

    def _carry(self, peer: int, connection: socket.socket) -> None:
        self._links[peer] = hub.Queue(), connection
        writer = hub.spawn(_write, *self._links[peer])
        self._post(Connected(peer))
        with suppress(OSError, EOFError):
            while data := connection.recv(65536):
                self.bytes_received += len(data)
                self._post(Received(peer, data))
                hub.sleep(0)
                while not self._has_room():
                    hub.sleep(0.01)
        hub.kill(writer)
        del self._links[peer]
        self._post(Disconnected(peer))


def _write(outbox: Any, connection: socket.socket) -> None:
    with suppress(OSError):
        while (data := outbox.get()) is not None:
            connection.sendall(data)
    _shut(connection)


def _shut(connection: socket.socket) -> None:
    with suppress(OSError, ValueError):
        connection.shutdown(socket.SHUT_RDWR)
