"""Arrow IPC files, which Polars decodes a slice at a time."""

from __future__ import annotations

import struct
from collections.abc import Iterator, Sequence
from functools import cached_property, partial
from itertools import pairwise
from threading import Event

from sql_stream.columns import Frame
from sql_stream.columns.polars_bridge import pl
from sql_stream.schema import Type
from sql_stream.sources import file_reader, polars_tables
from sql_stream.sources.columnar.arrow_messages import END, PREFIX_SIZE, is_delta
from sql_stream.sources.columnar.arrow_stream import ArrowStream
from sql_stream.sources.columnar.flatbuffer import follow_offset, list_structs
from sql_stream.sources.file_reader import FieldPath, FileReader, Selection, Wanted
from sql_stream.sources.notes import Notes
from sql_stream.sources.polars_tables import reporting_damage
from sql_stream.sources.request import Options, Request
from sql_stream.sources.source import Piece, Rows, Split
from sql_stream.sources.transport.contents import Contents
from sql_stream.sources.transport.file import File

_SIGNATURE = b"ARROW1"
_FOOTER_DICTIONARIES = 2


class ArrowFile(FileReader):
    format = "arrow"
    stores_types = True

    def __init__(self, file: File, piece_size: int) -> None:
        self.name = file.name
        self._file = file
        self._piece_size = piece_size
        with reporting_damage(self.name, self.format):
            self._schema = self._frame.collect_schema()
            self._height: int = self._frame.select(pl.len()).collect().item()
        self.names = self._schema.names()

    def __getstate__(self) -> dict[str, object]:
        return {name: value for name, value in vars(self).items() if name != "_frame"}

    def types(self) -> list[Type]:
        return polars_tables.types_of(self._schema)

    def estimated_rows(self) -> int:
        return self._height

    def field(self, path: FieldPath) -> tuple[FieldPath, Type] | None:
        return polars_tables.nested_field(self._schema, path)

    def pieces(self, selection: Selection, stop: Event) -> Iterator[Piece]:
        return self._pieces(selection.columns, self._slices())

    def splits(self, selection: Selection) -> list[Split] | None:
        if not self._file.portable:
            return None
        slices = self._slices()
        each = max(len(slices) * file_reader.SPLIT_SIZE // self._file.size, 1)
        return [partial(self._pieces, selection.columns, slices[at : at + each]) for at in range(0, len(slices), each)]

    @cached_property
    def _frame(self) -> pl.LazyFrame:
        """Every slice comes from this one frame, which parses the footer only once."""
        # Polars takes only paths that are UTF-8.
        with open(self._file.path, "rb") as opened:
            frame = pl.scan_ipc(opened)
        frame.collect_schema()
        return frame

    def _slices(self) -> list[range]:
        """Polars has a fixed cost for each slice, so they are larger than other sources' batches."""
        rows, most_rows, most_bytes = self._height, max(self._piece_size // 8, 1), 8 * self._piece_size
        count = min(max(-(-rows // most_rows), self._file.size // most_bytes), rows)
        return [range(*ends) for ends in pairwise(rows * part // max(count, 1) for part in range(count + 1))]

    def _pieces(self, wanted: Sequence[Wanted], slices: list[range]) -> Iterator[Piece]:
        size = self._file.size
        for rows in slices:
            share = size * rows.stop // self._height - size * rows.start // self._height
            yield partial(self._decode, wanted, rows, share)

    def _decode(self, wanted: Sequence[Wanted], rows: range, size: int) -> Iterator[Rows]:
        frame = Frame({}, len(rows))
        with self._file.ranges(may_grow=False), reporting_damage(self.name, self.format):
            if wanted:
                columns = map(self.names.index, dict.fromkeys(column.path[0] for column in wanted))
                decoded = self._frame.slice(rows.start, len(rows)).select(pl.nth(list(columns))).collect()
                frame = polars_tables.project(decoded, wanted)
        yield Rows(frame, lambda row: f"{self.name}, row {rows.start + row + 1}", size=size)


def open_arrow(contents: Contents, request: Request, options: Options, notes: Notes) -> FileReader:
    if contents.peek(6)[0] != _SIGNATURE:
        return ArrowStream(contents)
    file = contents.as_seekable()
    assert isinstance(file, File)
    if _has_delta_dictionaries(file):
        return ArrowStream(Contents(file), is_file=True)
    return ArrowFile(file, request.piece_size)


def _has_delta_dictionaries(file: File) -> bool:
    with file.ranges() as ranges, reporting_damage(file.name, "arrow"):
        end = max(file.size - len(_SIGNATURE) - 4, 0)
        length, signature = struct.unpack("<I6s", ranges.read(end, file.size - end))
        if signature != _SIGNATURE or length > end:
            raise ValueError("it has no footer")
        footer = ranges.read(end - length, length)
        for offset, size in list_structs(footer, follow_offset(footer, 0), _FOOTER_DICTIONARIES, "QI12x"):
            if offset + size > file.size:
                raise ValueError("a dictionary lies outside it")
            message = ranges.read(offset, size)
            # Before Arrow 0.15, a message started with its length alone.
            if message.startswith(END[:4]) and is_delta(message[PREFIX_SIZE:]):
                return True
    return False
