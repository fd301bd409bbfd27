"""Rule out row groups and pages by their statistics. Whatever is missing or in doubt rules out nothing."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from sql_stream.columns import Column, Mask, dtypes
from sql_stream.columns.compare import compare, is_true
from sql_stream.columns.python_values import from_python
from sql_stream.sources.columnar.parquet import _parquet
from sql_stream.sources.columnar.parquet.chunk_reader import read_page_locations
from sql_stream.sources.columnar.parquet.faults import Damaged, Unreadable
from sql_stream.sources.columnar.parquet.file_bytes import FileBytes
from sql_stream.sources.columnar.parquet.logical_types import Physical
from sql_stream.sources.columnar.parquet.schema_tree import Leaf, Node, Schema
from sql_stream.sources.row_filter import RowFilter, ValueRanges

# The members of the ColumnOrder union: each type's own order, and IEEE 754's total order.
_KNOWN_ORDERS: tuple[Any, ...] = ({1: {}}, {2: {}})
# These compared the bytes of decimals wrongly.
_WRITERS_WITH_BAD_DECIMAL_BOUNDS = rb"parquet-cpp version|parquet-cpp-arrow version [0-3]\."
_BYTES = (Physical.BYTE_ARRAY, Physical.FIXED_LEN_BYTE_ARRAY)


class Pruner:
    def __init__(
        self, footer: _parquet.Footer, schema: Schema, row_filter: RowFilter, columns: Mapping[str, Node]
    ) -> None:
        self._footer, self._schema, self._filter = footer, schema, row_filter
        self._columns = {
            name: (node.leaf, len(node.path) > 1)
            for name, node in columns.items()
            if name in row_filter.range_columns and node.leaf and not node.leaf.fault
        }

    def match_groups(self) -> Mask:
        """Which row groups may hold a wanted row."""
        rows = self._footer.group_rows
        if not (rows and self._columns):
            return np.ones(len(rows), bool)
        ranges = {}
        for name, (leaf, in_record) in self._columns.items():
            chunks = [self._footer.chunk(group, leaf.number, with_statistics=True) for group in range(len(rows))]
            bounds = [(chunk.minimum, chunk.maximum) if self._trusts_bounds(leaf) else (None, None) for chunk in chunks]
            if _sorts_as_signed(leaf):
                bounds = [
                    (chunk.signed_minimum, chunk.signed_maximum) if pair == (None, None) else pair
                    for chunk, pair in zip(chunks, bounds, strict=True)
                ]
            ranges[name] = _value_ranges(leaf, in_record, bounds, [chunk.null_count for chunk in chunks], rows)
        return self._filter.may_match(ranges, len(rows))

    def match_pages(self, file: FileBytes, group: int, rows: range) -> list[range]:
        """The stretches of some rows of a group that may hold a wanted row."""
        indexes = {
            name: index
            for name, (leaf, in_record) in self._columns.items()
            if (index := self._read_column_index(file, group, leaf, in_record))
        }
        if not indexes:
            return [rows]
        # The columns' pages end at different rows, so a stretch runs from any column's boundary to the next.
        boundaries = {row for first_rows, _ in indexes.values() for row in first_rows if row in rows}
        starts = sorted(boundaries | {rows.start})
        ranges = {
            name: _take_ranges(pages, np.searchsorted(first_rows, starts, side="right") - 1)
            for name, (first_rows, pages) in indexes.items()
        }
        edges = np.flatnonzero(np.diff(self._filter.may_match(ranges, len(starts)), prepend=False, append=False))
        starts.append(rows.stop)
        return [range(starts[first], starts[last]) for first, last in edges.reshape(-1, 2)]

    def _read_column_index(
        self, file: FileBytes, group: int, leaf: Leaf, in_record: bool
    ) -> tuple[list[int], ValueRanges] | None:
        """Each page's first row, and its values."""
        chunk, group_rows = self._footer.chunk(group, leaf.number), self._footer.group_rows[group]
        has_index = chunk.column_index_size > 0 and not chunk.is_encrypted
        locations = has_index and read_page_locations(file, chunk, group_rows)
        if not locations or not self._trusts_bounds(leaf):
            return None
        index = _parquet.read_thrift(file.read(chunk.column_index_start, chunk.column_index_size))
        rows = np.diff([*locations.first_rows, group_rows]).tolist()
        lists = {1: bool, 2: bytes, 3: bytes, 5: int}
        index.setdefault(5, [-1] * len(rows))
        if not all(_is_list_of(index.get(field), kind, len(rows)) for field, kind in lists.items()):
            raise Damaged("the page index is malformed")
        # A page that is marked as all NULL has no bounds. Some writers also mark a page whose bounds they left out.
        bounds = [
            (None, None) if is_null else (low, high)
            for is_null, low, high in zip(index[1], index[2], index[3], strict=True)
        ]
        return locations.first_rows, _value_ranges(leaf, in_record, bounds, index[5], rows)

    def _trusts_bounds(self, leaf: Leaf) -> bool:
        if (
            leaf.dtype.is_decimal
            and leaf.physical_type in _BYTES
            and re.match(_WRITERS_WITH_BAD_DECIMAL_BOUNDS, self._footer.writer)
        ):
            return False
        if leaf.number >= len(self._schema.orders):
            return _sorts_as_signed(leaf)
        return bool(leaf.order) and self._schema.orders[leaf.number] in _KNOWN_ORDERS


def _sorts_as_signed(leaf: Leaf) -> bool:
    """Whether bounds are right even if the writer knew nothing of logical types."""
    return leaf.order == "signed" and leaf.physical_type not in _BYTES


def _is_list_of(value: object, kind: type, length: int) -> bool:
    return isinstance(value, list) and len(value) == length and all(type(item) is kind for item in value)


def _value_ranges(
    leaf: Leaf,
    in_record: bool,
    bounds: Sequence[tuple[bytes | None, bytes | None]],
    null_counts: list[int],
    rows: list[int],
) -> ValueRanges:
    minimum, maximum = (_decode_bounds(leaf, side) for side in zip(*bounds, strict=True))
    if leaf.dtype.is_float:
        # A writer that let NaN into one bound has compared other values with it, so the other is in doubt too.
        ordered = ~(np.isnan(minimum.values) | np.isnan(maximum.values))
        minimum, maximum = minimum.null_unless(ordered), maximum.null_unless(ordered)
    ordered = ~is_true(compare(minimum, ">", maximum))
    nulls = np.array(null_counts, np.int64)
    # Writers differ on whether a NULL record counts among the NULLs of its fields.
    may_have_nulls = ((nulls != 0) | in_record) & (leaf.definition_level > 0)
    may_have_values = (nulls != np.array(rows, np.int64)) | minimum.is_valid() | (leaf.definition_level == 0)
    return ValueRanges(minimum.null_unless(ordered), maximum.null_unless(ordered), may_have_nulls, may_have_values)


def _decode_bounds(leaf: Leaf, bounds: Sequence[bytes | None]) -> Column:
    """A bound is one value in the plain encoding, without a length. Text may have been cut inside a character."""
    if not leaf.order:
        return Column.nulls(len(bounds), leaf.dtype)
    try:
        if leaf.physical_type == Physical.BYTE_ARRAY:
            usable = _is_utf8 if leaf.is_text else bool if leaf.dtype.is_decimal else lambda _: True
            stored = from_python(
                [bound if bound is not None and usable(bound) else None for bound in bounds], dtypes.BINARY
            )
            return leaf.to_column(stored.values, stored.valid, stored.buffers)
        width = leaf.storage.itemsize
        whole = [bound for bound in bounds if bound is not None and len(bound) == width]
        valid = np.array([bound is not None and len(bound) == width for bound in bounds])
        if not whole:
            return Column.nulls(len(bounds), leaf.dtype)
        values = np.frombuffer(b"".join(whole), leaf.storage)
        column = leaf.to_column(values.view(np.uint8) != 0 if leaf.dtype is dtypes.BOOLEAN else values)
        return column.take(np.maximum(np.cumsum(valid) - 1, 0)).null_unless(valid)
    except (Damaged, Unreadable):
        return Column.nulls(len(bounds), leaf.dtype)


def _is_utf8(text: bytes) -> bool:
    return text.isascii() or text.decode(errors="ignore").encode() == text


def _take_ranges(ranges: ValueRanges, rows: Any) -> ValueRanges:
    minimum, maximum, may_have_nulls, may_have_values = ranges
    return ValueRanges(minimum.take(rows), maximum.take(rows), may_have_nulls[rows], may_have_values[rows])
