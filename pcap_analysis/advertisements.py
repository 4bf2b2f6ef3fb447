"""The advertisements in a capture."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import Any

from .messages import CapturedMessage
from .reading import Capture
from .tcp.streams import TcpStream
from .vocabulary import Vocabulary


def advertisements(capture: Capture) -> Iterator[tuple[CapturedMessage, str]]:
    """Each advertisement with its table, which of several fragments only the first names."""
    latest: dict[TcpStream, tuple[int | None, str]] = {}
    for message in capture.untagged():
        if message.kind == "Tell":
            if named := message.get("Advertisement"):
                latest[message.stream] = message.request_id, named.table
            request_id, table = latest.get(message.stream, (None, ""))
            if request_id == message.request_id:
                yield message, table


def advertised_rows(capture: Capture) -> Iterator[tuple[CapturedMessage, str, Any]]:
    return ((message, table, row) for message, table in advertisements(capture) for row in message.all("Row"))


def totals_by_table(capture: Capture) -> dict[str, Counter[str]]:
    totals: dict[str, Counter[str]] = defaultdict(Counter)
    for message, table in advertisements(capture):
        totals[table].update(messages=1, bytes=message.size)
    return totals


def describe_rows(message: CapturedMessage, table: str, words: Vocabulary) -> Iterator[str]:
    name, *parameters = table.split(",")
    for row in message.all("Row"):
        what = f"{len(row.values)} values"
        if len(row.values) < 2:
            what = "only back through the receiver" if row.values else "withdrawn"
        elif name in ("staircase", "line-segment") and len(parameters) >= 2:
            points = zip(row.values[1::2], row.values[2::2])
            what = " to ".join(f"({words.show(parameters[0], s)}, {words.show(parameters[1], w)})" for s, w in points)
        elif name == "pcsp" and len(row.values) > 10:
            what = f"least cost {words.show('cost', row.values[0])}, least delay {words.show('delay', row.values[10])}"
        yield f"{words.name(row.switch)} to {words.name(row.destination)}: {what}"
    for reach in message.all("Reach"):
        prefixes = " ".join(f"{prefix.address}/{prefix.bits}" for prefix in reach.prefixes) or "nothing"
        yield f"{prefixes} by {' '.join(map(words.name, reach.domains))}"
    for bounds in message.all("LowerBounds"):
        yield f"lower bounds from {words.name(bounds.switch)} to {len(bounds.hosts) // 4} hosts"
    for bounds in message.all("Bounds"):
        yield f"lower bounds from {words.name(bounds.switch)} to {bounds.rows} blocks of addresses"
