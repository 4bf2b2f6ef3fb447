"""A file of requests: a table, a YAML or JSON list, or SNDlib's demands. Each may say when it arrives."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from ..model.errors import InputError, LocatedError, located
from ..model.fields import listing, mapping
from ..model.metrics import DELAY
from ..model.network import Network
from ..model.request import Request, parse_request
from .document import parse_document
from .importers import reader_for
from .importers.text_formats import read_sndlib
from .importers.topology import Topology
from .importers.xml_formats import read_xml
from .scenario import MOST_REQUESTS, fit_request
from .spreadsheets.table import TableFormat

_SYNONYMS = {"source": "from", "src": "from", "destination": "to", "dst": "to", "target": "to", "at": "time"}
# Any other unknown column is refused, since it may be a misspelt bound.
_FREE_TEXT = {"comment", "comments", "description", "note", "notes", "remark", "remarks"}

Rows = Iterator[tuple[int, dict[str, Any]]]  # each with its line


class Listed(NamedTuple):
    request: Request
    time_s: float | None


def read_requests(text: str, name: str, network: Network) -> list[Listed]:
    """Either all have a time or none has. Raises InputError, with the file and line."""
    if (reader := reader_for(text)) in (read_sndlib, read_xml):
        rows = _demands(text, name, reader, network)
    elif re.search(r"(?m)\A\s*[\[{]|^\s*(- |requests\s*:)", text):
        rows = _listed(text, name)
    else:
        rows = _table(text, name, network)
    listed: list[Listed] = []
    for line, fields in rows:
        try:
            if len(listed) == MOST_REQUESTS:
                raise InputError(f"more than the limit of {MOST_REQUESTS:,} requests")
            time_s = None if "time" in network.metrics or "time" not in fields else _seconds(fields.pop("time"))
            if listed and (time_s is None) != (listed[0].time_s is None):
                raise InputError("give every request a time, or none")
            request = parse_request({"name": f"request-{len(listed) + 1}", **fields}, network.metrics)
            listed.append(Listed(fit_request(network, request), time_s))
        except InputError as error:
            raise located(name, line, error) from None
    if not listed:
        raise LocatedError(f"{name}: the file has no requests")
    return listed


def _seconds(written: object) -> float:
    text = str(written).strip()
    try:
        return DELAY.parse(f"{text} s" if text[-1:].isdigit() else text) / 1e9
    except InputError:
        raise InputError(f"time: {text[:100]!r} is not a time from the start, such as 2.5 or 300ms") from None


def _listed(text: str, name: str) -> Rows:
    document = parse_document(text, name)
    top = [document.root.get("requests") if isinstance(document.root, dict) else document.root]
    with document.at(top, 0) as section:
        for index in range(len(listing(section, "requests", MOST_REQUESTS))):
            with document.at(section, index) as fields:
                checked = dict(mapping(fields, "a request"))
            yield document.lines[id(section), index], checked


def _table(text: str, name: str, network: Network) -> Rows:
    def key_of(title: str) -> str:
        plain = title if title in network.metrics else re.sub(r"[\s-]+", "_", title.lower())
        return _SYNONYMS.get(plain, plain) or "without a title"

    table = TableFormat(key_of, ("from", "to"), {*network.metrics, "bw", "time", "duration"}.__contains__)
    reading = Topology(Path(name))
    try:
        for row in table.read(text, reading, "a table of requests needs columns called from and to"):
            fields = {key: cell for key, cell in row.items() if key in network.metrics or key not in _FREE_TEXT}
            yield reading.line, fields
    except InputError as error:
        raise located(name, reading.line, error) from None


def _demands(text: str, name: str, reader: Any, network: Network) -> Rows:
    """A node stands for the first host on the switch of that name."""
    topology, host_at = Topology(Path(name)), {host.switch: host.name for host in reversed(network.hosts.values())}
    try:
        reader(text, topology)
    except InputError as error:
        raise located(name, topology.line, error) from None
    for source, target, size in (each for each in topology.demands if each[2] and each[0] != each[1]):
        for node in (node for node in (source, target) if node not in host_at):
            raise LocatedError(f"{name}: no host is on a switch called {node}; `import --demands` adds them")
        yield 0, {"from": host_at[source], "to": host_at[target], "bandwidth": round(size, 6)}
