"""Experimental TLVs declared as dataclasses: the fields' types give the layout.

Fields are packed in order, big-endian and without padding. Text, bytes and tuples start with a 16-bit count.
"""

import dataclasses
import struct
from collections.abc import Callable
from functools import cache
from socket import inet_aton, inet_ntoa
from typing import Annotated, Any, ClassVar, NamedTuple, cast, get_args, get_origin, get_type_hints

from .wire import Malformed, Tlv, length_field

U8 = Annotated[int, "B"]
U16 = Annotated[int, "H"]
U32 = Annotated[int, "I"]
U64 = Annotated[int, "Q"]
F64 = Annotated[float, "d"]
Address = Annotated[str, "IPv4"]

EXPERIMENTAL_TLVS = range(65504, 65536)
RECORDS: dict[int, type["Record"]] = {}

_COUNT = struct.Struct("!H")


class Record:
    """Subclass it as `class Hold(Record, tlv=65510)`, with `@dataclass(frozen=True)`."""

    TLV: ClassVar[int]

    def __init_subclass__(cls, tlv: int) -> None:
        if tlv not in EXPERIMENTAL_TLVS or tlv in RECORDS:
            raise ValueError(f"TLV {tlv} is taken, or outside the experimental range")
        cls.TLV = tlv
        RECORDS[tlv] = cls

    def to_tlv(self) -> Tlv:
        return Tlv(self.TLV, _record_codec(self.TLV).write(self))


def read_record(tlv: Tlv) -> Record | None:
    """The record in a TLV, or None for a type that we do not know."""
    if tlv.type not in RECORDS:
        return None

    try:
        record, end = _record_codec(tlv.type).read(tlv.value, 0)
    except (struct.error, UnicodeDecodeError) as error:
        raise Malformed(f"TLV {tlv.type}: {error}") from error
    if end != len(tlv.value):
        raise Malformed(f"TLV {tlv.type} has the wrong length")
    return cast(Record, record)


class _Codec(NamedTuple):
    write: Callable[[Any], bytes]
    read: Callable[[bytes, int], tuple[Any, int]]


@cache
def _record_codec(tlv: int) -> _Codec:
    return _structure(RECORDS[tlv])


def _codec(kind: Any) -> _Codec:
    if kind == Address:
        return _converted(_scalar("4s"), inet_aton, inet_ntoa)
    if get_origin(kind) is Annotated:
        return _scalar(get_args(kind)[1])
    if kind is bool:
        return _scalar("?")
    if kind is bytes:
        return _Codec(lambda value: _COUNT.pack(length_field(len(value))) + value, _read_bytes)
    if kind is str:
        return _converted(_codec(bytes), str.encode, bytes.decode)
    if get_origin(kind) is tuple:
        item = get_args(kind)[0]
        return _numbers(get_args(item)[1]) if item in (U8, U16, U32, U64, F64) else _sequence(_codec(item))
    return _structure(kind)


def _scalar(letter: str) -> _Codec:
    layout = struct.Struct("!" + letter)
    return _Codec(layout.pack, lambda data, at: (layout.unpack_from(data, at)[0], at + layout.size))


def _converted(inner: _Codec, to_inner: Callable[[Any], Any], from_inner: Callable[[Any], Any]) -> _Codec:
    def read(data: bytes, at: int) -> tuple[Any, int]:
        value, at = inner.read(data, at)
        return from_inner(value), at

    return _Codec(lambda value: inner.write(to_inner(value)), read)


def _read_bytes(data: bytes, at: int) -> tuple[bytes, int]:
    end = at + 2 + _COUNT.unpack_from(data, at)[0]
    return data[at + 2 : end], end


def _numbers(letter: str) -> _Codec:
    size = struct.calcsize("!" + letter)

    def read(data: bytes, at: int) -> tuple[Any, int]:
        (count,) = _COUNT.unpack_from(data, at)
        return struct.unpack_from(f"!{count}{letter}", data, at + 2), at + 2 + count * size

    return _Codec(lambda items: struct.pack(f"!H{len(items)}{letter}", length_field(len(items)), *items), read)


def _sequence(item: _Codec) -> _Codec:
    def read(data: bytes, at: int) -> tuple[Any, int]:
        items, (count,), at = [], _COUNT.unpack_from(data, at), at + 2
        for _ in range(count):
            value, at = item.read(data, at)
            items.append(value)
        return tuple(items), at

    return _Codec(lambda items: _COUNT.pack(length_field(len(items))) + b"".join(map(item.write, items)), read)


def _structure(kind: Any) -> _Codec:
    hints = get_type_hints(kind, include_extras=True)
    fields = [(field.name, _codec(hints[field.name])) for field in dataclasses.fields(kind)]

    def read(data: bytes, at: int) -> tuple[Any, int]:
        values = []
        for _, codec in fields:
            value, at = codec.read(data, at)
            values.append(value)
        return kind(*values), at

    return _Codec(lambda value: b"".join([codec.write(getattr(value, name)) for name, codec in fields]), read)
