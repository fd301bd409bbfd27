"""The side of a join that is held in memory: its rows, and an index from a key to the rows that have it."""

from collections.abc import Callable, Iterable
from functools import reduce

import numpy as np

from sql_stream.answer_columns import split_part_column
from sql_stream.columns import Column, Frame, dtypes
from sql_stream.columns.column import take_rows, valid_in_all
from sql_stream.columns.combine import concat
from sql_stream.expressions import Constant
from sql_stream.plugin import Hashes, Integers, KeyIndex
from sql_stream.plugin.hashing import combine_hashes, hash_column
from sql_stream.schema import Field
from sql_stream.value_class import value_class

# A row's key number, its place in the index, and the room to sort by.
_INDEX_BYTES_PER_ROW = 24
# Held values travel as codes into the table if a batch has this many rows for each of the table's.
_LEAST_ROWS_PER_ENTRY = 4


class TooLargeToHold(Exception):
    pass


@value_class
class JoinKeys:
    """The columns that must be equal. Both sides have them under the same names, and in comparable types."""

    names: tuple[str, ...]
    # Whether NULL equals NULL, for each key.
    nulls_match: tuple[bool, ...]

    def hash_rows(self, frame: Frame) -> Hashes:
        if not self.names:
            return np.zeros(frame.height, np.uint64)
        return reduce(combine_hashes, (hash_column(frame[name], 0) for name in self.names))

    def number_rows(self, frame: Frame, index: KeyIndex) -> Integers:
        """Add the rows' keys to an index. A key with a NULL that equals nothing gets -1."""
        valid = valid_in_all(
            *(frame[name] for name, same in zip(self.names, self.nulls_match, strict=True) if not same)
        )
        if valid is None:
            return index.add(self.hash_rows(frame))[0]
        numbers = np.full(frame.height, -1)
        numbers[valid] = index.add(self.hash_rows(frame)[valid])[0]
        return numbers


class HeldTable:
    """Keys are told apart by their hashes, as groups are. Row number `height` is a row of NULLs, for outer joins.

    Arrays by key have a last entry for "no key", which the key number -1 picks.
    """

    def __init__(
        self, frames: Iterable[Frame], keys: JoinKeys, nulls: Frame | None, reserve: Callable[[int], bool]
    ) -> None:
        """`nulls` has the columns to keep. Without it, only the distinct keys and their counts are kept.

        `reserve` is given the size so far, and says whether that fits.
        """
        self._keys, self._index, self.size = keys, KeyIndex(), 0
        self.counts = np.zeros(1, np.int64)
        chunks: dict[str, list[Column]] = {name: [] for name in (nulls.columns if nulls else ())}
        numbers = [np.zeros(0, np.int64)]
        row_bytes = 0
        for frame in frames:
            found = keys.number_rows(frame, self._index)
            self._count_keys(found[found >= 0])
            if nulls:
                numbers.append(found)
                for name, chunk in chunks.items():
                    chunk.append(frame[name].compact())
                row_bytes += sum(chunk[-1].nbytes for chunk in chunks.values()) + _INDEX_BYTES_PER_ROW * frame.height
            self.size = row_bytes + self._index.size() + self.counts.nbytes
            if not reserve(self.size):
                raise TooLargeToHold
        self.counts = self.counts[: len(self._index) + 1]
        self.key_of_row = np.concatenate(numbers)
        self.height = len(self.key_of_row)
        # One column at a time is held twice.
        self.columns = {name: _append_null(chunks.pop(name), nulls[name]) for name in nulls.columns} if nulls else {}
        self.is_unique = self.counts.max() <= 1
        # The rows of key k are rows_by_key[starts[k]:][:counts[k]]. The row of NULLs comes last.
        keyed = np.flatnonzero(self.key_of_row >= 0)
        by_key = keyed if self.is_unique else keyed[np.argsort(self.key_of_row[keyed], kind="stable")]
        self.rows_by_key = np.append(by_key, self.height)
        self.starts = np.cumsum(self.counts) - self.counts

    def find_keys(self, frame: Frame) -> Integers:
        """The number of each row's key, or -1. A key with a NULL is in the index only if it may match."""
        key = frame[self._keys.names[0]] if len(self._keys.names) == 1 else None
        if key is not None and key.dictionary is not None and len(key.dictionary) < len(key):
            numbers: Integers = take_rows(self._index.find(hash_column(key.dictionary, 0)), key.codes)
            return numbers
        return self._index.find(self._keys.hash_rows(frame))

    def take(self, names: Iterable[str], rows: Integers) -> dict[str, Column]:
        if self.height * _LEAST_ROWS_PER_ENTRY > len(rows):
            return {name: self.columns[name].take(rows) for name in names}
        # Work on a dictionary is remembered with it. Each batch gets its own view, so that none of that piles up here.
        codes = rows.astype(np.int32)
        return {name: Column.coded(codes, self.columns[name].take(slice(None))) for name in names}

    def _count_keys(self, numbers: Integers) -> None:
        if len(self.counts) <= len(self._index):
            self.counts = np.pad(self.counts, (0, len(self._index)))
        np.add.at(self.counts, numbers, 1)


def make_null_row(columns: Iterable[Field], names: Iterable[str]) -> Frame:
    """What stands in for a row that is not there. In a column of estimates, that NULL is certain."""
    types, row = {column.name: column.type for column in columns}, {}
    for name in names:
        whole, part = split_part_column(name)
        if part in ("settled", "risk"):
            row[name] = Column.of(np.array([True if part == "settled" else 0.0]))
        elif digits := types[whole].digits:
            row[name] = Column.nulls(1, dtypes.decimal(*digits))
        else:
            row[name] = Constant(None, types[whole]).column
    return Frame(row, 1)


def _append_null(chunks: list[Column], null: Column) -> Column:
    """The values' own dtype may differ from the one that was planned, and is kept."""
    return concat([*chunks, Column.nulls(1) if chunks and null.null_count else null])
