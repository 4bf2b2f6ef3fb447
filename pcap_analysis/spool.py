"""A capture's messages in a temporary file, so that memory does not grow with the capture."""

import pickle
import sqlite3
import weakref
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from operator import itemgetter
from typing import Any

from .messages import CapturedMessage, FlowMod
from .tcp.streams import TcpStream

_SCHEMA = """
    PRAGMA journal_mode = OFF;
    CREATE TABLE messages (frame, time, stream, kind, size, data, request_id, flags, tag, connection, fault, units);
    CREATE TABLE flow_mods (frame, time, controller, tag, removes);
"""
_INDEXES = """
    CREATE INDEX in_order ON messages (frame);
    CREATE INDEX by_tag ON messages (tag, frame);
    CREATE INDEX by_connection ON messages (connection, frame) WHERE tag IS NULL;
    CREATE INDEX mods_by_tag ON flow_mods (tag, frame);
    CREATE TABLE tags AS SELECT tag FROM messages WHERE tag NOT NULL GROUP BY tag ORDER BY min(frame), min(rowid);
"""
_HEADER = "m.frame, time, stream, kind, size, data, request_id, flags, m.tag, fault"
_IN_ORDER = "ORDER BY m.frame, m.rowid"


@dataclass
class Negotiation:
    """All that the capture holds about one request. `demand` is None if it began before the capture did."""

    tag: str
    demand: Any = None
    messages: list[CapturedMessage] = field(default_factory=list)
    flow_mods: list[FlowMod] = field(default_factory=list)

    @property
    def is_inquiry(self) -> bool:
        return bool(self.demand and self.demand.inquiry)


class Spool:
    """Add everything, and then call `finish`. The file has no name, and goes with this object."""

    def __init__(self) -> None:
        self.database = sqlite3.connect("", check_same_thread=False)
        weakref.finalize(self, self.database.close)
        self.database.executescript(_SCHEMA)
        self._streams: list[TcpStream] = []
        self._numbers: dict[TcpStream, int] = {}

    def add(self, each: CapturedMessage | FlowMod) -> None:
        if isinstance(each, FlowMod):
            row: tuple[Any, ...] = each.frame, each.time, each.controller, each.tag, each.removes
            self.database.execute("INSERT INTO flow_mods VALUES (?, ?, ?, ?, ?)", row)
            return
        if each.stream not in self._numbers:
            self._numbers[each.stream] = len(self._streams)
            self._streams.append(each.stream)
        row = each.frame, each.time, self._numbers[each.stream], each.kind, each.size, each.data, each.request_id
        row += each.flags, each.tag, each.stream.connection, each.fault, pickle.dumps(each.units)
        self.database.execute("INSERT INTO messages VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)", row)

    def finish(self) -> None:
        self.database.executescript(_INDEXES)

    def select(self, rest: str, *values: object, units: str = "units") -> Iterator[CapturedMessage]:
        for row in self.database.execute(f"SELECT {_HEADER}, {units} FROM {rest}", values):
            frame, time, stream, *header, fault, blob = row
            yield CapturedMessage(
                frame, time, self._streams[stream], *header, pickle.loads(blob) if blob else [], fault
            )  # type: ignore[call-arg]

    def count(self, table: str) -> int:
        return int(self.database.execute(f"SELECT count(*) FROM {table}").fetchone()[0])


class SpooledMessages(Sequence[CapturedMessage]):
    def __init__(self, spool: Spool) -> None:
        self._spool = spool

    def __len__(self) -> int:
        return self._spool.count("messages")

    def __iter__(self) -> Iterator[CapturedMessage]:
        return self._spool.select(f"messages m {_IN_ORDER}")

    def __getitem__(self, index: Any) -> Any:
        if isinstance(place := range(len(self))[index], range):
            return [self[each] for each in place]
        return next(self._spool.select(f"messages m {_IN_ORDER} LIMIT 1 OFFSET ?", place))

    def headers(self) -> Iterator[CapturedMessage]:
        return self._spool.select(f"messages m {_IN_ORDER}", units="CASE kind WHEN 'Open' THEN units END")

    def untagged(self, connection: int | None = None) -> Iterator[CapturedMessage]:
        if connection is None:
            return self._spool.select(f"messages m WHERE tag IS NULL {_IN_ORDER}")
        return self._spool.select(f"messages m WHERE tag IS NULL AND connection = ? {_IN_ORDER}", connection)


class SpooledNegotiations(Mapping[str, Negotiation]):
    def __init__(self, spool: Spool) -> None:
        self._spool = spool

    def __len__(self) -> int:
        return self._spool.count("tags")

    def __iter__(self) -> Iterator[str]:
        return map(itemgetter(0), self._spool.database.execute("SELECT tag FROM tags ORDER BY rowid"))

    def __getitem__(self, tag: str) -> Negotiation:
        if not (messages := list(self._spool.select(f"messages m WHERE tag = ? {_IN_ORDER}", tag))):
            raise KeyError(tag)
        query = "SELECT * FROM flow_mods WHERE tag = ? AND frame >= ? ORDER BY frame, rowid"
        rows = self._spool.database.execute(query, (tag, messages[0].frame))
        flow_mods = [
            FlowMod(frame, time, controller, tag, bool(removes)) for frame, time, controller, _, removes in rows
        ]
        return Negotiation(
            tag, next(filter(None, (each.get("Demand") for each in messages)), None), messages, flow_mods
        )
