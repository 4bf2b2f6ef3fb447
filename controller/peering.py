"""The TCP connections that carry PCEP. Of two neighbours, the one with the higher address connects."""

import logging
import socket
from collections.abc import Callable
from contextlib import suppress
from time import monotonic
from typing import Any

from ..agent.runtime.events import Connected, Disconnected, Event, Peer, Received, RouterId
from ..model.network import DomainSlice
from ..pcep.messages import PORT, Message, MessageType
from ..pcep.objects import Error
from .config import Config
from .ryu_imports import hub
from .tls import Tls

log = logging.getLogger(__name__)

_FIRST_RETRY_S, _LAST_RETRY_S, _CONNECT_WAIT_S = 0.05, 2, 10
_SOUND_SESSION_S = 0.2  # a neighbour that keeps a session this long was not just turning us away
_SECOND_SESSION = Error(9, 1)
_MOST_UNSENT = 100_000  # messages for a peer that does not read


class Peering:
    """Routers are peers too. `has_room` says whether the agent keeps up with what arrives."""

    def __init__(self, config: Config, post: Callable[[Event], None], has_room: Callable[[], bool]) -> None:
        self.bytes_sent = self.bytes_received = 0
        self._address = config.slice.domain.address
        self.routers = {address: RouterId(address) for address in config.routers}
        self._peers: dict[str, Peer] = self.routers | {each.address: each.asn for each in config.slice.neighbours}
        self._dialled: set[str] = set()
        self._tls = Tls(config.tls) if config.tls else None
        self._post = post
        self._has_room = has_room
        self._links: dict[Peer, tuple[Any, socket.socket]] = {}  # each peer's outbox and connection

    def start(self) -> None:
        listener = self._socket()
        listener.listen()
        hub.spawn(self._accept, listener)
        self._dial()

    def restart(self, ted: DomainSlice) -> None:
        """End every session without a word to the agent, which is new, and meet the neighbours that it has."""
        self._peers = self.routers | {neighbour.address: neighbour.asn for neighbour in ted.neighbours}
        for _, connection in map(self._links.pop, list(self._links)):
            _shut(connection)
        self._dial()

    def _dial(self) -> None:
        for address in self._peers.keys() - self._dialled - self.routers.keys():
            if socket.inet_aton(self._address) > socket.inet_aton(address):
                self._dialled.add(address)
                hub.spawn(self._keep_connecting, address)

    def send(self, peer: Peer, data: bytes) -> None:
        if peer in self._links:
            outbox, connection = self._links[peer]
            self.bytes_sent += len(data)
            outbox.put(data)
            if outbox.qsize() > _MOST_UNSENT:
                _shut(connection)

    def hang_up(self, peer: Peer) -> None:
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
                    if address in self.routers or (address in self._peers and not self._tls):
                        connection.sendall(Message(MessageType.ERROR, (_SECOND_SESSION,)).encode())
                    log.warning("refused %s: it is no configured peer, or has a session already", address)
                    connection.close()
            hub.sleep(0.001)

    def _keep_connecting(self, address: str) -> None:
        wait_s = _FIRST_RETRY_S
        while address in self._peers:
            began, met = monotonic(), False
            with suppress(OSError), self._socket() as connection:
                connection.settimeout(_CONNECT_WAIT_S)
                connection.connect((address, PORT))
                met = True
                self._serve(address, connection, False)
            wait_s = (
                _FIRST_RETRY_S if monotonic() - began > _SOUND_SESSION_S and met else min(wait_s * 1.5, _LAST_RETRY_S)
            )
            hub.sleep(wait_s)
        self._dialled.remove(address)

    def _serve(self, address: str, connection: socket.socket, accepted: bool) -> None:
        peer = self._peers.get(address)
        try:
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            connection.settimeout(_CONNECT_WAIT_S)
            if self._tls and isinstance(peer, int):
                connection = self._tls.secure(connection, address, accepted)
            connection.settimeout(None)
        except OSError as error:
            log.warning("refused %s: %s", address, error)
        else:
            if peer and peer not in self._links:
                self._carry(peer, connection)
        connection.close()

    def _carry(self, peer: Peer, connection: socket.socket) -> None:
        link = self._links[peer] = hub.Queue(), connection
        writer = hub.spawn(_write, *link)
        self._post(Connected(peer))
        with suppress(OSError, EOFError):
            while (data := connection.recv(65536)) and self._links.get(peer) is link:
                self.bytes_received += len(data)
                self._post(Received(peer, data))
                hub.sleep(0)
                while not self._has_room():
                    hub.sleep(0.01)
        hub.kill(writer)
        if self._links.get(peer) is link:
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
