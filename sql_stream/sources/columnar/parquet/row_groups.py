"""Decode the wanted rows and columns of a row group in batches."""

from collections.abc import Iterable, Iterator, Mapping
from functools import partial
from typing import NamedTuple

import numpy as np

from sql_stream.columns import Column, Frame, RowNumbers
from sql_stream.sources.columnar.parquet import _parquet
from sql_stream.sources.columnar.parquet.chunk_reader import ChunkReader, LeafReader
from sql_stream.sources.columnar.parquet.faults import Damaged, Unreadable, error_for
from sql_stream.sources.columnar.parquet.file_bytes import FileBytes
from sql_stream.sources.columnar.parquet.schema_tree import Node, Schema
from sql_stream.sources.row_filter import RowFilter


class Batch(NamedTuple):
    frame: Frame
    # The frame holds the row group's rows from `start` on. If `kept` is set, it holds only the rows `start + kept`.
    start: int
    kept: RowNumbers | None
    # The row at which the next batch starts.
    end: int
    filtered: bool


class RowGroup:
    """A column is opened only once a row of it is wanted."""

    def __init__(
        self,
        name: str,
        file: FileBytes,
        footer: _parquet.Footer,
        schema: Schema,
        number: int,
        columns: Mapping[str, Node],
        budget: int,
    ) -> None:
        self._name, self._file, self._footer, self._schema = name, file, footer, schema
        self._number, self._columns, self._budget = number, columns, budget
        self._readers: dict[str, ChunkReader] = {}

    def read_batches(self, rows: range, batch_rows: int, row_filter: RowFilter | None) -> Iterator[Batch]:
        read = partial(self._read_filtered, row_filter) if row_filter else self._read_whole
        start = rows.start
        while start < rows.stop:
            # Batches of one size leave no small one at the end.
            left = rows.stop - start
            batch = read(start, -(-left // -(-left // batch_rows)))
            start = batch.end
            yield batch

    def _read_whole(self, start: int, count: int) -> Batch:
        frame = self._read_columns(self._columns, start, count)
        return Batch(frame, start, None, start + frame.height, False)

    def _read_filtered(self, row_filter: RowFilter, start: int, count: int) -> Batch:
        """The filter's columns come first, and the others only from the first wanted row to the last."""
        tested = self._read_columns(row_filter.columns, start, count)
        if (wanted := row_filter.select(tested)) is None:
            return self._read_whole(start, tested.height)
        end = start + tested.height
        if wanted.all():
            frame = self._read_columns(self._columns, start, tested.height)
            return Batch(frame, start, None, start + frame.height, True)
        kept = np.flatnonzero(wanted)
        if not len(kept):
            return Batch(Frame({}, 0), start, None, end, True)
        first, last = int(kept[0]), int(kept[-1])
        frame = self._read_columns(self._columns, start + first, last - first + 1)
        if frame.height <= last - first:
            end = start + first + frame.height
            kept = kept[: np.searchsorted(kept, first + frame.height)]
        kept -= first
        return Batch(frame if len(kept) == frame.height else frame.take(kept), start + first, kept, end, True)

    def _read_columns(self, names: Iterable[str], start: int, count: int) -> Frame:
        """As many rows as every column gives."""
        columns: dict[str, Column] = {}
        for name in names:
            try:
                reader = self._readers.get(name) or self._open_column(name)
                columns[name] = column = reader.read(start, count)
            except (Damaged, Unreadable) as fault:
                raise error_for(fault, self._name, name) from None
            count = len(column)
        return Frame(
            {name: each if len(each) == count else each.take(slice(count)) for name, each in columns.items()}, count
        )

    def _open_column(self, name: str) -> ChunkReader:
        node, footer = self._columns[name], self._footer
        if node.leaf:
            chunk, rows = footer.chunk(self._number, node.leaf.number), footer.group_rows[self._number]
            self._readers[name] = LeafReader(self._file, chunk, rows, node.leaf, self._budget)
        else:
            from sql_stream.sources.columnar.parquet.nested_columns import NestedReader

            self._readers[name] = NestedReader(self._file, footer, self._number, self._schema, node)
        return self._readers[name]
