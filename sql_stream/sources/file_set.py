"""Files and pipes, one after another, as one source. The first that is not empty gives the columns."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from itertools import chain, compress
from threading import Event

from sql_stream.errors import DataError
from sql_stream.input_formats import all_formats
from sql_stream.schema import Field, Type
from sql_stream.sources.file_reader import FieldPath, FileReader, Selection, Wanted
from sql_stream.sources.later_files import LaterFiles
from sql_stream.sources.named_fields import NamedFields, columns_without_sample, watch_late_fields
from sql_stream.sources.notes import Notes
from sql_stream.sources.path_columns import FoundFile, PathColumns, path_values
from sql_stream.sources.registry import is_cut_to_nothing, open_reader, options_for
from sql_stream.sources.request import Options, PathFilterBinder, Request
from sql_stream.sources.row_filter import RowFilter
from sql_stream.sources.source import Mark, Piece, Scan, Source, Split, map_batches, mark_pieces
from sql_stream.sources.stored_types import common_type
from sql_stream.sources.transport.byte_input import ByteInput, SeekableInput
from sql_stream.sources.transport.pipe import Pipe

# How many of a glob's later files are opened beforehand, for what the first leaves open.
_MOST_CONSULTED = 16


class FileSet(Source):
    _bind_path_filter: PathFilterBinder | None = None

    def __init__(self, files: Sequence[FoundFile], request: Request) -> None:
        self._inputs = inputs = [file.input for file in files]
        # The request may be sent to a cluster's workers, which must not be given the query's text.
        self._request, self._bind_path_filter = replace(request, path_filter=None), request.path_filter
        self._options = options_for(inputs[0].name, request)
        self._notes = Notes()
        self._whole = False
        self._first: FileReader | None = None
        rest = self._drop_empty_files(files)[::-1]
        while rest and not self._first:
            self._lead = rest.pop()
            self._first = open_reader(self._lead, self._request, self._options, self._notes)
        self._rest = rest[::-1]
        self.name = inputs[0].name + (f" and {len(inputs) - 1} more" if len(inputs) > 1 else "")
        self.skips_errors = self._options.on_error == "skip"
        sizes = [input.size for input in inputs if input.size is not None]
        self.size = sum(sizes) if len(sizes) == len(inputs) else None
        self._find_columns(files)
        if self._first:
            rows, lead_size = self._first.estimated_rows(), self._lead.size
            if rows is not None and (not self._rest or (self.size and lead_size)):
                self.estimated_rows = rows * (self.size or 1) // (lead_size or 1) if self._rest else rows
        else:
            self.estimated_rows = 0

    @property
    def rereadable(self) -> bool:  # type: ignore[override]
        return all(input.rereadable for input in self._inputs)

    def pieces(self, scan: Scan) -> Iterator[Piece]:
        for piece in self._all_pieces(scan):
            # A pipe ends by itself once it is stopped, after giving the rows that have come.
            if scan.stop.is_set() and self.size is not None:
                return
            yield map_batches(partial(watch_late_fields, self._notes), piece) if self._fields.unseen else piece

    def splits(self, scan: Scan) -> list[Split] | None:
        if not (self._first and all(isinstance(input, SeekableInput) and input.portable for input in self._inputs)):
            return None
        later, (reads_first, rest) = self._later_files(self._first, scan), self._wanted_files(scan)
        selection = self._select_from_first(self._first, later)
        first = self._first.splits(selection) if reads_first else []
        if first is None:
            first = [partial(_whole_file, self._lead, self._request, self._options, selection, self._notes)]
        first = [partial(later.conform, self._first.name, split) for split in first]
        splits = first + [split for file in rest if isinstance(file, SeekableInput) for split in later.splits(file)]
        return [partial(_watch_split, self._notes, split) for split in splits] if self._fields.unseen else splits

    def measure_pieces(self, columns: Sequence[str]) -> int:
        """The first file stands for all."""
        wanted = [Wanted(name, self._fields.paths[name]) for name in columns if name in self._fields.paths]
        return self._first.measure_pieces(wanted) if self._first else 0

    def keep_raw(self, cleanup: ExitStack) -> bool:
        for input in self._inputs:
            if isinstance(input, Pipe) and not input.keep:
                input.keep = True
                cleanup.callback(input.discard)
        return True

    def late_column(self, path: tuple[str, ...]) -> Field | None:
        if len(path) == 1 and (from_path := self._path_columns.find(path[0])):
            return from_path
        return self._fields.find(path, has_later_files=bool(self._rest))

    def unlisted_fields(self) -> list[tuple[FieldPath, Type]]:
        return self._first.unlisted_fields() if self._first else []

    def take_whole(self) -> None:
        self._whole = True

    def guesses(self) -> dict[str, str]:
        return self._first.guesses() if self._first else {}

    def notes(self) -> list[str]:
        return self._notes.all() + self._fields.describe_empty(self._notes, self.columns)

    def _find_columns(self, files: Sequence[FoundFile]) -> None:
        names = self._first.names if self._first else [column.name for column in self._columns()]
        self._path_columns = PathColumns(files, names)
        self._own_columns = self._columns()
        self.columns = self._own_columns + self._path_columns.listed
        # A column that is not among these comes from the files' paths.
        self._fields = NamedFields(self._own_columns, self._first)
        self.two_sided = bool(self._first and self._first.two_sided)

    def _columns(self) -> list[Field]:
        if self._first:
            return [Field(*pair) for pair in zip(self._first.names, self._settle_types(self._first), strict=True)]
        return columns_without_sample(self._request, self._options)

    def _settle_types(self, first: FileReader) -> list[Type]:
        """The first file's types, made to fit later files where they are undecided or stored in the files."""
        types = starts = first.types()
        # Files that the query will not read need not fit, and in a store each would cost requests.
        bind_filter = self._bind_path_filter if self._rest else None
        _, wanted = self._filter_files(bind_filter(self._path_columns.find) if bind_filter else None, ())
        files = [input for input in wanted if isinstance(input, SeekableInput)]
        files = files[:: 1 + len(files) // _MOST_CONSULTED]
        if first.stores_types or any(own.undecided for own in types):
            files = [file.opening() for file in files]
        for file in files:
            columns = zip(first.names, types, strict=True)
            unsettled = {name.lower() for name, own in columns if first.stores_types or own.undecided}
            if not unsettled:
                break
            later = self._later_files(first, Scan([])).types_in(file, unsettled)
            types = [
                own if own.undecided and not start.undecided else common_type(own, later.get(name.lower(), own))
                for name, start, own in zip(first.names, starts, types, strict=True)
            ]
        return types

    def _drop_empty_files(self, files: Sequence[FoundFile]) -> list[ByteInput]:
        empty = [file for file in files if is_cut_to_nothing(file.input)]
        if empty and len(files) == 1 and files[0].base is None:
            raise DataError(
                f"{empty[0].input.name} is empty, so it is not a valid file of its format",
                hint="was it written to the end?",
            )
        if empty:
            more = f", as were {len(empty) - 1:,} more" if len(empty) > 1 else ""
            self._notes.add(
                "empty", f"{empty[0].input.name} is empty, so it is not a valid file, and was passed over{more}"
            )
        return [file.input for file in files if not is_cut_to_nothing(file.input)]

    def _all_pieces(self, scan: Scan) -> Iterator[Piece]:
        if not self._first:
            return
        later, (reads_first, rest) = self._later_files(self._first, scan), self._wanted_files(scan)
        first: Iterable[Piece] = ()
        if reads_first:
            selection = self._select_from_first(self._first, later)
            first = later.conform(self._first.name, partial(self._first.pieces, selection, scan.stop))
        if not (self._request.live and rest):
            yield from chain(first, later.pieces(rest, scan.stop))
            return
        # Any file may hold rows of any window, so windows wait for the last file, and close as that one is read.
        last = Mark(rest[-1].name, frozenset([rest[-1].name]))
        yield from mark_pieces(chain(first, later.pieces(rest[:-1], scan.stop)), Mark("", last.awaited))
        yield from mark_pieces(later.pieces(rest[-1:], scan.stop), last)

    def _wanted_files(self, scan: Scan) -> tuple[bool, list[ByteInput]]:
        return self._filter_files(scan.filter, self._fields.paths)

    def _filter_files(self, row_filter: RowFilter | None, own_columns: Iterable[str]) -> tuple[bool, list[ByteInput]]:
        """Whether the filter leaves the first file to be read, and which of the rest, going by their paths."""
        if not (row_filter and (from_paths := row_filter.columns.difference(own_columns))):
            return True, self._rest
        wanted = row_filter.may_match_values(path_values(from_paths, [each.name for each in (self._lead, *self._rest)]))
        return bool(wanted[0]), list(compress(self._rest, wanted[1:]))

    def _select_from_first(self, first: FileReader, later: LaterFiles) -> Selection:
        """If later files called for other types than the first one stores, it is read as they are."""
        widened = first.stores_types and first.types() != [column.type for column in self._own_columns]
        return later.select_from(first) if widened else later.selection

    def _later_files(self, first: FileReader, scan: Scan) -> LaterFiles:
        """Later files take the first one's format where a guess could differ, and its names settle their headers."""
        names = frozenset(name.lower() for name in first.names)
        options = self._options
        if all_formats()[first.format].settles_later_files:
            options = replace(options, format=first.format)
        elif first.format in ("csv", "tsv") and options.header is None and first.guesses()["header"] == "false":
            options = replace(options, header=False)
        mentioned = self._request.mentioned if options.columns else names
        request = replace(self._request, mentioned=mentioned, first_layout=first.layout)
        own = [name for name in scan.columns if name in self._fields.paths]
        from_paths = [name for name in scan.columns if name not in self._fields.paths]
        partial_filter = bool(scan.filter and not scan.filter.columns.isdisjoint(from_paths))
        row_filter = scan.filter.without(from_paths) if scan.filter and partial_filter else scan.filter
        return LaterFiles(
            request=request,
            options=options,
            first_name=first.name,
            first_names=names,
            selection=Selection([Wanted(name, self._fields.paths[name]) for name in own], row_filter),
            types={name: self._fields.types[name] for name in own},
            notes=self._notes,
            whole=self._whole,
            open_ended=first.open_ended,
            path_columns=from_paths,
            filter_is_partial=partial_filter,
        )


def _watch_split(notes: Notes, split: Split) -> Iterator[Piece]:
    return (map_batches(partial(watch_late_fields, notes), piece) for piece in split())


def _whole_file(
    input: ByteInput, request: Request, options: Options, selection: Selection, notes: Notes
) -> Iterator[Piece]:
    if reader := open_reader(input, request, options, notes):
        yield from reader.pieces(selection, Event())
