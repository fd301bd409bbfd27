"""Lists, maps and whole records, which Polars decodes.

Polars gives up on a whole file if it does not know one column's type, and it cannot read through our inputs. So it is
given a file made for the purpose, with one column of one row group.
"""

import struct
from typing import Any

import numpy as np

from sql_stream.columns import Column
from sql_stream.columns.polars_bridge import from_polars, pl
from sql_stream.memory_guard import require_memory
from sql_stream.process_state import hiding_panics
from sql_stream.sources.columnar.parquet import _parquet
from sql_stream.sources.columnar.parquet.arrow_hints import Hint
from sql_stream.sources.columnar.parquet.chunk_reader import ChunkReader, open_pages
from sql_stream.sources.columnar.parquet.faults import Damaged, Unreadable
from sql_stream.sources.columnar.parquet.file_bytes import MAGIC, FileBytes
from sql_stream.sources.columnar.parquet.logical_types import LOGICAL_TYPE, Physical, logical_type_of
from sql_stream.sources.columnar.parquet.nested_leaves import convert_leaves
from sql_stream.sources.columnar.parquet.schema_tree import (
    CHILD_COUNT,
    REPEATED,
    REPETITION,
    TYPE,
    TYPE_LENGTH,
    Element,
    Leaf,
    Node,
    Schema,
)
from sql_stream.sources.columnar.parquet.write_thrift import write_struct

_NULL_TYPE = 11
# A decoded value, with its share of the offsets and levels.
_VALUE_BYTES = 12
_SLICE_BYTES = 48 << 20
# For each slice Polars goes through all the earlier rows again, so the number of slices is kept small.
_MOST_SLICES = 16


def measure_slice(chunks: list[_parquet.Chunk]) -> int:
    """About the bytes that Polars holds to decode a slice of a column with these chunks."""
    return sum(chunk.size for chunk in chunks) + 2 * _measure_decoded(chunks) // _count_slices(chunks)


def _measure_decoded(chunks: list[_parquet.Chunk]) -> int:
    return max(sum(chunk.uncompressed_size + _VALUE_BYTES * chunk.value_count for chunk in chunks), 0)


def _count_slices(chunks: list[_parquet.Chunk]) -> int:
    return min(1 + _measure_decoded(chunks) // _SLICE_BYTES, _MOST_SLICES)


class NestedReader(ChunkReader):
    def __init__(self, file: FileBytes, footer: _parquet.Footer, group: int, schema: Schema, node: Node) -> None:
        self._file, self._footer, self._group, self._schema, self._node = file, footer, group, schema, node

    def _decode(self, start: int, count: int) -> Column:
        """All the rest of the row group, or a slice of a large one."""
        column, rows = self._schema.root.fields[self._node.path[0]], self._footer.group_rows[self._group]
        chunks = [self._footer.chunk(self._group, number) for number in column.chunks]
        count = min(-(-rows // _count_slices(chunks)), rows - start)
        try:
            isolated = self._isolate(column)
            require_memory(measure_slice(chunks))
            with hiding_panics():
                # One more row is asked for, to notice a column that is longer than its row group.
                frame = pl.scan_parquet(isolated, parallel="none").slice(start, count + 1).collect()
            values = frame.to_series().alias("values")
            if any(leaves := self._find_leaves_to_convert(column)):
                values = convert_leaves(values, iter(leaves))
            for key in self._node.path[1:]:
                values = values.struct.unnest().get_column(key).alias("values")
        except pl.exceptions.PanicException:
            raise Damaged("the nested values cannot be decoded") from None
        except (pl.exceptions.PolarsError, OSError, ValueError, IndexError, struct.error) as error:
            raise Unreadable((str(error).splitlines() or ["Polars gave no reason"])[0]) from None
        if len(values) != min(count + 1, rows - start):
            raise Damaged("the number of rows is not that of the row group")
        return from_polars(values)

    def _find_leaves_to_convert(self, column: Node) -> list[Leaf | None]:
        elements = (self._schema.elements[place] for place in column.elements)
        return [
            Leaf(element, 0, 0, Hint()) if _is_read_as_stored(element, column) else None
            for element in elements
            if TYPE in element and not element.get(CHILD_COUNT)
        ]

    def _isolate(self, column: Node) -> bytes:
        """The numbers are those of the fields of ColumnMetaData, ColumnChunk and FileMetaData in parquet.thrift."""
        elements = [_simplify_element(self._schema.elements[place], column) for place in column.elements]
        has_lists = any(element.get(REPETITION) == REPEATED for element in elements)
        rows = np.int64(self._footer.group_rows[self._group])
        parts: list[bytes | memoryview] = [MAGIC]
        chunks, at = [], len(MAGIC)
        for number in column.chunks:
            physical_type, path = self._schema.chunk_columns[number]
            if physical_type == Physical.INT96 and not column.arrow:
                physical_type = int(Physical.FIXED_LEN_BYTE_ARRAY)
            chunk = self._footer.chunk(self._group, number)
            # Polars would allocate whatever a header claims, and panics if the fields of a record differ in length.
            if chunk.value_count < rows or (chunk.value_count > rows and not has_lists):
                raise Damaged(f"a row group of {rows} rows has {chunk.value_count} values")
            size = open_pages(self._file, chunk).check_sizes(chunk.value_count) - chunk.start
            parts.append(self._file.read(chunk.start, size))
            numbers = {5: chunk.value_count, 6: chunk.uncompressed_size, 7: size, 9: at}
            metadata: dict[int, Any] = {1: physical_type, 2: [0], 3: [name.encode() for name in path], 4: chunk.codec}
            metadata |= {field: np.int64(value) for field, value in numbers.items()}
            chunks.append({2: np.int64(at), 3: metadata})
            at += size
        footer: dict[int, Any] = {
            1: 2,
            2: [{4: b"schema", 5: 1}, *elements],
            3: rows,
            4: [{1: chunks, 2: np.int64(at), 3: rows}],
        }
        if column.arrow and self._schema.root.arrow:
            footer[5] = [{1: b"ARROW:schema", 2: column.arrow.encode_alone(self._schema.root.arrow)}]
        encoded = write_struct(footer)
        return b"".join([*parts, encoded, struct.pack("<I", len(encoded)), MAGIC])


def _is_read_as_stored(element: Element, column: Node) -> bool:
    """Without an Arrow schema, Polars clamps INT96 to the years of nanoseconds, and makes NULL of the time 24:00."""
    if element.get(TYPE) == Physical.INT96 or logical_type_of(element).name == "time":
        return not column.arrow
    is_fixed = element.get(TYPE) == Physical.FIXED_LEN_BYTE_ARRAY
    return is_fixed and (logical_type_of(element).name, element.get(TYPE_LENGTH)) in (("uuid", 16), ("interval", 12))


def _simplify_element(element: Element, column: Node) -> Element:
    """Leave out the annotations that Polars fails on, so that those values come as they are stored."""
    if element.get(TYPE) == Physical.INT96 and _is_read_as_stored(element, column):
        element = element | {TYPE: int(Physical.FIXED_LEN_BYTE_ARRAY), TYPE_LENGTH: 12}
    name, union = logical_type_of(element).name, element.get(LOGICAL_TYPE)
    is_converted_here = name == "interval" or (name == "time" and _is_read_as_stored(element, column))
    if is_converted_here or not (name or union == {_NULL_TYPE: {}}):
        return {field: value for field, value in element.items() if field <= 5}
    return element
