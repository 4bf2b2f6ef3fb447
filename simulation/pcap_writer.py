"""Simulated PCEP messages as a pcap file of proper TCP streams.

It packs its own headers because importing scapy takes longer than a whole `route` does.
"""

import struct
from socket import inet_aton
from typing import BinaryIO

from ..pcep.messages import PORT

_FILE_HEADER = struct.pack("<IHHiIII", 0xA1B23C4D, 2, 4, 0, 0, 65535, 1)  # nanoseconds, Ethernet
_SYN, _PUSH, _ACK = 0x02, 0x08, 0x10
_SYN_OPTIONS = bytes.fromhex("020405b4 0103030e")  # the segment size, and a window that is never full
_SEGMENT_BYTES = 1460


def _checksum(data: bytes) -> bytes:
    total = int.from_bytes(data + bytes(len(data) % 2), "big") % 0xFFFF  # the one's complement sum of its words
    return struct.pack("!H", (0xFFFF - total) % 0xFFFF)


class PcapWriter:
    """A writer of captures. Pass it to a `Simulator` as its tap."""

    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        self._next_byte: dict[tuple[bytes, bytes], int] = {}
        file.write(_FILE_HEADER)

    def __call__(self, time_s: float, sender: str, receiver: str, data: bytes) -> None:
        ends = inet_aton(sender), inet_aton(receiver)
        if ends not in self._next_byte:
            client, server = max(ends), min(ends)
            self._segment(time_s, client, server, _SYN)
            self._segment(time_s, server, client, _SYN | _ACK)
            self._segment(time_s, client, server, _ACK)
        for start in range(0, len(data), _SEGMENT_BYTES):
            self._segment(time_s, *ends, _PUSH | _ACK, data[start : start + _SEGMENT_BYTES])

    def flush(self) -> None:
        self._file.flush()

    def _segment(self, time_s: float, source: bytes, target: bytes, flags: int, payload: bytes = b"") -> None:
        sequence, acknowledged = (self._next_byte.get((source, target), 0), self._next_byte.get((target, source), 0))
        self._next_byte[source, target] = (sequence + len(payload) + bool(flags & _SYN)) % 2**32
        options = _SYN_OPTIONS if flags & _SYN else b""
        tcp = struct.pack("!HHIIBBH", PORT, PORT, sequence, acknowledged, (20 + len(options)) << 2, flags, 0xFFFF)
        rest = bytes(2) + options + payload
        length = len(tcp) + 2 + len(rest)
        tcp += _checksum(source + target + struct.pack("!HH", 6, length) + tcp + rest) + rest
        ip = struct.pack("!BxH2xHBB", 0x45, 20 + length, 0x4000, 64, 6)
        ip += _checksum(ip + source + target) + source + target
        frame = b"\x02\x00" + target + b"\x02\x00" + source + b"\x08\x00" + ip + tcp
        self._file.write(struct.pack("<IIII", *divmod(round(time_s * 1e9), 10**9), len(frame), len(frame)) + frame)
