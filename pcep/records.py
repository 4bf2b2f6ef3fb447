"""Experimental TLVs declared as dataclasses: the fields' types give the layout.

Fields are packed in order, big-endian and without padding. Text, bytes and tuples start with a 16-bit count.

A record grows by optional parts. They follow its fixed fields, each as a 16-bit number and bytes. One that has its
default is left out, and a reader skips those that it does not know.
"""

import dataclasses
import struct
from collections.abc import Callable, Iterator
from functools import cache
from itertools import takewhile
from socket import inet_aton, inet_ntoa
from typing import Annotated, Any, ClassVar, NamedTuple, TypeVar, cast, get_args, get_origin, get_type_hints

from .wire import Malformed, Tlv, fields_getter, length_field

U8 = Annotated[int, "B"]
U16 = Annotated[int, "H"]
U32 = Annotated[int, "I"]
U64 = Annotated[int, "Q"]
F64 = Annotated[float, "d"]
Address = Annotated[str, "IPv4"]

EXPERIMENTAL_TLVS = range(65504, 65536)
SHARED = 65534
RECORDS: dict[int, type["Record"]] = {}

_COUNT, _ADDRESS = struct.Struct("!H"), struct.Struct("4s")

T = TypeVar("T")


def part(number: int, default: T, needs: str = "") -> T:
    """Declares an optional part. If skipping it would break a promise, it `needs` a capability of the receiver."""
    return dataclasses.field(default=default, metadata={"part": number, "needs": needs})


class Record:
    """Subclass it as `class Hold(Record, tlv=65510)`, with `@dataclass(frozen=True)`.

    The experimental range is nearly full. With `tlv=SHARED, subtype=N` a record's value starts with N as a u16.
    """

    TLV: ClassVar[int]

    def __init_subclass__(cls, tlv: int, subtype: int = 0) -> None:
        is_free = tlv in EXPERIMENTAL_TLVS
        tlv |= subtype << 16
        if not is_free or tlv in RECORDS:
            raise ValueError(f"TLV {tlv} is taken, or outside the experimental range")
        cls.TLV = tlv
        RECORDS[tlv] = cls

    def needs(self) -> Iterator[str]:
        """The capabilities without which a receiver would miss something that binds it."""
        return (each.needs for each in _parts(self.TLV) if each.needs and getattr(self, each.name) != each.default)

    def to_tlv(self) -> Tlv:
        subtype, value = self.TLV >> 16, _record_codec(self.TLV).write(self)
        for each in _parts(self.TLV):
            if (given := getattr(self, each.name)) != each.default:
                value += _COUNT.pack(each.number) + _write_bytes(each.codec.write(given))
        return Tlv(self.TLV & 0xFFFF, _COUNT.pack(subtype) + value if subtype else value)


def read_record(tlv: Tlv) -> Record | None:
    """The record in a TLV, or None for a type that we do not know."""
    code, start = tlv.type, 0
    if code == SHARED and (shared := int.from_bytes(tlv.value[:2], "big") << 16 | code) in RECORDS:
        code, start = shared, 2 * (shared != code)
    if code not in RECORDS:
        return None

    try:
        record, end = _record_codec(code).read(tlv.value, start)
        while end < len(tlv.value):
            (number,), (value, end) = _COUNT.unpack_from(tlv.value, end), _read_bytes(tlv.value, end + 2)
            record = _with_part(record, number, value)
    except (struct.error, UnicodeDecodeError) as error:
        raise Malformed(f"TLV {tlv.type}: {error}") from error
    if end != len(tlv.value):
        raise Malformed(f"TLV {tlv.type} has the wrong length")
    return cast(Record, record)


class _Codec(NamedTuple):
    write: Callable[[Any], bytes]
    read: Callable[[bytes, int], tuple[Any, int]]


class _Part(NamedTuple):
    name: str
    number: int
    default: Any
    needs: str
    codec: _Codec


@cache
def _parts(tlv: int) -> list[_Part]:
    kind: Any = RECORDS[tlv]
    hints = get_type_hints(kind, include_extras=True)
    return [
        _Part(each.name, each.metadata["part"], each.default, each.metadata["needs"], _codec(hints[each.name]))
        for each in dataclasses.fields(kind)
        if "part" in each.metadata
    ]


def _with_part(record: Any, number: int, data: bytes) -> Any:
    for each in (each for each in _parts(record.TLV) if each.number == number):
        value, end = each.codec.read(data, 0)
        if end != len(data):
            raise Malformed(f"part {number} of TLV {record.TLV & 0xFFFF} has the wrong length")
        return dataclasses.replace(record, **{each.name: value})
    return record


@cache
def _record_codec(tlv: int) -> _Codec:
    return _structure(RECORDS[tlv])


def _codec(kind: Any) -> _Codec:
    if kind == Address:
        return _Codec(inet_aton, lambda data, at: (inet_ntoa(_ADDRESS.unpack_from(data, at)[0]), at + 4))
    if letter := _letter(kind):
        layout = struct.Struct("!" + letter)
        return _Codec(layout.pack, lambda data, at: (layout.unpack_from(data, at)[0], at + layout.size))
    if kind is bytes:
        return _Codec(_write_bytes, _read_bytes)
    if kind is str:
        return _Codec(lambda text: _write_bytes(text.encode()), _read_text)
    if get_origin(kind) is tuple:
        item = get_args(kind)[0]
        return _numbers(letter) if (letter := _letter(item)) else _sequence(_codec(item))
    return _structure(kind)


def _letter(kind: Any) -> str:
    """What `struct` calls a type, if it can pack it as it is."""
    if kind is bool:
        return "?"
    return get_args(kind)[1] if get_origin(kind) is Annotated and kind != Address else ""


def _write_bytes(value: bytes) -> bytes:
    return _COUNT.pack(length_field(len(value))) + value


def _read_text(data: bytes, at: int) -> tuple[str, int]:
    value, end = _read_bytes(data, at)
    return value.decode(), end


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
    names = [field.name for field in dataclasses.fields(kind) if "part" not in field.metadata]
    # The plain numbers that most records end with are packed in one go.
    letters = [*takewhile(bool, (_letter(hints[name]) for name in reversed(names)))][::-1]
    head = [(name, *_codec(hints[name])) for name in names[: len(names) - len(letters)]]
    tail, tail_of = struct.Struct("!" + "".join(letters)), fields_getter(names[len(head) :])

    def read(data: bytes, at: int) -> tuple[Any, int]:
        values = []
        for _, _, read_field in head:
            value, at = read_field(data, at)
            values.append(value)
        return kind(*values, *tail.unpack_from(data, at)), at + tail.size

    def write(value: Any) -> bytes:
        written = b""
        for name, write_field, _ in head:
            written += write_field(getattr(value, name))
        return written + tail.pack(*tail_of(value)) if letters else written

    return _Codec(write, read)
