"""One text file or pipe: sampled, cut into blocks, and split on any thread."""

import os
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import field, replace
from functools import cached_property, partial
from itertools import pairwise
from threading import Event

import polars as pl

from sql_stream.errors import DataError, LimitError
from sql_stream.schema import Kind, Spelling, Type
from sql_stream.sources import file_reader
from sql_stream.sources.file_reader import FieldPath, Table, Wanted
from sql_stream.sources.notes import Notes
from sql_stream.sources.request import MAX_PIECE_SIZE, Options, Request
from sql_stream.sources.source import Piece, Rows, Split, frame_of
from sql_stream.sources.text import _text
from sql_stream.sources.text.blocks import Block, Cutter, Place, buffer_of, mended
from sql_stream.sources.text.choose_format import choose_layout
from sql_stream.sources.text.layout import MAX_COLUMNS, Layout
from sql_stream.sources.text.sample import Contents, Sample
from sql_stream.sources.transport.file import File, Fill
from sql_stream.sources.transport.pipe import Pipe
from sql_stream.sources.values.time_formats import day_first
from sql_stream.sources.values.type_guess import Habits, guess_type, guess_types
from sql_stream.value_class import value_class

# How far to look for the start of a record when sharing out a file.
_WINDOW = 1 << 20
_FURTHER_SAMPLES, _FURTHER_SIZE = 16, 16 << 10
_MOST_SAMPLED_CELLS = 1 << 22


@value_class
class Reader:
    """All that is needed to read the text, once the guessing is over. For a file it can be pickled."""

    contents: Contents
    layout: Layout
    options: Options
    piece_size: int
    live: bool
    # The first record's byte and line.
    start: int
    first_line: int
    notes: Notes
    # The fields that had no value in the sample, and have had none since.
    unsampled: set[FieldPath] = field(default_factory=set)

    def pieces(self, wanted: Sequence[Wanted], stop: Event) -> Iterator[Piece]:
        if file := self.contents.plain_file:
            yield from self.stretch(wanted, self.start, file.size, stop)
            return
        consumed = 0

        def counted(view: memoryview) -> int | None:
            nonlocal consumed
            count = raw(view)
            consumed += count or 0
            return count

        with self.contents.input.reading(stop) as raw:
            fill = _after(self.contents.unwrap(counted), self.start)
            for piece in self._cut(fill, Place(self.contents.name, lambda: self.first_line), wanted, True, stop):
                yield Piece(piece.decode, consumed)
                consumed = 0

    def stretch(self, wanted: Sequence[Wanted], start: int, end: int, stop: Event | None = None) -> Iterator[Piece]:
        """The records between two places in a plain file."""
        file, stop = self.contents.plain_file, stop or Event()
        assert file
        first = start == self.start
        place = Place(file.name, partial(self._line_at, file, start))
        with file.reading(stop, start, end) as fill:
            for number, piece in enumerate(self._cut(fill, place, wanted, first, stop)):
                yield Piece(piece.decode, piece.size + start) if first and not number else piece

    def decode(self, block: Block, wanted: Sequence[Wanted], skipped: Counter[str]) -> Rows:
        if not block.ascii:
            block = self._as_utf8(block)
        paths = list(dict.fromkeys(column.path for column in wanted))
        fields = self.layout.split(block, paths, self.options.on_error == "skip")
        for topic, note in fields.notes.items():
            self.notes.add(topic, note)
        found = dict(zip(paths, map(self._with_nulls, fields.columns), strict=True))
        for path in self.unsampled.intersection(found):
            self._check_first_values(path, found[path].drop_nulls())
        starts = fields.starts
        frame = frame_of({column.name: found[column.path] for column in wanted}, len(starts))
        return Rows(frame, lambda row: block.locate(starts[row]), fields.skipped + skipped)

    def _cut(self, fill: Fill, place: Place, wanted: Sequence[Wanted], first: bool, stop: Event) -> Iterator[Piece]:
        skipped = self.layout.skipped if first else Counter()
        live = self.live and isinstance(self.contents.input, Pipe)
        for block in Cutter(self.layout, place, self.piece_size, live).blocks(fill, stop):
            yield Piece(partial(self.decode, block, wanted, skipped), len(block.buffer))
            skipped = Counter()

    def _as_utf8(self, block: Block) -> Block:
        buffer = mended(block.buffer, self.contents.encoding)
        if buffer is not block.buffer and self.contents.encoding != "cp1252":
            place = block.locate(max(_text.first_invalid(block.buffer), 0))
            if self.contents.encoding:
                raise DataError(f"{place}: the text is not UTF-8", hint="leave out encoding=, or name another")
            note = f"{place}: bytes that are not UTF-8 were read as Windows-1252; READ's encoding= names another"
            self.notes.add("encoding", note)
        return replace(block, buffer=buffer)

    def _check_first_values(self, path: FieldPath, values: pl.Series) -> None:
        """Without a sample, only the usual spellings of numbers and times are known for what they are."""
        guess, name = guess_type(values.unique(maintain_order=True).head(100)), ".".join(path)
        if guess.undecided:
            return
        self.unsampled.discard(path)
        spelling = guess.spelling or Spelling()
        marked = guess.numeric and (spelling.decimal != "." or spelling.thousands)
        ordered = guess.temporal and day_first(spelling.time_format) is not None
        if (marked and not (self.options.decimal or self.options.thousands)) or (
            ordered and not self.options.date_format
        ):
            note = (
                f"{name} has no value in the first records, so MIN, MAX and ORDER BY may take it as text; "
                "READ's decimal=, thousands= and date_format= say how it is written"
            )
            self.notes.add(f"unsampled {name}", note)

    def _with_nulls(self, column: pl.Series) -> pl.Series:
        nulls = list(self.options.nulls)
        return column.set(column.is_in(nulls).fill_null(False), None) if nulls else column

    def _line_at(self, file: File, offset: int) -> int:
        line, newline = self.first_line, bytes([self.layout.newline])
        if offset > self.start:
            with file.descriptor() as descriptor:
                for at in range(self.start, offset, _WINDOW):
                    line += os.pread(descriptor, min(_WINDOW, offset - at), at).count(newline)
        return line


class TextTable(Table):
    def __init__(self, sample: Sample, request: Request, options: Options, notes: Notes) -> None:
        self._sample = sample
        self._layout = layout = choose_layout(sample, request, options)
        self.name, self.format, self.names = sample.contents.name, layout.format, layout.names
        self.two_sided, self.open_ended = layout.two_sided, layout.open_ended
        if len(self.names) > MAX_COLUMNS:
            raise LimitError(f"{self.name} has {len(self.names):,} columns, more than the limit of {MAX_COLUMNS:,}")
        preamble = sample.data[: layout.start]
        self._reader = Reader(
            sample.contents,
            layout,
            options,
            min(request.piece_size, MAX_PIECE_SIZE),
            request.live,
            start=sample.mark + layout.start,
            first_line=1 + preamble.count(layout.newline),
            notes=notes,
        )
        if isinstance(sample.contents.input, Pipe):
            sample.contents.input.expect_header(b"\xef\xbb\xbf"[: sample.mark] + preamble)
        semicolons = layout.guesses().get("delimiter") == "';'"
        self._habits = Habits(options.decimal, options.thousands, options.date_format, doubts_points=semicolons)

    def estimated_rows(self) -> int | None:
        file, (rows, size) = self._sample.contents.plain_file, self._sampled([])
        if self._sample.complete:
            return rows.height
        return rows.height * (file.size - self._reader.start) // size if file and size else None

    def types(self) -> list[Type]:
        return self._types

    def pieces(self, wanted: Sequence[Wanted], stop: Event) -> Iterator[Piece]:
        self._reader.notes.add("header", self._layout.note)
        return self._reader.pieces(wanted, stop)

    def splits(self, wanted: Sequence[Wanted]) -> list[Split] | None:
        file = self._sample.contents.plain_file
        if not file:
            return None
        cuts = [self._reader.start]
        with file.descriptor() as descriptor:
            for offset in range(cuts[0] + file_reader.SPLIT_SIZE, file.size, file_reader.SPLIT_SIZE):
                found = self._layout.record_start(os.pread(descriptor, min(_WINDOW, file.size - offset), offset))
                if found and cuts[-1] < offset + found < file.size:
                    cuts.append(offset + found)
        return [partial(self._reader.stretch, wanted, start, end) for start, end in pairwise([*cuts, file.size])]

    def field(self, path: FieldPath) -> tuple[FieldPath, Type] | None:
        found = self._layout.resolve(path, self._sample.complete and bool(self.names))
        if found is None:
            return None
        return found, self._guess([found])[0]

    def guesses(self) -> dict[str, str]:
        spellings = [one.spelling for one in self._types if one.spelling and one.kind != Kind.TEXT]
        guesses = {"format": self.format, **self._layout.guesses()}
        guesses["encoding"] = self._sample.encoding
        marks: dict[str, list[str | None]] = {
            "decimal": [spelling.decimal for spelling in spellings if not spelling.time_format],
            "thousands": [spelling.thousands for spelling in spellings],
            "date_format": [spelling.time_format for spelling in spellings],
        }
        for option, values in marks.items():
            if known := dict.fromkeys(repr(value) for value in values if value):
                guesses[option] = ", ".join(known)
        return guesses

    @cached_property
    def _types(self) -> list[Type]:
        return self._guess([(name,) for name in self.names])

    def _guess(self, paths: list[FieldPath]) -> list[Type]:
        rows, _ = self._sampled(paths)
        guesses = guess_types(rows.get_columns(), self._habits)
        doubtful = any(guess.spelling and guess.spelling.doubt for guess in guesses)
        if doubtful or any(guess.undecided for guess in guesses):
            rows = pl.concat([rows, *self._further_samples(paths)])
            guesses = guess_types(rows.get_columns(), self._habits)
        self._reader.unsampled.update(path for path, guess in zip(paths, guesses, strict=True) if guess.undecided)
        return [self._layout.settle(path, guess) for path, guess in zip(paths, guesses, strict=True)]

    def _further_samples(self, paths: list[FieldPath]) -> Iterator[pl.DataFrame]:
        """Records from all along a file, for what its start leaves open."""
        file = self._sample.contents.plain_file
        if not file or self._sample.complete:
            return
        with file.descriptor() as descriptor:
            for part in range(1, _FURTHER_SAMPLES + 1):
                offset = max(file.size * part // _FURTHER_SAMPLES - _FURTHER_SIZE, self._reader.start)
                window = os.pread(descriptor, min(_FURTHER_SIZE, file.size - offset), offset)
                if start := self._layout.record_start(window):
                    yield self._parse(window[start:], paths, whole=part == _FURTHER_SAMPLES)[0]

    def _sampled(self, paths: list[FieldPath]) -> tuple[pl.DataFrame, int]:
        return self._parse(self._sample.data[self._layout.start :], paths, self._sample.complete)

    def _parse(self, data: bytes, paths: list[FieldPath], whole: bool) -> tuple[pl.DataFrame, int]:
        """A sample's records, and their bytes. What is wrong with them is for the scan to report."""
        buffer, newline = buffer_of(data), self._layout.newline
        reader = replace(
            self._reader, options=replace(self._reader.options, on_error="skip"), notes=Notes(), unsampled=set()
        )
        wanted = [Wanted(str(number), path) for number, path in enumerate(paths)]
        size = len(buffer) if whole else self._layout.end_of_records(buffer)
        while True:
            lines, _ = _text.survey(buffer.part(0, size), newline)
            block = Block(buffer.part(0, size), newline, lines, ascii=False, final=False, place=Place("", lambda: 1))
            if lines * len(paths) < _MOST_SAMPLED_CELLS or lines < 2:
                with suppress(DataError, LimitError):
                    return reader.decode(block, wanted, Counter()).frame, size
            size = self._layout.end_of_records(buffer.part(0, size // 2))


def _after(fill: Fill, count: int) -> Fill:
    """The same bytes, without the first `count`."""

    def rest(view: memoryview) -> int | None:
        nonlocal count
        while count:
            if not (passed := fill(view[:count])):
                return passed
            count -= passed
        return fill(view)

    return rest
