"""How PCEP and OpenFlow are told from other bytes, where neither a port nor a handshake says what they are."""

import struct

_PCEP_TYPES = {*range(1, 14), *range(252, 256)}
# The types left out start messages of other protocols too, such as TPKT, Diameter and TDS.
_TELLING_OPENFLOW_TYPES = {2, 3, 5, 6, *range(10, 16), *range(18, 22), 29}


def starts_pcep(data: bytes | bytearray, at: int) -> bool | None:
    """Whether objects exactly fill a message that starts here. None if more bytes are needed to tell."""
    if len(data) < at + 4:
        return None if data[at : at + 1] == b"\x20" else False
    first, kind, length = struct.unpack_from("!BBH", data, at)
    if first != 0x20 or kind not in _PCEP_TYPES or length % 4 or (length == 4) != (kind in (2, 13)):
        return False
    end, at = at + length, at + 4
    while at < end:
        if len(data) < at + 4:
            return None
        object_class, flags, size = struct.unpack_from("!BBH", data, at)
        if not object_class or not flags >> 4 or size < 4 or size % 4:
            return False
        at += size
    return at == end and (len(data) >= end or None)


def starts_openflow(data: bytes | bytearray, at: int = 0) -> bool:
    return 1 <= data[at] <= 6 and data[at + 1] <= 35 and data[at + 2] << 8 | data[at + 3] >= 8


def starts_hello(data: bytes) -> bool:
    """An OpenFlow HELLO of a usual length, or with a bitmap of versions as its first element."""
    return starts_openflow(data) and data[1:3] == b"\0\0" and (data[3] in (8, 16) or data[8:11] == b"\0\1\0")


def is_all_openflow(data: bytes) -> bool:
    """Whether messages of one version exactly fill it."""
    at, is_telling = 0, False
    while at + 8 <= len(data) and data[at] == data[0] and starts_openflow(data, at):
        is_telling |= data[at + 1] in _TELLING_OPENFLOW_TYPES
        at += data[at + 2] << 8 | data[at + 3]
    return is_telling and at == len(data)
