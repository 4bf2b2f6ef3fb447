"""The controller's state, in SQLite."""

import json
import sqlite3
from collections.abc import Iterator, Sequence
from typing import Any

from ..agent.runtime.events import LinkRevalued, Save
from ..model.errors import InputError
from ..model.network import DomainSlice, Link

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
        """Write all of the saves or none. They are on the disk when this returns."""
        with self._database:
            for save in saves:
                if save.value is None:
                    self._database.execute("DELETE FROM records WHERE key = ?", (save.key,))
                else:
                    self._database.execute("REPLACE INTO records VALUES (?, ?)", (save.key, json.dumps(save.value)))


class OperatorValues:
    """The link values that an operator has set. Each holds until the configuration gives that value a new one.

    A record has, by metric, the configured value and the operator's. Its key names ports, since an edit moves ids.
    """

    def __init__(self, store: Store) -> None:
        self._store = store
        self._records = {key: record for key, record in store.load().items() if key.startswith("link/")}

    def configure(self, ted: DomainSlice) -> None:
        """Forget the operator's values that this slice has replaced, or whose link it lacks."""
        self._keys = {(link.id, way): _key(link, way) for link in ted.links for way in (0, 1)}
        self._configured = {_key(link, way): link.values[way] for link in ted.links for way in (0, 1)}
        for key, record in list(self._records.items()):
            now = self._configured.get(key, {})
            self._save(key, {name: pair for name, pair in record.items() if pair[0] == now.get(name)})

    def set(self, change: LinkRevalued) -> None:
        if key := self._keys.get((change.link, change.direction)):  # unless a reload was quicker
            pairs = {name: [self._configured[key][name], value] for name, value in change.values.items()}
            self._save(key, self._records.get(key, {}) | pairs)

    def events(self) -> Iterator[LinkRevalued]:
        """The operator's values as events for a new agent, which knows only the configuration."""
        for arc, key in self._keys.items():
            if record := self._records.get(key):
                yield LinkRevalued(*arc, {name: value for name, (_, value) in record.items()})

    def over(self, change: LinkRevalued) -> LinkRevalued:
        """A change with the operator's values in place of the configured ones that they replace."""
        record = self._records.get(self._keys.get((change.link, change.direction), ""), {})
        kept = {name: value for name, (old, value) in record.items() if change.values.get(name) == old}
        return LinkRevalued(change.link, change.direction, {**change.values, **kept})

    def _save(self, key: str, record: dict[str, list[int]]) -> None:
        self._records[key] = record
        self._store.write([Save(key, record or None)])


def _key(link: Link, way: int) -> str:
    return f"link/{link.ends[way]}/{link.ports[way]}/{link.ends[1 - way]}/{link.ports[1 - way]}"
