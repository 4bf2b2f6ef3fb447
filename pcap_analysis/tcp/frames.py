"""The frames of a pcap or pcapng file, gzipped or not, as a stream.

scapy's readers end in silence where a file is cut off, and a checker has to know.
"""

import gzip
import struct
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from itertools import count
from pathlib import Path
from typing import NamedTuple

from ...model.errors import InputError

ETHERNET = 1

_PCAP_TICKS = {0xA1B2C3D4: 1e-6, 0xA1B23C4D: 1e-9}
_SECTION = b"\x0a\x0d\x0d\x0a"
_INTERFACE, _OLD_PACKET, _SIMPLE_PACKET, _PACKET = 1, 2, 3, 6
_LONGEST_RECORD = 16 * 2**20

Read = Callable[[int], bytes]


class Frame(NamedTuple):
    number: int
    time: float
    link_type: int
    data: bytes


class CutOff(Exception):
    """The file ends, or stops making sense, in the middle of a record."""


def read_frames(path: Path, progress: Callable[[int], object] = lambda _: None) -> Iterator[Frame]:
    """A file's frames. Raises InputError if it is no capture, and CutOff after a damaged one's last whole frame."""
    with ExitStack() as stack:
        try:
            raw = stack.enter_context(path.open("rb"))
            file = stack.enter_context(gzip.open(raw)) if raw.peek(2)[:2] == b"\x1f\x8b" else raw
            magic = file.read(4)
        except (OSError, EOFError, zlib.error) as error:
            raise InputError(f"{path}: {getattr(error, 'strerror', None) or 'the gzip data is damaged'}") from None
        if not magic:
            raise InputError(f"{path}: the file is empty")
        orders = [order for order in "<>" if len(magic) == 4 and struct.unpack(order + "I", magic)[0] in _PCAP_TICKS]
        if not orders and magic != _SECTION:
            raise InputError(f"{path}: this is not a pcap or pcapng file")
        try:
            for frame in _pcap(file.read, orders[0], magic) if orders else _pcapng(file.read):
                yield frame
                if not frame.number % 1000:
                    progress(1000)
        except (OSError, EOFError, zlib.error, struct.error, IndexError) as error:
            raise CutOff from error


def _exactly(read: Read, size: int) -> bytes:
    if not 0 <= size <= _LONGEST_RECORD or len(data := read(size)) < size:
        raise CutOff
    return data


def _pcap(read: Read, order: str, magic: bytes) -> Iterator[Frame]:
    tick = _PCAP_TICKS[struct.unpack(order + "I", magic)[0]]
    (link_type,) = struct.unpack(order + "16xI", read(20))
    record = struct.Struct(order + "III4x")
    for number in count(1):
        if not (header := read(record.size)):
            return
        seconds, ticks, length = record.unpack(header)
        yield Frame(number, seconds + ticks * tick, link_type & 0xFFFF, _exactly(read, length))


def _pcapng(read: Read) -> Iterator[Frame]:
    numbers, order, start = count(1), "<", _SECTION
    interfaces: list[tuple[int, float]] = []
    while start:
        head = _exactly(read, 8)
        if start == _SECTION:
            order, interfaces = "<" if head[4] == 0x4D else ">", []
        kind, length = struct.unpack(order + "II", start + head[:4])
        body = (head[4:] + _exactly(read, length - 12))[:-4]
        if kind == _INTERFACE:
            interfaces.append((struct.unpack_from(order + "H", body)[0], _tick(body[8:], order)))
        elif kind in (_PACKET, _OLD_PACKET):
            interface, high, low, size = struct.unpack_from(order + ("IIII" if kind == _PACKET else "H2xIII"), body)
            link_type, tick = interfaces[interface]
            yield Frame(next(numbers), (high << 32 | low) * tick, link_type, body[20 : 20 + size])
        elif kind == _SIMPLE_PACKET:
            yield Frame(next(numbers), 0, interfaces[0][0], body[4:])
        start = read(4)


def _tick(options: bytes, order: str) -> float:
    while len(options) >= 8:
        code, length = struct.unpack_from(order + "HH", options)
        if code == 9:  # if_tsresol
            return float((2 if options[4] & 0x80 else 10) ** -(options[4] & 0x7F))
        options = options[4 + length + -length % 4 :]
    return 1e-6
