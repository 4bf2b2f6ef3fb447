"""Lower bounds by key, as arrays and as the compact records that carry them."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ....model.metrics import UNLIMITED
from ....pcep.envelope import Item
from ....pcep.wire import Malformed
from .messages import Bounds, Column

Array = NDArray[np.uint64]

RECORD_BYTES = 60_000


class Rows(NamedTuple):
    """One row of `values` for each key. No value is above UNLIMITED, so any two can be added."""

    keys: Array
    values: Array

    @classmethod
    def of(cls, rows: dict[int, Iterable[int]], width: int) -> "Rows":
        values = np.array([[*row] for row in rows.values()], np.uint64).reshape(len(rows), width)
        return cls(np.array([*rows], np.uint64), values)

    @classmethod
    def least(cls, parts: list["Rows"], width: int) -> "Rows":
        """For each key in order, the least in each column."""
        if not any(len(part.keys) for part in parts):
            return cls.of({}, width)
        keys, values = (np.concatenate(each) for each in zip(*parts))
        order = np.argsort(keys)
        distinct, starts = np.unique(keys[order], return_index=True)
        return cls(distinct, np.minimum.reduceat(values[order], starts))

    @classmethod
    def read(cls, record: Bounds, width: int) -> "Rows":
        if len(record.columns) != width + 1 or not record.rows:
            raise Malformed("bounds with the wrong columns")
        table = np.zeros((record.rows, width + 1), np.uint64)
        for place, column in enumerate(record.columns):
            size, rest = divmod(len(column.values), record.rows)
            if rest or size not in (0, 1, 2, 4, 8):
                raise Malformed("a column of the wrong length")
            if size:
                table[:, place] = np.frombuffer(column.values, f">u{size}")
        table *= np.array([column.unit for column in record.columns], np.uint64)
        np.minimum(table, np.uint64(UNLIMITED), out=table)
        return cls(table[:, 0], table[:, 1:])

    def plus(self, more: Iterable[float]) -> "Rows":
        added = np.array([min(each, UNLIMITED) for each in more], np.uint64)
        return Rows(self.keys, np.minimum(self.values + added, np.uint64(UNLIMITED)))

    def records(self, about: int, switch: str = "0.0.0.0") -> list[Item]:
        table = np.column_stack([self.keys, self.values])
        most = RECORD_BYTES // (8 * table.shape[1])
        parts = (table[first : first + most] for first in range(0, len(table), most))
        return [Bounds(about, switch, len(part), _columns(part)) for part in parts]


def _columns(table: Array) -> tuple[Column, ...]:
    units = np.maximum(np.gcd.reduce(table), np.uint64(1))
    multiples = table // units
    sizes = [next(size for size in (0, 1, 2, 4, 8) if most < 256**size) for most in multiples.max(axis=0).tolist()]
    return tuple(
        Column(unit, column.astype(f">u{size}").tobytes() if size else b"")
        for unit, size, column in zip(units.tolist(), sizes, multiples.T)
    )
