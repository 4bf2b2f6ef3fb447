"""PCEP messages, and the framing of a TCP stream into them."""

import struct
from collections.abc import Iterator
from dataclasses import dataclass
from enum import IntEnum
from typing import TypeVar

from .objects import PcepObject, decode_objects, encode_object
from .wire import Malformed, length_field

PORT = 4189
_VERSION_1 = 0x20

T = TypeVar("T", bound=PcepObject)


class MessageType(IntEnum):
    OPEN = 1
    KEEPALIVE = 2
    REQUEST = 3
    REPLY = 4
    NOTIFICATION = 5
    ERROR = 6
    CLOSE = 7
    REPORT = 10
    UPDATE = 11
    INITIATE = 12
    # From the experimental range (RFC 8356). Each is an RP object whose TLVs say the rest.
    ASK = 252
    ANSWER = 253
    TELL = 254


@dataclass(frozen=True)
class Message:
    kind: int
    objects: tuple[PcepObject, ...] = ()

    def encode(self) -> bytes:
        body = b"".join(map(encode_object, self.objects))
        return struct.pack("!BBH", _VERSION_1, self.kind, length_field(len(body) + 4)) + body

    def first(self, wanted: type[T]) -> T | None:
        return next((item for item in self.objects if isinstance(item, wanted)), None)


class Decoder:
    """Takes a stream in pieces of any size. It never holds more than one unfinished message."""

    def __init__(self) -> None:
        self._buffer = bytearray()

    def feed(self, data: bytes) -> Iterator[Message]:
        """Yield each message that `data` completes. Raises Malformed, after which the stream is useless."""
        self._buffer += data
        while len(self._buffer) >= 4:
            version, kind, length = struct.unpack_from("!BBH", self._buffer)
            if version & 0xE0 != _VERSION_1 or length < 4:
                raise Malformed(f"message header {self._buffer[:4].hex()}")
            if len(self._buffer) < length:
                return
            body = bytes(self._buffer[4:length])
            del self._buffer[:length]
            yield Message(kind, decode_objects(body))
