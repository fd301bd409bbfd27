"""Files and pipes, one after another, as one source. The first that is not empty gives the columns."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, suppress
from dataclasses import replace
from functools import partial
from threading import Event

from sql_stream.errors import DataError, SqlStreamError, did_you_mean
from sql_stream.schema import UNDECIDED, Field, Type
from sql_stream.sources import file_reader, stored_types
from sql_stream.sources.file_reader import FieldPath, Table, Wanted, find_name
from sql_stream.sources.notes import Notes
from sql_stream.sources.request import Options, Request
from sql_stream.sources.source import Piece, Rows, Scan, Source, Split, frame_of
from sql_stream.sources.text.sample import Sample, unwrap
from sql_stream.sources.transport.file import File
from sql_stream.sources.transport.pipe import MOMENT, Pipe
from sql_stream.value_class import value_class

# How many of a glob's later files are opened beforehand, for what the first leaves open.
_MOST_CONSULTED = 16
_COLUMNAR = ("parquet", "arrow")
_COLUMNAR_SUFFIXES = {".parquet": "parquet", ".pq": "parquet", ".arrow": "arrow", ".feather": "arrow"}


def open_table(input: File | Pipe, request: Request, options: Options, notes: Notes) -> Table | None:
    """None if there is nothing in it."""
    contents, columnar = unwrap(input, options.encoding, request.live)
    if options.format in _COLUMNAR or (not options.format and contents.suffix in _COLUMNAR_SUFFIXES and input.size):
        columnar = columnar or options.format or _COLUMNAR_SUFFIXES[contents.suffix]
    if columnar:
        from sql_stream.sources.columnar.arrow_file import open_columnar

        if options.format not in (None, columnar):
            raise DataError(f"{input.name} is {columnar.title()}, not {options.format}")
        options.refuse(columnar, *(name for name in vars(options) if name not in ("format", "on_error")))
        return open_columnar(contents, columnar, request.piece_size)
    from sql_stream.sources.text.text_file import TextTable

    words = options.format == "words" or "word" in request.mentioned
    plain = words or options.pattern or options.format == "lines" or request.mentioned == {"line"}
    past_header = not plain and options.header is not False
    sample = Sample.of(contents, request.live, 3 + (options.skip or 0), words, past_header)
    return None if sample.complete and not sample.data.strip() else TextTable(sample, request, options, notes)


@value_class
class Follower:
    """Reads a later file as more rows of the first. It can be pickled."""

    request: Request
    options: Options
    first_name: str
    first_names: frozenset[str]
    wanted: Sequence[Wanted]
    types: Sequence[Type]
    notes: Notes
    # Whether the query stands for whole records, and whether the first file's may differ in their fields.
    whole: bool
    open_ended: bool

    def pieces(self, input: File | Pipe, stop: Event | None = None) -> Iterator[Piece]:
        stop = stop or Event()
        while isinstance(input, Pipe) and not input.ready(MOMENT):
            if stop.is_set():
                return
        if opened := open_table(input, self.request, self.options, self.notes):
            yield from self.conformed(input.name, partial(opened.pieces, self._locate(opened), stop))

    def splits(self, file: File) -> list[Split]:
        opened = (
            open_table(file, self.request, self.options, self.notes) if file.size > file_reader.SPLIT_SIZE else None
        )
        if opened and (splits := opened.splits(self._locate(opened))):
            return [partial(self.conformed, file.name, split) for split in splits]
        return [partial(self.pieces, file)]

    def types_in(self, file: File) -> dict[str, Type]:
        """By lower-case name. What is wrong with the file is for the scan to report."""
        with suppress(SqlStreamError):
            if opened := open_table(file, self.request, self.options, Notes()):
                return {name.lower(): one for name, one in zip(opened.names, opened.types(), strict=True)}
        return {}

    def _locate(self, opened: Table) -> list[Wanted]:
        """The same columns, as this file spells and orders them."""
        extra = [name for name in opened.names if name.lower() not in self.first_names]
        if extra and self.whole:
            if not (self.open_ended and opened.open_ended):
                message = f"{opened.name} has a column {extra[0]}, which {self.first_name} lacks"
                raise DataError(message, hint="name the columns to use, in place of the whole record")
            self.notes.add("extra", f"{opened.name}: * leaves out {extra[0]}, a key that {self.first_name} lacks")
        located = []
        for column in self.wanted:
            name = find_name(column.path[0], opened.names) if len(column.path) == 1 else None
            field = None if name else opened.field(column.path)
            if not (name or field or opened.open_ended):
                hint = did_you_mean(column.name, opened.names) or "its columns are " + ", ".join(opened.names[:20])
                raise DataError(f"{opened.name} has no column {column.name}, which {self.first_name} has", hint=hint)
            located.append(Wanted(column.name, (name,) if name else field[0] if field else column.path))
        return located

    def conformed(self, name: str, split: Split) -> Iterator[Piece]:
        for piece in split():
            yield Piece(partial(self._conform, name, piece.decode), piece.size)

    def _conform(self, name: str, decode: Callable[[], Rows]) -> Rows:
        rows = decode()
        columns = [stored_types.conform(*pair, name) for pair in zip(rows.frame.get_columns(), self.types, strict=True)]
        return replace(rows, frame=frame_of({column.name: column for column in columns}, rows.frame.height))


class FileSet(Source):
    def __init__(self, inputs: Sequence[File | Pipe], request: Request) -> None:
        self._inputs = inputs
        self._request = request
        self._options = Options.of(request.options)
        self._notes = Notes()
        self._whole = False
        self._first: Table | None = None
        rest = list(reversed(inputs))
        while rest and not self._first:
            self._lead = rest.pop()
            self._first = open_table(self._lead, request, self._options, self._notes)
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
        for piece in self._all_pieces(self._wanted(scan.columns), scan.stop):
            if scan.stop.is_set():
                return
            yield Piece(partial(self._watch, piece.decode), piece.size) if self._unseen else piece

    def splits(self, columns: Sequence[str]) -> list[Split] | None:
        files = [input for input in self._inputs if isinstance(input, File) and input.portable]
        if len(files) < len(self._inputs) or not self._first:
            return None
        wanted = self._wanted(columns)
        first = self._first.splits(wanted)
        if first is None:
            first = [partial(_whole_file, self._lead, self._request, self._options, wanted)]
        first = [self._widened(self._first, wanted, split) for split in first]
        follower = self._follower(self._first, wanted)
        return first + [split for file in files[len(files) - len(self._rest) :] for split in follower.splits(file)]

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
            return [Field(*pair) for pair in zip(self._first.names, self._settled(self._first), strict=True)]
        word = self._options.format == "words" or "word" in self._request.mentioned
        names = ["c1", "c2"] if self._request.wants_edges else ["word" if word else "line"]
        return [Field(name, UNDECIDED) for name in self._options.columns or names]

    def _settled(self, first: Table) -> list[Type]:
        """The first file's types, made to fit later files where they are undecided or stored in the files."""
        types = starts = first.types()
        files = [input for input in self._rest if isinstance(input, File)]
        for file in files[:: 1 + len(files) // _MOST_CONSULTED]:
            if first.format not in _COLUMNAR and not any(one.undecided for one in types):
                break
            later = self._follower(first, []).types_in(file)
            types = [
                own
                if own.undecided and not start.undecided
                else stored_types.widened(own, later.get(name.lower(), own))
                for name, start, own in zip(first.names, starts, types, strict=True)
            ]
        return types

    def _wanted(self, columns: Sequence[str]) -> list[Wanted]:
        return [Wanted(name, self._paths[name]) for name in columns]

    def _all_pieces(self, wanted: list[Wanted], stop: Event) -> Iterator[Piece]:
        if self._first:
            yield from self._widened(self._first, wanted, partial(self._first.pieces, wanted, stop))()
            follower = self._follower(self._first, wanted) if self._rest else None
            for input in self._rest:
                if follower and not stop.is_set():
                    yield from follower.pieces(input, stop)

    def _widened(self, first: Table, wanted: list[Wanted], split: Split) -> Split:
        """Part of the first file, in the types that later files called for."""
        if first.format not in _COLUMNAR or first.types() == [column.type for column in self.columns]:
            return split
        return partial(self._follower(first, wanted).conformed, first.name, split)

    def _follower(self, first: Table, wanted: list[Wanted]) -> Follower:
        """Later files take the first one's format where a guess could differ, and its names settle their headers."""
        names = frozenset(name.lower() for name in first.names)
        options = self._options
        if first.format in ("lines", "words", "access_log", "edges"):
            options = replace(options, format=first.format)
        elif first.format in ("csv", "tsv") and options.header is None and first.guesses()["header"] == "false":
            options = replace(options, header=False)
        request = replace(self._request, mentioned=self._request.mentioned if options.columns else names)
        types = [self._types[column.name] for column in wanted]
        return Follower(request, options, first.name, names, wanted, types, self._notes, self._whole, first.open_ended)

    def _watch(self, decode: Callable[[], Rows]) -> Rows:
        rows = decode()
        self._scanned.update(rows.frame.columns)
        self._unseen.difference_update([values.name for values in rows.frame if values.null_count() < len(values)])
        return rows


def _whole_file(input: File | Pipe, request: Request, options: Options, wanted: list[Wanted]) -> Iterator[Piece]:
    if opened := open_table(input, request, options, Notes()):
        yield from opened.pieces(wanted, Event())
