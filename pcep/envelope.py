"""A request or reply of any size, as one message or as several fragments."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import takewhile
from typing import TypeVar

from .extensions import Tag
from .messages import Message, MessageType
from .objects import PcepObject, RequestParameters
from .records import Record, read_record
from .wire import Malformed, Tlv, TooLong

MOST_UNFINISHED_ITEMS = 1_000_000
PATH_SETUP_TYPE = 28

Item = Record | PcepObject
T = TypeVar("T", bound=Item)


@dataclass
class Envelope:
    """An RP object and what follows it. Records travel as its TLVs, and objects after it."""

    kind: int
    request_id: int
    tag: Tag | None = None
    items: list[Item] = field(default_factory=list)
    flags: int = 0
    echoed: tuple[Tlv, ...] = ()  # standard TLVs of the RP that a reply must repeat

    def all(self, wanted: type[T]) -> list[T]:
        return [item for item in self.items if isinstance(item, wanted)]

    def get(self, wanted: type[T]) -> T | None:
        for item in self.items:
            if isinstance(item, wanted):
                return item
        return None

    def one(self, wanted: type[T]) -> T:
        item = self.get(wanted)
        if item is None:
            raise Malformed(f"a message lacks its {wanted.__name__}")
        return item

    def encode(self) -> list[bytes]:
        return self._fragments(self.items, self.flags)

    def _fragments(self, items: Sequence[Item], flags: int) -> list[bytes]:
        objects = [item for item in items if isinstance(item, PcepObject)]
        try:
            tlvs = (*self.echoed, *[item.to_tlv() for item in (self.tag, *items) if isinstance(item, Record)])
            rp = RequestParameters(flags, self.request_id, tlvs, mandatory=self.kind != MessageType.ERROR)
            return [Message(self.kind, (rp, *objects)).encode()]
        except TooLong:
            # Cut before a record, so that it stays with the objects that it describes.
            cuts = [at for at, item in enumerate(items) if at and isinstance(item, Record)]
            if not cuts:
                raise
        middle = cuts[len(cuts) // 2]
        more = flags | RequestParameters.MORE_FRAGMENTS
        return self._fragments(items[:middle], more) + self._fragments(items[middle:], flags)


class Reassembler:
    """Turns one session's messages back into envelopes."""

    def __init__(self) -> None:
        self._unfinished: dict[tuple[int, int], list[Item]] = {}

    def feed(self, message: Message, extended: bool = True) -> list[Envelope]:
        """The envelopes that a message completes. Each RP object starts one. Raises Malformed.

        Others use the experimental TLVs for their own ends, so those are read only from an `extended` peer.
        """
        pieces: list[Envelope] = []
        leading = list(takewhile(lambda item: not isinstance(item, RequestParameters), message.objects))
        for item in message.objects:
            if isinstance(item, RequestParameters):
                pieces.append(_opened(message.kind, item, extended))
                # An SVEC comes before the requests that it binds, and some peers put an error before its RP.
                pieces[-1].items += leading
            elif pieces:
                pieces[-1].items.append(item)
        return [piece for piece in pieces if self._completes(piece)]

    def _completes(self, piece: Envelope) -> bool:
        key = piece.kind, piece.request_id
        piece.items[:0] = self._unfinished.pop(key, [])
        if not piece.flags & RequestParameters.MORE_FRAGMENTS:
            return True
        self._unfinished[key] = piece.items
        if len(self._unfinished) > 100 or sum(map(len, self._unfinished.values())) > MOST_UNFINISHED_ITEMS:
            raise Malformed("too many unfinished fragments")
        return False


def _opened(kind: int, rp: RequestParameters, extended: bool) -> Envelope:
    envelope = Envelope(kind, rp.request_id, None, [], rp.flags)
    for tlv in rp.tlvs:
        record = read_record(tlv) if extended else None
        if envelope.tag is None and isinstance(record, Tag):
            envelope.tag = record
        elif record is not None:
            envelope.items.append(record)
        elif tlv.type == PATH_SETUP_TYPE and not envelope.echoed:
            envelope.echoed = (tlv,)
    return envelope
