"""Reading Open vSwitch's database, and hearing when it changes (RFC 7047)."""

import json
import socket
from collections.abc import Collection, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from .system import LabError, run

Row = dict[str, Any]
Tables = dict[str, dict[str, Row]]  # each table's rows, by their ids


class Ovsdb:
    """A watch on some `columns`, by table. Its descriptor is readable once one of them has changed."""

    def __init__(self, folder: Path, columns: Mapping[str, Collection[str]]) -> None:
        self._columns = columns
        self._monitor = socket.socket(socket.AF_UNIX)
        self._monitor.connect(str(folder / "db.sock"))
        wanted = {table: {"columns": [*names], "select": {"initial": False}} for table, names in columns.items()}
        request = {"id": 0, "method": "monitor", "params": ["Open_vSwitch", 0, wanted]}
        self._monitor.sendall(json.dumps(request).encode())

    def fileno(self) -> int:
        return self._monitor.fileno()

    def close(self) -> None:
        self._monitor.close()

    def has_changed(self) -> bool:
        """Whether a column has changed since the last call. Raises LabError, once, if the server has gone."""
        changed = False
        with suppress(BlockingIOError):
            while self.fileno() >= 0:
                if not self._monitor.recv(2**16, socket.MSG_DONTWAIT):
                    self.close()
                    raise LabError("ovsdb-server has stopped, so changes to the switches are no longer noticed")
                changed = True
        return changed

    def read(self) -> Tables:
        asking = [f"-- --columns=_uuid,{','.join(names)} list {table}" for table, names in self._columns.items()]
        listings = run("ovs-vsctl", "--timeout=60", "--format=json", *" ".join(asking).split()).splitlines()
        return {
            table: {_plain(row[0]): dict(zip(listing["headings"], map(_plain, row))) for row in listing["data"]}
            for table, listing in zip(self._columns, map(json.loads, listings))
        }


def members(value: Any) -> list[Any]:
    """The members of a set. The database writes a set of one as its member."""
    return value if isinstance(value, list) else [value]


def _plain(value: Any) -> Any:
    match value:
        case ["set", items]:
            return list(map(_plain, items))
        case ["map", pairs]:
            return {key: _plain(each) for key, each in pairs}
        case ["uuid", text]:
            return text
    return value
