"""PCEP over TLS (RFC 8253), with certificates on both sides."""

import socket
import ssl
from dataclasses import dataclass

from ..model.errors import InputError
from ..pcep.messages import Message, MessageType
from ..pcep.objects import Error

_START_TLS = bytes.fromhex("200d0004")
_PLAIN_REFUSED = Message(MessageType.ERROR, (Error(1, 1),)).encode()


@dataclass(frozen=True)
class TlsFiles:
    """A neighbour's certificate must be signed by `authority`, and name its address as an IP alternative name."""

    certificate: str
    key: str
    authority: str


class Tls:
    def __init__(self, files: TlsFiles) -> None:
        self._contexts = {False: ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT), True: ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)}
        for context in self._contexts.values():  # both default to TLS 1.2 or later
            context.check_hostname = False
            context.verify_mode = ssl.CERT_REQUIRED
            try:
                context.load_cert_chain(files.certificate, files.key)
                context.load_verify_locations(files.authority)
            except OSError as error:
                raise InputError(f"tls: {files.certificate}, {files.key} or {files.authority}: {error}") from None

    def secure(self, connection: socket.socket, address: str, accepted: bool) -> socket.socket:
        """The connection within TLS. Raises OSError unless the other end proves to be `address`."""
        connection.sendall(_START_TLS)
        greeting = b""
        while len(greeting) < 4 and (more := connection.recv(4 - len(greeting))):
            greeting += more
        if greeting != _START_TLS:
            connection.sendall(_PLAIN_REFUSED)
            raise OSError("it did not start TLS")
        secured = self._contexts[accepted].wrap_socket(connection, server_side=accepted)
        secured.do_handshake()
        if ("IP Address", address) not in (secured.getpeercert() or {}).get("subjectAltName", ()):
            secured.close()
            raise OSError("its certificate is for another address")
        return secured
