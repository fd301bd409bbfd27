"""Parquet and Arrow IPC files, which Polars decodes a slice at a time."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cached_property, partial
from threading import Event

from sql_stream.columns import Frame
from sql_stream.columns.polars_bridge import pl
from sql_stream.schema import Type
from sql_stream.sources import file_reader, polars_tables
from sql_stream.sources.columnar.arrow_stream import ArrowStream
from sql_stream.sources.file_reader import FieldPath, FileReader, Selection, Wanted
from sql_stream.sources.notes import Notes
from sql_stream.sources.polars_tables import reporting_damage
from sql_stream.sources.request import Options, Request
from sql_stream.sources.source import Piece, Rows, Split
from sql_stream.sources.text import _text
from sql_stream.sources.transport.contents import Contents
from sql_stream.sources.transport.file import File
from sql_stream.value_class import value_class


@value_class
class Slice:
    start: int
    rows: int


class ColumnarFile(FileReader):
    stores_types = True

    def __init__(self, file: File, format_name: str, piece_size: int) -> None:
        self.name, self.format = file.name, format_name
        self._file = file
        self._piece_size = piece_size
        with reporting_damage(self.name, self.format):
            self._schema = self._frame.collect_schema()
            self._groups = self._row_groups()
        self.names = self._schema.names()
        self._height = sum(rows for rows, _ in self._groups)

    def __getstate__(self) -> dict[str, object]:
        return {name: value for name, value in vars(self).items() if name != "_frame"}

    def types(self) -> list[Type]:
        return polars_tables.types_of(self._schema)

    def estimated_rows(self) -> int:
        return self._height

    def field(self, path: FieldPath) -> tuple[FieldPath, Type] | None:
        return polars_tables.nested_field(self._schema, path)

    def pieces(self, selection: Selection, stop: Event) -> Iterator[Piece]:
        wanted = selection.columns
        return self._pieces(wanted, list(self._slices(len(wanted))))

    def splits(self, selection: Selection) -> list[Split] | None:
        if not self._file.portable:
            return None
        wanted = selection.columns
        slices = list(self._slices(len(wanted)))
        each = max(len(slices) * file_reader.SPLIT_SIZE // self._file.size, 1)
        return [partial(self._pieces, wanted, slices[at : at + each]) for at in range(0, len(slices), each)]

    @cached_property
    def _frame(self) -> pl.LazyFrame:
        """Every slice comes from this one frame, which parses the footer only once."""
        scan = pl.scan_parquet if self.format == "parquet" else pl.scan_ipc
        frame = scan(self._file.path, glob=False, hive_partitioning=False)
        frame.collect_schema()
        return frame

    def _row_groups(self) -> list[tuple[int, int]]:
        if self.format != "parquet":
            return [(self._frame.select(pl.len()).collect().item(), self._file.size)]
        with self._file.ranges() as ranges:
            length = int.from_bytes(ranges.read(self._file.size - 8, 4), "little")
            return _text.row_groups(ranges.read(self._file.size - 8 - length, length))

    def _slices(self, columns: int) -> Iterator[Slice]:
        """Small row groups go together, and a large one is taken in parts."""
        usual_rows, most_bytes = max(self._piece_size // 16, 1), 4 * self._piece_size
        # Each column has a fixed cost per slice, which with several is worth some memory to halve.
        most_rows = usual_rows * min(max(columns, 1), 2)
        start = rows = size = 0
        for group_rows, group_size in self._groups:
            if rows and (rows + group_rows > most_rows or size + group_size > most_bytes):
                yield Slice(start, rows)
                start, rows, size = start + rows, 0, 0
            rows, size = rows + group_rows, size + group_size
            parts = min(max(-(-rows // (2 * usual_rows)), size // (2 * most_bytes)), rows)
            for left in range(parts, 1, -1):
                yield Slice(start, rows // left)
                start, rows = start + rows // left, rows - rows // left
        if rows:
            yield Slice(start, rows)

    def _pieces(self, wanted: Sequence[Wanted], slices: list[Slice]) -> Iterator[Piece]:
        size = self._file.size
        for part in slices:
            share = size * (part.start + part.rows) // self._height - size * part.start // self._height
            yield partial(self._decode, wanted, part, share)

    def _decode(self, wanted: Sequence[Wanted], part: Slice, size: int) -> Iterator[Rows]:
        frame = Frame({}, part.rows)
        with self._file.ranges(may_grow=False), reporting_damage(self.name, self.format):
            if wanted:
                columns = map(self.names.index, dict.fromkeys(column.path[0] for column in wanted))
                decoded = self._frame.slice(part.start, part.rows).select(pl.nth(list(columns))).collect()
                frame = polars_tables.project(decoded, wanted)
        yield Rows(frame, lambda row: f"{self.name}, row {part.start + row + 1}", size=size)


def open_parquet(contents: Contents, request: Request, options: Options, notes: Notes) -> FileReader:
    return _open_file(contents, "parquet", request)


def open_arrow(contents: Contents, request: Request, options: Options, notes: Notes) -> FileReader:
    is_file = contents.peek(6)[0] == b"ARROW1"
    return _open_file(contents, "arrow", request) if is_file else ArrowStream(contents)


def _open_file(contents: Contents, format_name: str, request: Request) -> FileReader:
    file = contents.as_seekable()
    assert isinstance(file, File)
    return ColumnarFile(file, format_name, request.piece_size)
