"""Arrow's streaming format, read a message at a time."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import partial
from threading import Event

from sql_stream.columns.polars_bridge import pl
from sql_stream.errors import DataError
from sql_stream.memory_guard import require_memory
from sql_stream.schema import Type
from sql_stream.sources import polars_tables
from sql_stream.sources.columnar.arrow_dictionaries import Dictionaries, NestedDeltaError
from sql_stream.sources.columnar.arrow_messages import DICTIONARY, END, RECORD_BATCH, Message, MessageReader
from sql_stream.sources.file_reader import FieldPath, FileReader, Selection, Wanted
from sql_stream.sources.polars_tables import reporting_damage
from sql_stream.sources.source import MOST_BATCH_ROWS, Piece, Rows, locate_by_number, split_batch
from sql_stream.sources.transport.contents import Contents


class ArrowStream(FileReader):
    format = "arrow"
    stores_types = True

    def __init__(self, contents: Contents, is_file: bool = False) -> None:
        self.name = contents.name
        self._contents, self._is_file = contents, is_file
        with contents.input.peeking() as raw, reporting_damage(self.name):
            schema = MessageReader(self.name, contents.unwrap(raw), Event(), is_file).next()
            self._opening = schema.data if schema else b""
            self._schema = pl.read_ipc_stream(self._opening + END).schema
        self.names = self._schema.names()

    def types(self) -> list[Type]:
        return polars_tables.types_of(self._schema)

    def field(self, path: FieldPath) -> tuple[FieldPath, Type] | None:
        return polars_tables.nested_field(self._schema, path)

    def pieces(self, selection: Selection, stop: Event) -> Iterator[Piece]:
        dictionaries = Dictionaries(self._opening)
        rows = 0
        with self._contents.input.reading(stop) as raw:
            messages = MessageReader(self.name, self._contents.unwrap(raw), stop, self._is_file)
            while message := messages.next():
                if message.kind == DICTIONARY:
                    dictionaries = self._take_dictionary(dictionaries, message)
                elif message.kind == RECORD_BATCH:
                    yield partial(self._decode, dictionaries, message, selection.columns, rows)
                    rows += message.number
                elif message.data != self._opening:
                    raise DataError(f"{self.name} goes on with a second Arrow stream, whose columns differ")

    def _take_dictionary(self, dictionaries: Dictionaries, message: Message) -> Dictionaries:
        try:
            with reporting_damage(self.name):
                return dictionaries.after(message)
        except NestedDeltaError:
            raise DataError(
                f"{self.name} has a delta dictionary inside a list or a record, which is not supported",
                hint="write it without emit_dictionary_deltas",
            ) from None

    def _decode(
        self, dictionaries: Dictionaries, batch: Message, wanted: Sequence[Wanted], start: int
    ) -> Iterator[Rows]:
        with reporting_damage(self.name):
            # Polars is given a copy of the message.
            require_memory(len(batch.data) + batch.measure_decoded())
            frame = polars_tables.project(dictionaries.decode(batch), wanted)
        rows = Rows(frame, locate_by_number(self.name, start), size=len(batch.data))
        yield from split_batch(rows, 1 + frame.height // MOST_BATCH_ROWS)
