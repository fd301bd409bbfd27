"""Parquet and Arrow IPC files, which Polars decodes a slice at a time."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property, partial
from threading import Event

import polars as pl

from sql_stream.errors import DataError
from sql_stream.schema import Type
from sql_stream.settings import Settings
from sql_stream.sources import file_reader, stored_types
from sql_stream.sources.file_reader import FieldPath, Table, Wanted
from sql_stream.sources.source import Piece, Rows, Split
from sql_stream.sources.text import _text
from sql_stream.sources.text.sample import Contents
from sql_stream.sources.transport import decompress
from sql_stream.sources.transport.file import File
from sql_stream.sources.transport.pipe import Pipe
from sql_stream.sources.transport.spool import SpoolFile
from sql_stream.value_class import value_class


@value_class
class Slice:
    start: int
    rows: int


class ColumnarFile(Table):
    def __init__(self, file: File, format_name: str, piece_size: int) -> None:
        self.name, self.format = file.name, format_name
        self._file = file
        self._piece_size = piece_size
        with decoding(self.name, self.format):
            self._schema = self._frame.collect_schema()
            self._groups = self._row_groups()
        self.names = self._schema.names()
        self._height = sum(rows for rows, _ in self._groups)

    def __getstate__(self) -> dict[str, object]:
        return {name: value for name, value in vars(self).items() if name != "_frame"}

    def types(self) -> list[Type]:
        return [stored_types.type_of(dtype) for dtype in self._schema.dtypes()]

    def estimated_rows(self) -> int:
        return self._height

    def field(self, path: FieldPath) -> tuple[FieldPath, Type] | None:
        return stored_types.nested_field(self._schema, path)

    def pieces(self, wanted: Sequence[Wanted], stop: Event) -> Iterator[Piece]:
        return self._pieces(wanted, list(self._slices(len(wanted))))

    def splits(self, wanted: Sequence[Wanted]) -> list[Split] | None:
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
        with self._file.descriptor() as descriptor:
            length = int.from_bytes(os.pread(descriptor, 4, self._file.size - 8), "little")
            return _text.row_groups(os.pread(descriptor, length, self._file.size - 8 - length))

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
            yield Piece(partial(self._decode, wanted, part), share)

    def _decode(self, wanted: Sequence[Wanted], part: Slice) -> Rows:
        frame = pl.DataFrame(height=part.rows)
        with self._file.descriptor(may_grow=False), decoding(self.name, self.format):
            if wanted:
                columns = map(self.names.index, dict.fromkeys(column.path[0] for column in wanted))
                frame = self._frame.slice(part.start, part.rows).select(pl.nth(list(columns))).collect()
            frame = stored_types.project(frame, wanted)
        return Rows(frame, lambda row: f"{self.name}, row {part.start + row + 1}")


@contextmanager
def decoding(name: str, format_name: str) -> Iterator[None]:
    try:
        yield
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError, ValueError) as error:
        reason = (str(error).splitlines() or ["no reason given"])[0]
        raise DataError(
            f"{name} cannot be read as {format_name.title()}; is it cut short or damaged? {reason}"
        ) from None


def open_columnar(contents: Contents, format_name: str, piece_size: int) -> Table:
    if format_name == "arrow" and not contents.peek(6, live=False)[0].startswith(b"ARROW1"):
        from sql_stream.sources.columnar.arrow_stream import ArrowStream

        return ArrowStream(contents)
    if file := contents.plain_file:
        return ColumnarFile(file, format_name, piece_size)
    return _Unpacked(contents, format_name, piece_size)


class _Unpacked(ColumnarFile):
    """These formats keep their index at the end, so a pipe or a compressed file must first go to disk."""

    def __init__(self, contents: Contents, format_name: str, piece_size: int) -> None:
        input = contents.input
        kept = input.unpacked if isinstance(input, Pipe) else None
        self._spool = kept or SpoolFile(input.name, input.cap if isinstance(input, Pipe) else Settings.spool)
        if not kept:
            with input.reading(Event()) as raw:
                for chunk in filter(None, decompress.chunks_of(contents.unwrap(raw))):
                    self._spool.append(chunk)
        if isinstance(input, Pipe):
            input.unpacked = self._spool
        super().__init__(File.at(self._spool.path, input.name), format_name, piece_size)

    def splits(self, wanted: Sequence[Wanted]) -> None:
        return None
