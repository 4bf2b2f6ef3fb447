"""Packet sockets with the kernel's own arrival times, and filters that run in the kernel."""

import ctypes
import socket
import struct
from collections.abc import Iterator
from contextlib import contextmanager, suppress

IPV4, EVERY_PROTOCOL = 0x0800, 3
_SO_ATTACH_FILTER, _SO_TIMESTAMPNS = 26, 35
SO_SNDBUFFORCE, SO_RCVBUFFORCE = 32, 33  # the socket module lacks these
_LOAD_WORD, _JUMP_IF_EQUAL, _RETURN = 0x20, 0x15, 0x06
_PACKET_TYPE, _OUTGOING = 0xFFFFF004, 4


def widen(end: socket.socket, buffer: int, size: int) -> None:
    """Enlarge a socket's buffer. Only real root may go beyond `wmem_max` and `rmem_max`; others get that much."""
    try:
        end.setsockopt(socket.SOL_SOCKET, SO_SNDBUFFORCE if buffer == socket.SO_SNDBUF else SO_RCVBUFFORCE, size)
    except PermissionError:
        end.setsockopt(socket.SOL_SOCKET, buffer, size)


def stamped_socket(kind: int, protocol: int, device: str = "") -> socket.socket:
    made = socket.socket(socket.AF_PACKET, kind, 0 if device else socket.htons(protocol))
    widen(made, socket.SO_RCVBUF, 16 * 2**20)
    made.setsockopt(socket.SOL_SOCKET, _SO_TIMESTAMPNS, 1)
    if device:
        made.bind((device, protocol))
    return made


def received(source: socket.socket, most_bytes: int = 2048) -> Iterator[tuple[bytes, float]]:
    """All that waits in a stamped socket, each with the time at which it came."""
    with suppress(OSError):
        while True:
            packet, ((_, _, stamp),), _, _ = source.recvmsg(most_bytes, 64, socket.MSG_DONTWAIT)
            seconds, nanoseconds = struct.unpack("ll", stamp)
            yield packet, seconds + nanoseconds / 1e9


def keep_only(source: socket.socket, offset: int, word: int) -> None:
    """Keep the first 64 bytes of the packets that have this word at this offset."""
    with word_filter(offset, word, if_equal=64, otherwise=0) as program:
        source.setsockopt(socket.SOL_SOCKET, _SO_ATTACH_FILTER, program)


def keep_arrivals_without(source: socket.socket, offset: int, word: int) -> None:
    """Keep the packets that come in, unless they have this word at this offset."""
    with word_filter(offset, word, if_equal=0, otherwise=2**16, outgoing=False) as program:
        source.setsockopt(socket.SOL_SOCKET, _SO_ATTACH_FILTER, program)


@contextmanager
def word_filter(offset: int, word: int, *, if_equal: int, otherwise: int, outgoing: bool = True) -> Iterator[bytes]:
    """A classic BPF program that says how many bytes of a packet to keep. It is in memory until the block ends."""
    arrivals_only = (_LOAD_WORD, 0, 0, _PACKET_TYPE), (_JUMP_IF_EQUAL, 0, 1, _OUTGOING), (_RETURN, 0, 0, 0)
    steps = (
        *(() if outgoing else arrivals_only),
        (_LOAD_WORD, 0, 0, offset),
        (_JUMP_IF_EQUAL, 0, 1, word),
        (_RETURN, 0, 0, if_equal),
        (_RETURN, 0, 0, otherwise),
    )
    code = ctypes.create_string_buffer(b"".join(struct.pack("HBBI", *step) for step in steps))
    yield struct.pack("HP", len(steps), ctypes.addressof(code))
