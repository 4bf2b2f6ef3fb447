"""The controller's state, in SQLite."""

import json
import sqlite3
from collections.abc import Sequence
from typing import Any

from ..agent.runtime.events import Save
from ..model.errors import InputError

SCHEMA_VERSION = 1


class Store:
    def __init__(self, path: str, asn: int) -> None:
        try:
            self._database = sqlite3.connect(path, timeout=1)
            # In exclusive mode a second controller on the same file is refused.
            self._database.executescript("PRAGMA locking_mode = EXCLUSIVE; PRAGMA journal_mode = WAL")
            (version,) = self._database.execute("PRAGMA user_version").fetchone()
            if version == 0:
                schema = "CREATE TABLE records (key TEXT PRIMARY KEY, value TEXT NOT NULL)"
                self._database.executescript(f"BEGIN; {schema}; PRAGMA user_version = {SCHEMA_VERSION}; COMMIT")
            elif version != SCHEMA_VERSION:
                raise InputError(f"{path}: this release reads state version {SCHEMA_VERSION}, not {version}")
            if (owner := self.load().get("asn", asn)) != asn:
                raise InputError(f"{path}: this is the state of AS {owner}, not of AS {asn}")
            self.write([Save("asn", asn)])
        except sqlite3.Error as error:
            raise InputError(f"{path}: {error}") from None

    def close(self) -> None:
        self._database.close()

    def load(self) -> dict[str, Any]:
        return {key: json.loads(value) for key, value in self._database.execute("SELECT key, value FROM records")}

    def write(self, saves: Sequence[Save]) -> None:
        """All or none, and on the disk when it returns."""
        with self._database:
            for save in saves:
                if save.value is None:
                    self._database.execute("DELETE FROM records WHERE key = ?", (save.key,))
                else:
                    self._database.execute("REPLACE INTO records VALUES (?, ?)", (save.key, json.dumps(save.value)))
