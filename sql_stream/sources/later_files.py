"""Read the later files of a set as more rows of the first."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from threading import Event

from sql_stream.columns import Frame
from sql_stream.errors import DataError, SqlStreamError, did_you_mean
from sql_stream.schema import Type
from sql_stream.sources import file_reader, stored_types
from sql_stream.sources.file_reader import FieldPath, FileReader, Selection, Wanted, find_name
from sql_stream.sources.notes import Notes
from sql_stream.sources.path_columns import path_values, repeat_row
from sql_stream.sources.registry import open_reader
from sql_stream.sources.request import Options, Request
from sql_stream.sources.source import Piece, Rows, Split, join_small_batches, map_batches
from sql_stream.sources.text.first_lines import has_enough_to_sample
from sql_stream.sources.transport.byte_input import ByteInput, SeekableInput
from sql_stream.sources.transport.contents import has_compressed_suffix
from sql_stream.sources.transport.pipe import MOMENT, Pipe
from sql_stream.value_class import value_class


@value_class
class LaterFiles:
    """Reads each file with the first file's columns and types. It can be pickled for a cluster's workers."""

    request: Request
    options: Options
    first_name: str
    first_names: frozenset[str]
    selection: Selection
    # The planned type of each selected column.
    types: Mapping[str, Type]
    notes: Notes
    # Whether the query takes whole records, as with *.
    whole: bool
    # Whether the first file's records may differ in their fields, as in JSON.
    open_ended: bool
    # The columns of the scan that come from the files' paths, and so are not in the selection.
    path_columns: Sequence[str] = ()
    # Whether the selection's filter leaves out conditions on those.
    filter_is_partial: bool = False

    def pieces(self, inputs: Sequence[ByteInput], stop: Event | None = None) -> Iterator[Piece]:
        """Small files go together in one piece, and one of many compressed files is a piece too. Whichever thread
        decodes such a piece opens its files, so they are opened and decompressed side by side.
        """
        stop = stop or Event()
        total_size = sum(input.size or 0 for input in inputs)
        bundle: list[ByteInput] = []
        bundle_size = 0
        for input in _opening_early(inputs):
            size = input.size or 0
            one_of_many = has_compressed_suffix(input.name) and 4 * size <= total_size
            # A bundle's files are read in turn, so one that needs further requests would keep the rest waiting.
            is_held = not (input.is_remote and isinstance(input, SeekableInput)) or input.is_small
            bundled = input.size is not None and ((size < self.request.piece_size and is_held) or one_of_many)
            if bundled:
                bundle.append(input)
                bundle_size += size
            if bundle and (not bundled or bundle_size >= self.request.piece_size):
                yield partial(self._decode_files, bundle, stop)
                bundle, bundle_size = [], 0
            if not bundled and not stop.is_set():
                yield from self._pieces_of(input, stop)
        if bundle:
            yield partial(self._decode_files, bundle, stop)

    def splits(self, file: SeekableInput) -> list[Split]:
        large = file.size > file_reader.SPLIT_SIZE
        reader = open_reader(file, self.request, self.options, self.notes) if large else None
        if reader and (splits := reader.splits(self.select_from(reader))):
            return [partial(self.conform, file.name, split) for split in splits]
        return [partial(self.pieces, [file])]

    def types_in(self, file: ByteInput, wanted: Collection[str]) -> dict[str, Type]:
        """A file's types by lower-case name. Empty if it has no value in the wanted columns, or cannot be read."""
        with suppress(SqlStreamError):
            if (reader := open_reader(file, self.request, self.options, Notes())) and reader.may_have_values(wanted):
                return {name.lower(): one for name, one in zip(reader.names, reader.types(), strict=True)}
        return {}

    def select_from(self, reader: FileReader) -> Selection:
        """The same columns, as this file spells and orders them."""
        if self.whole and (extra := [name for name in reader.names if name.lower() not in self.first_names]):
            if not (self.open_ended and reader.open_ended):
                message = f"{reader.name} has a column {extra[0]}, which {self.first_name} lacks"
                raise DataError(message, hint="name the columns to use, in place of the whole record")
            self.notes.add("extra", f"{reader.name}: * leaves out {extra[0]}, a key that {self.first_name} lacks")
        if reader.names and self.first_names.isdisjoint(map(str.lower, reader.names)):
            message = f"{reader.name} has none of the columns of {self.first_name}, but its rows were read"
            self.notes.add("unlike", message + "; a narrower glob would leave it out")
        columns = [self._find_column(column, reader) for column in self.selection.columns]
        usable = self.selection.filter and reader.stores_types and self._has_planned_types(reader, columns)
        return Selection(columns, self.selection.filter if usable else None)

    def conform(self, name: str, split: Split) -> Iterator[Piece]:
        """Give a file's batches the planned types, and the columns of its path."""
        constants = path_values(self.path_columns, [name]).columns if self.path_columns else {}

        def conform_batch(rows: Rows) -> Rows:
            frame = stored_types.conform(rows.frame, self.types, name)
            if constants:
                frame = Frame(frame.columns | repeat_row(constants, frame.height), frame.height)
            filtered = rows.filtered and not self.filter_is_partial
            if frame.columns == rows.frame.columns and filtered == rows.filtered:
                return rows
            return replace(rows, frame=frame, filtered=filtered)

        return (map_batches(conform_batch, piece) for piece in split())

    def _pieces_of(self, input: ByteInput, stop: Event) -> Iterator[Piece]:
        while isinstance(input, Pipe) and not has_enough_to_sample(input, MOMENT):
            if stop.is_set():
                return
        if reader := open_reader(input, self.request, self.options, self.notes):
            yield from self.conform(input.name, partial(reader.pieces, self.select_from(reader), stop))

    def _decode_files(self, files: list[ByteInput], stop: Event) -> Iterator[Rows]:
        batches = (rows for file in files for piece in self._pieces_of(file, stop) for rows in piece())
        return join_small_batches(batches, self.request)

    def _find_column(self, column: Wanted, reader: FileReader) -> Wanted:
        if len(column.path) == 1 and column.path[0] in reader.names:
            return column
        name = find_name(column.path[0], reader.names) if len(column.path) == 1 else None
        field = None if name else reader.spell_field(column.path)
        if not (name or field or reader.open_ended):
            hint = did_you_mean(column.name, reader.names) or "its columns are " + ", ".join(reader.names[:20])
            hint += "; files with different columns are read by UNION ALL, with NULL for what one lacks"
            raise DataError(f"{reader.name} has no column {column.name}, which {self.first_name} has", hint=hint)
        return Wanted(column.name, (name,) if name else field or column.path)

    def _has_planned_types(self, reader: FileReader, columns: list[Wanted]) -> bool:
        """The filter expects the planned types, and a reader applies it before its columns are converted to them."""
        assert self.selection.filter
        stored = dict(zip(reader.names, reader.types(), strict=True))

        def stored_type(path: FieldPath) -> Type | None:
            nested = reader.field(path) if len(path) > 1 else None
            return nested[1] if nested else stored.get(path[0])

        filtered = (column for column in columns if column.name in self.selection.filter.columns)
        return all(stored_type(column.path) == self.types[column.name] for column in filtered)


def _opening_early(inputs: Sequence[ByteInput]) -> Iterable[ByteInput]:
    if not any(input.is_remote for input in inputs):
        return inputs
    from sql_stream.sources.remote.read_ahead import open_early

    return open_early(inputs)
