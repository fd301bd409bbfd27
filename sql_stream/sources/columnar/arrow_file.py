"""Arrow IPC files, which Polars decodes a slice at a time."""

from __future__ import annotations

import struct
from collections.abc import Iterator, Sequence
from functools import cached_property, partial
from itertools import accumulate, pairwise
from threading import Event
from typing import NamedTuple

from sql_stream.columns import Frame
from sql_stream.columns.polars_bridge import pl
from sql_stream.memory_guard import require_memory
from sql_stream.schema import Type
from sql_stream.sources import polars_tables
from sql_stream.sources.columnar.arrow_messages import END, PREFIX_SIZE, count_rows, is_delta, measure_batch
from sql_stream.sources.columnar.arrow_stream import ArrowStream
from sql_stream.sources.columnar.flatbuffer import follow_offset, list_structs
from sql_stream.sources.file_reader import FieldPath, FileReader, Selection, Wanted, group_into_splits
from sql_stream.sources.notes import Notes
from sql_stream.sources.polars_tables import reporting_damage
from sql_stream.sources.request import Options, Request
from sql_stream.sources.source import MOST_BATCH_ROWS, Piece, Rows, Split, locate_by_number, split_batch
from sql_stream.sources.transport.byte_input import Ranges
from sql_stream.sources.transport.contents import Contents
from sql_stream.sources.transport.file import File
from sql_stream.sources.transport.file_signatures import refuse_foreign

_SIGNATURE = b"ARROW1"
_FOOTER_DICTIONARIES, _FOOTER_BATCHES = 2, 3
_LARGE_BATCH_BYTES = 32 << 20


class Place(NamedTuple):
    """Where a message lies in the file."""

    start: int
    metadata_size: int
    body_size: int


class LargeBatches(NamedTuple):
    """Polars reads a whole batch for any slice of it, so a large batch is one slice."""

    rows: list[int]
    # The sizes of the largest batch.
    stored_bytes: int
    decoded_bytes: int


class ArrowFile(FileReader):
    format = "arrow"
    stores_types = True

    def __init__(self, file: File, piece_size: int, batches: list[Place]) -> None:
        self.name = file.name
        self._file = file
        self._piece_size = piece_size
        with reporting_damage(self.name):
            self._schema = self._frame.collect_schema()
            self._height: int = self._frame.select(pl.len()).collect().item()
            self._large_batches = _find_large_batches(file, batches)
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
        shares = group_into_splits(self._slices(), self._file.size)
        return [partial(self._pieces, selection.columns, slices) for slices in shares]

    def measure_pieces(self, columns: Sequence[Wanted]) -> int:
        """Polars reads all of a batch, and decodes the wanted columns."""
        if not (columns and (large := self._large_batches)):
            return 0
        return large.stored_bytes + large.decoded_bytes * min(len(columns), len(self.names)) // len(self.names)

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
        if self._large_batches:
            return [range(*ends) for ends in pairwise([0, *accumulate(self._large_batches.rows)]) if ends[0] < ends[1]]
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
        with self._file.ranges(may_grow=False), reporting_damage(self.name):
            if wanted:
                require_memory(self.measure_pieces(wanted))
                columns = map(self.names.index, dict.fromkeys(column.path[0] for column in wanted))
                decoded = self._frame.slice(rows.start, len(rows)).select(pl.nth(list(columns))).collect()
                frame = polars_tables.project(decoded, wanted)
        batch = Rows(frame, locate_by_number(self.name, rows.start), size=size)
        yield from split_batch(batch, 1 + len(rows) // MOST_BATCH_ROWS)


def open_arrow(contents: Contents, request: Request, options: Options, notes: Notes) -> FileReader:
    if (head := contents.peek(16)[0])[:6] != _SIGNATURE:
        refuse_foreign(head, contents.name)
        return ArrowStream(contents)
    file = contents.as_local_file()
    with file.ranges() as ranges, reporting_damage(file.name):
        dictionaries, batches = _read_footer(ranges, file.size)
        has_deltas = any(is_delta(_read_metadata(ranges, place)) for place in dictionaries)
    return ArrowStream(Contents(file), is_file=True) if has_deltas else ArrowFile(file, request.piece_size, batches)


def _read_footer(ranges: Ranges, size: int) -> list[list[Place]]:
    """The places of the dictionaries, and of the batches."""
    end = max(size - len(_SIGNATURE) - 4, 0)
    length, signature = struct.unpack("<I6s", ranges.read(end, size - end))
    if signature != _SIGNATURE or length > end:
        raise ValueError("it has no footer")
    footer = ranges.read(end - length, length)
    lists = [
        [Place(*each) for each in list_structs(footer, follow_offset(footer, 0), field, "QI4xQ")]
        for field in (_FOOTER_DICTIONARIES, _FOOTER_BATCHES)
    ]
    if any(sum(place) > size for places in lists for place in places):
        raise ValueError("a message lies outside it")
    return lists


def _read_metadata(ranges: Ranges, place: Place) -> bytearray:
    message = ranges.read(place.start, place.metadata_size)
    # Before Arrow 0.15, a message started with its length alone.
    return message[PREFIX_SIZE if message.startswith(END[:4]) else 4 :]


def _find_large_batches(file: File, batches: list[Place]) -> LargeBatches | None:
    if not batches:
        return None
    largest = max(batches, key=lambda place: place.body_size)
    with file.ranges() as ranges:

        def read_body(start: int, size: int) -> bytearray:
            if start + size > largest.body_size:
                raise ValueError("a buffer lies outside its batch")
            return ranges.read(largest.start + largest.metadata_size + start, size)

        size = measure_batch(_read_metadata(ranges, largest), read_body)
        if size <= _LARGE_BATCH_BYTES:
            return None
        return LargeBatches([count_rows(_read_metadata(ranges, each)) for each in batches], largest.body_size, size)
