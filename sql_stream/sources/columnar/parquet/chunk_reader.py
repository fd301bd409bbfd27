"""Read one column of one row group, a batch at a time."""

from abc import ABC, abstractmethod
from bisect import bisect_right
from typing import Any, NamedTuple

import numpy as np

from sql_stream.columns import Column
from sql_stream.sources.columnar.parquet import _parquet
from sql_stream.sources.columnar.parquet.faults import Damaged, Unreadable
from sql_stream.sources.columnar.parquet.file_bytes import FileBytes
from sql_stream.sources.columnar.parquet.page_codecs import codec_numbered
from sql_stream.sources.columnar.parquet.schema_tree import Leaf


class PageLocations(NamedTuple):
    first_rows: list[int]
    positions: list[int]


def open_pages(file: FileBytes, chunk: _parquet.Chunk) -> _parquet.Pages:
    return _parquet.Pages(file, chunk, codec_numbered(chunk.codec))


def read_page_locations(file: FileBytes, chunk: _parquet.Chunk, rows: int) -> PageLocations | None:
    """The chunk's offset index, if it has one."""
    if chunk.offset_index_size <= 0:
        return None
    try:
        pages = _parquet.read_thrift(file.read(chunk.offset_index_start, chunk.offset_index_size))[1]
        first_rows, positions = [page[3] for page in pages], [page[1] for page in pages]
        is_numeric = all(type(number) is int for number in first_rows + positions)
        if is_numeric and first_rows[0] == 0 and first_rows == sorted(first_rows) and first_rows[-1] <= rows:
            return PageLocations(first_rows, positions)
    except (LookupError, TypeError):
        pass
    raise Damaged("the page index is malformed")


class ChunkReader(ABC):
    """It only moves forward, but keeps the rows that it decoded last, so that a batch may take just some of them."""

    _held: Column
    _held_start = _held_end = 0

    def read(self, start: int, count: int) -> Column:
        """Up to `count` rows from `start` on, and at least one."""
        if start >= self._held_end:
            self._held = self._decode(start, count)
            self._held_start, self._held_end = start, start + len(self._held)
        if start == self._held_start and start + count >= self._held_end:
            return self._held
        return self._held.take(slice(start - self._held_start, start - self._held_start + count))

    @abstractmethod
    def _decode(self, start: int, count: int) -> Column: ...


class LeafReader(ChunkReader):
    def __init__(self, file: FileBytes, chunk: _parquet.Chunk, rows: int, leaf: Leaf, budget: int) -> None:
        """`budget` is about the most bytes to decode at once."""
        if leaf.fault:
            raise Unreadable(leaf.fault)
        if chunk.value_count != rows:
            raise Damaged(f"a row group of {rows} rows has {chunk.value_count} values")
        self._file, self._chunk, self._rows, self._leaf = file, chunk, rows, leaf
        self._cursor = _parquet.Cursor(open_pages(file, chunk), rows, leaf, budget)
        self._locations: PageLocations | None = None
        # The dictionary with an entry for NULL (True) and without one (False), which is faster for batches to use.
        self._dictionaries: dict[bool, Column] = {}

    def _decode(self, start: int, count: int) -> Column:
        if start > self._held_end and self._chunk.size > self._file.read_size:
            self._jump_to(start)
        values, valid, buffers, coded = self._cursor.read(start, count)
        if not coded:
            return self._leaf.to_column(values, valid, buffers)
        has_nulls = valid is not None
        if has_nulls not in self._dictionaries:
            self._dictionaries[has_nulls] = self._make_dictionary(has_nulls)
        return Column.coded(values, self._dictionaries[has_nulls])

    def _jump_to(self, row: int) -> None:
        """Without an index, the cursor finds the page by the headers of those before it."""
        self._locations = self._locations or read_page_locations(self._file, self._chunk, self._rows)
        if self._locations:
            page = bisect_right(self._locations.first_rows, row) - 1
            self._cursor.jump(self._locations.first_rows[page], self._locations.positions[page])

    def _make_dictionary(self, with_null: bool) -> Column:
        entries, buffers = self._cursor.dictionary
        if not with_null:
            return self._leaf.to_column(entries, None, buffers)
        null: Any = np.zeros(1, self._leaf.storage)
        valid = np.arange(len(entries) + 1) < len(entries)
        return self._leaf.to_column(np.concatenate([entries, null]), valid, buffers)
