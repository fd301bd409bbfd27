"""Arrow's streaming format, read a message at a time."""

from __future__ import annotations

import struct
from collections.abc import Iterator, Sequence
from functools import partial
from threading import Event

from sql_stream.columns.polars_bridge import pl
from sql_stream.errors import DataError, LimitError
from sql_stream.schema import Type
from sql_stream.settings import format_size
from sql_stream.sources import polars_tables
from sql_stream.sources.columnar.flatbuffer import find_field, follow_offset, read_number
from sql_stream.sources.file_reader import FieldPath, FileReader, Selection, Wanted
from sql_stream.sources.polars_tables import reporting_damage
from sql_stream.sources.source import Piece, Rows
from sql_stream.sources.transport.byte_input import Fill
from sql_stream.sources.transport.contents import Contents
from sql_stream.value_class import value_class

MAX_BATCH_SIZE = 2 << 30
_DICTIONARY, _RECORD_BATCH = 2, 3
_MARK = b"\xff\xff\xff\xff"
_END = _MARK + bytes(4)


@value_class
class Message:
    data: bytes
    kind: int
    # A batch's rows, or a dictionary's id.
    number: int
    is_delta: bool


class ArrowStream(FileReader):
    format = "arrow"
    stores_types = True

    def __init__(self, contents: Contents) -> None:
        self.name = contents.name
        self._contents = contents
        with contents.input.peeking() as raw, reporting_damage(self.name, self.format):
            schema = self._message(contents.unwrap(raw), Event())
            self._opening = schema.data if schema else b""
            self._schema = pl.read_ipc_stream(self._opening + _END).schema
        self.names = self._schema.names()

    def types(self) -> list[Type]:
        return polars_tables.types_of(self._schema)

    def field(self, path: FieldPath) -> tuple[FieldPath, Type] | None:
        return polars_tables.nested_field(self._schema, path)

    def pieces(self, selection: Selection, stop: Event) -> Iterator[Piece]:
        dictionaries: dict[int, bytes] = {}
        rows = 0
        with self._contents.input.reading(stop) as raw:
            fill = self._contents.unwrap(raw)
            while message := self._message(fill, stop):
                if message.kind == _DICTIONARY:
                    dictionaries[message.number] = (
                        dictionaries.get(message.number, b"") * message.is_delta + message.data
                    )
                elif message.kind == _RECORD_BATCH:
                    parts = [self._opening, *dictionaries.values(), message.data, _END]
                    yield partial(self._decode, parts, selection.columns, rows)
                    rows += message.number
                elif message.data != self._opening:
                    raise DataError(f"{self.name} goes on with a second Arrow stream, whose columns differ")

    def _decode(self, parts: list[bytes], wanted: Sequence[Wanted], start: int) -> Iterator[Rows]:
        with reporting_damage(self.name, self.format):
            frame = polars_tables.project(pl.read_ipc_stream(b"".join(parts)), wanted)
        yield Rows(frame, lambda row: f"{self.name}, row {start + row + 1}", size=len(parts[-2]))

    def _message(self, fill: Fill, stop: Event) -> Message | None:
        """None at the end, or once stopped."""
        while (prefix := self._read(fill, 8, stop, may_end=True)) == _END:
            pass
        if not prefix or not (header := self._read(fill, int.from_bytes(prefix[4:], "little"), stop)):
            return None
        try:
            root = follow_offset(header, 0)
            kind, inner = read_number(header, root, 1, "B"), follow_offset(header, find_field(header, root, 2))
            number, is_delta = (
                read_number(header, inner, 0, "q") if kind != 1 else 0,
                read_number(header, inner, 2, "B"),
            )
            body = self._read(fill, read_number(header, root, 3, "Q"), stop)
        except struct.error:
            raise DataError(f"{self.name} cannot be read as Arrow: a message is damaged") from None
        return None if stop.is_set() else Message(prefix + header + body, kind, number, bool(is_delta))

    def _read(self, fill: Fill, size: int, stop: Event, may_end: bool = False) -> bytes:
        if size > MAX_BATCH_SIZE:
            raise LimitError(f"{self.name} has an Arrow batch larger than the limit of {format_size(MAX_BATCH_SIZE)}")
        view, done = memoryview(bytearray(size)), 0
        while done < size:
            count = fill(view[done:])
            if stop.is_set() or (count == 0 and may_end and not done):
                return b""
            if count == 0:
                raise DataError(f"{self.name} is cut short in the middle of an Arrow message")
            done += count or 0
        return bytes(view)
