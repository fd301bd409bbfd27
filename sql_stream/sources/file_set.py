"""Files and pipes, one after another, as one source. The first that is not empty gives the columns."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from threading import Event

from sql_stream.errors import did_you_mean
from sql_stream.input_formats import all_formats
from sql_stream.schema import UNDECIDED, Field, Type
from sql_stream.sources.file_reader import FieldPath, FileReader, Selection, Wanted, find_name
from sql_stream.sources.later_files import LaterFiles
from sql_stream.sources.notes import Notes
from sql_stream.sources.registry import open_reader, options_for
from sql_stream.sources.request import Options, Request
from sql_stream.sources.source import Piece, Rows, Scan, Source, Split, map_batches
from sql_stream.sources.stored_types import common_type
from sql_stream.sources.transport.byte_input import ByteInput, SeekableInput
from sql_stream.sources.transport.pipe import Pipe

# How many of a glob's later files are opened beforehand, for what the first leaves open.
_MOST_CONSULTED = 16


class FileSet(Source):
    def __init__(self, inputs: Sequence[ByteInput], request: Request) -> None:
        self._inputs = inputs
        self._request = request
        self._options = options_for(inputs[0], request)
        self._notes = Notes()
        self._whole = False
        self._first: FileReader | None = None
        rest = list(reversed(inputs))
        while rest and not self._first:
            self._lead = rest.pop()
            self._first = open_reader(self._lead, request, self._options, self._notes)
        self._rest = rest[::-1]
        self.name = inputs[0].name + (f" and {len(inputs) - 1} more" if len(inputs) > 1 else "")
        self.skips_errors = self._options.on_error == "skip"
        sizes = [input.size for input in inputs if input.size is not None]
        self.size = sum(sizes) if len(sizes) == len(inputs) else None
        self.columns = self._columns()
        self._paths: dict[str, FieldPath] = {column.name: (column.name,) for column in self.columns}
        self._types = {column.name: column.type for column in self.columns}
        # Fields that the sample lacked, until a record has them.
        self._unseen: set[str] = set()
        self._scanned: set[str] = set()
        if self._first:
            self.two_sided = self._first.two_sided
            rows, lead_size = self._first.estimated_rows(), self._lead.size
            if rows is not None and (not self._rest or (self.size and lead_size)):
                self.estimated_rows = rows * (self.size or 1) // (lead_size or 1) if self._rest else rows
        else:
            self.estimated_rows = 0

    @property
    def rereadable(self) -> bool:  # type: ignore[override]
        return all(input.rereadable for input in self._inputs)

    def pieces(self, scan: Scan) -> Iterator[Piece]:
        for piece in self._all_pieces(self._select(scan), scan.stop):
            if scan.stop.is_set():
                return
            yield map_batches(self._watch_late_fields, piece) if self._unseen else piece

    def splits(self, scan: Scan) -> list[Split] | None:
        files = [input for input in self._inputs if isinstance(input, SeekableInput) and input.portable]
        if len(files) < len(self._inputs) or not self._first:
            return None
        later = self._later_files(self._first, self._select(scan))
        selection = self._select_from_first(self._first, later)
        first = self._first.splits(selection)
        if first is None:
            first = [partial(_whole_file, self._lead, self._request, self._options, selection)]
        first = [self._conform_first(self._first, later, split) for split in first]
        return first + [split for file in files[len(files) - len(self._rest) :] for split in later.splits(file)]

    def keep_raw(self, cleanup: ExitStack) -> bool:
        for input in self._inputs:
            if isinstance(input, Pipe) and not input.keep:
                input.keep = True
                cleanup.callback(input.discard)
        return True

    def late_column(self, path: tuple[str, ...]) -> Field | None:
        if flat := len(path) > 1 and find_name(".".join(path), list(self._types)):
            return Field(flat, self._types[flat])
        found = self._first.field(path) if self._first else (path, UNDECIDED)
        if found is None and self._first and self._first.open_ended and self._rest:
            found = path, UNDECIDED
        if found is None:
            return None
        name = find_name(".".join(found[0]), list(self._paths)) or ".".join(found[0])
        if name not in self._paths:
            self._paths[name], self._types[name] = found
            if self._first and self._first.open_ended:
                self._unseen.add(name)
        return Field(name, self._types[name])

    def take_whole(self) -> None:
        self._whole = True

    def guesses(self) -> dict[str, str]:
        return self._first.guesses() if self._first else {}

    def notes(self) -> list[str]:
        known = [column.name for column in self.columns]
        hints = {name: did_you_mean(name, known) for name in sorted(self._unseen & self._scanned)}
        missing = [f"no record has a value for {name}" + (f"; {hint}" if hint else "") for name, hint in hints.items()]
        return self._notes.all() + missing

    def _columns(self) -> list[Field]:
        if self._first:
            return [Field(*pair) for pair in zip(self._first.names, self._settle_types(self._first), strict=True)]
        word = self._options.format == "words" or "word" in self._request.mentioned
        names = ["c1", "c2"] if self._request.wants_edges else ["word" if word else "line"]
        return [Field(name, UNDECIDED) for name in self._options.columns or names]

    def _settle_types(self, first: FileReader) -> list[Type]:
        """The first file's types, made to fit later files where they are undecided or stored in the files."""
        types = starts = first.types()
        files = [input for input in self._rest if isinstance(input, SeekableInput)]
        for file in files[:: 1 + len(files) // _MOST_CONSULTED]:
            if not first.stores_types and not any(one.undecided for one in types):
                break
            later = self._later_files(first, Selection([])).types_in(file)
            types = [
                own if own.undecided and not start.undecided else common_type(own, later.get(name.lower(), own))
                for name, start, own in zip(first.names, starts, types, strict=True)
            ]
        return types

    def _select(self, scan: Scan) -> Selection:
        return Selection([Wanted(name, self._paths[name]) for name in scan.columns], scan.filter)

    def _all_pieces(self, selection: Selection, stop: Event) -> Iterator[Piece]:
        if self._first:
            later = self._later_files(self._first, selection)
            first = partial(self._first.pieces, self._select_from_first(self._first, later), stop)
            yield from self._conform_first(self._first, later, first)()
            yield from later.pieces(self._rest, stop)

    def _is_widened(self, first: FileReader) -> bool:
        """Whether later files called for other types than the first one stores."""
        return first.stores_types and first.types() != [column.type for column in self.columns]

    def _select_from_first(self, first: FileReader, later: LaterFiles) -> Selection:
        return later.select_from(first) if self._is_widened(first) else later.selection

    def _conform_first(self, first: FileReader, later: LaterFiles, split: Split) -> Split:
        return partial(later.conform, first.name, split) if self._is_widened(first) else split

    def _later_files(self, first: FileReader, selection: Selection) -> LaterFiles:
        """Later files take the first one's format where a guess could differ, and its names settle their headers."""
        names = frozenset(name.lower() for name in first.names)
        options = self._options
        if all_formats()[first.format].settles_later_files:
            options = replace(options, format=first.format)
        elif first.format in ("csv", "tsv") and options.header is None and first.guesses()["header"] == "false":
            options = replace(options, header=False)
        request = replace(self._request, mentioned=self._request.mentioned if options.columns else names)
        types = {column.name: self._types[column.name] for column in selection.columns}
        return LaterFiles(
            request, options, first.name, names, selection, types, self._notes, self._whole, first.open_ended
        )

    def _watch_late_fields(self, rows: Rows) -> Rows:
        columns = rows.frame.columns
        self._scanned.update(columns)
        self._unseen.difference_update([name for name, values in columns.items() if values.null_count < len(values)])
        return rows


def _whole_file(input: ByteInput, request: Request, options: Options, selection: Selection) -> Iterator[Piece]:
    if reader := open_reader(input, request, options, Notes()):
        yield from reader.pieces(selection, Event())
