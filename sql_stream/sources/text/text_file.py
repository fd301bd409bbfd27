"""One text file or pipe, with its layout and its types guessed from a sample."""

import re
from collections import Counter
from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cached_property, partial
from itertools import pairwise
from threading import Event

from sql_stream.columns import Frame
from sql_stream.columns.combine import concat_frames
from sql_stream.errors import DataError, LimitError, QueryError
from sql_stream.schema import Kind, Type
from sql_stream.sources import file_reader
from sql_stream.sources.file_reader import FieldPath, FileReader, Selection, Wanted
from sql_stream.sources.notes import Notes
from sql_stream.sources.request import MAX_PIECE_SIZE, Options, Request
from sql_stream.sources.source import Piece, Split
from sql_stream.sources.text import _text
from sql_stream.sources.text.block_reader import BlockReader
from sql_stream.sources.text.blocks import Block, Place, buffer_of
from sql_stream.sources.text.choose_format import choose_layout
from sql_stream.sources.text.layout import MAX_COLUMNS, Layout
from sql_stream.sources.text.sample import Sample
from sql_stream.sources.transport.contents import Contents
from sql_stream.sources.values.type_guess import Habits, guess_types

# How far to look for the start of a record when sharing out a file.
_WINDOW = 1 << 20
_FURTHER_SAMPLES, _FURTHER_SIZE = 16, 16 << 10
_MOST_SAMPLED_CELLS = 1 << 22
_MOST_UNLISTED = 1000


def open_text(contents: Contents, request: Request, options: Options, notes: Notes) -> "TextFile | None":
    words = options.format == "words" or "word" in request.mentioned
    plain = words or options.pattern or options.format == "lines" or request.mentioned == {"line"}
    past_header = not plain and options.header is not False
    if options.records:
        from sql_stream.sources.text.json.json_records import select_records

        contents = select_records(contents, options.records)
    sample = Sample.of(contents, request.live, 0 if options.records else 3 + (options.skip or 0), words, past_header)
    may_be_json = (
        not plain and options.format in (None, "json", "jsonl") and contents.suffix not in (".jsonl", ".ndjson")
    )
    if sample.complete and _has_no_record(sample.data, may_be_json or bool(options.records)):
        return None
    return TextFile(sample, request, options, notes)


def _has_no_record(data: bytes, may_be_json: bool) -> bool:
    return bool(re.fullmatch(rb"\s*+(\[\s*+]\s*+)?" if may_be_json else rb"\s*+", data))


class TextFile(FileReader):
    layout: Layout

    def __init__(self, sample: Sample, request: Request, options: Options, notes: Notes) -> None:
        # The copy will not keep the lines that guessing decodes, which may be as long as the longest record.
        self._sample = replace(sample)
        self.layout = layout = choose_layout(sample, request, options)
        self.name, self.format, self.names = sample.contents.name, layout.format, layout.names
        self.two_sided, self.open_ended = layout.two_sided, layout.open_ended
        if len(self.names) > MAX_COLUMNS:
            raise LimitError(f"{self.name} has more columns than the limit of {MAX_COLUMNS:,}")
        preamble = sample.data[: layout.start]
        self.block_reader = BlockReader(
            sample.contents,
            layout,
            options,
            min(request.piece_size, MAX_PIECE_SIZE),
            request.live,
            start=sample.mark + layout.start,
            first_line=1 + preamble.count(layout.newline),
            notes=notes,
        )
        semicolons = layout.guesses().get("delimiter") == "';'"
        self._habits = Habits(options.decimal, options.thousands, options.date_format, doubts_points=semicolons)

    def estimated_rows(self) -> int | None:
        file, (rows, size) = self._sample.contents.plain_file, self._parse_sample([])
        if self._sample.complete:
            return rows.height
        return rows.height * (file.size - self.block_reader.start) // size if file and size else None

    def types(self) -> list[Type]:
        return self._types

    def pieces(self, selection: Selection, stop: Event) -> Iterator[Piece]:
        self.note_header(selection)
        return self.block_reader.pieces(selection.columns, stop)

    def note_header(self, selection: Selection) -> None:
        self.block_reader.notes.add("header", self.layout.note_for([column.path[0] for column in selection.columns]))

    def splits(self, selection: Selection) -> list[Split] | None:
        file = self._sample.contents.plain_file
        if not file:
            return None
        self.note_header(selection)
        cuts = [self.block_reader.start]
        with file.ranges() as ranges:
            for offset in range(cuts[0] + file_reader.SPLIT_SIZE, file.size, file_reader.SPLIT_SIZE):
                found = self.layout.record_start(bytes(ranges.read(offset, min(_WINDOW, file.size - offset))))
                if found and cuts[-1] < offset + found < file.size:
                    cuts.append(offset + found)
        return [
            partial(self.block_reader.pieces_between, selection.columns, start, end)
            for start, end in pairwise([*cuts, file.size])
        ]

    def field(self, path: FieldPath) -> tuple[FieldPath, Type] | None:
        found = self.spell_field(path)
        return None if found is None else (found, self._guess_types([found])[0])

    def spell_field(self, path: FieldPath) -> FieldPath | None:
        try:
            return self.layout.resolve(path, self._sample.complete and bool(self.names))
        except QueryError as error:
            raise QueryError(f"{self.name}: {error.message}", hint=error.hint) from None

    def may_have_values(self, names: Collection[str]) -> bool:
        paths: list[FieldPath] = [(name,) for name in self.names if name.lower() in names]
        return bool(paths) and not all(guess.undecided for guess in self._guess_types(paths))

    def unlisted_fields(self) -> list[tuple[FieldPath, Type]]:
        paths = self.layout.unlisted_paths()[:_MOST_UNLISTED]
        fields = zip(paths, self._guess_types(paths), strict=True) if paths else ()
        return [(path, type_) for path, type_ in fields if len(path) > 1 or not type_.undecided]

    def guesses(self) -> dict[str, str]:
        spellings = [one.spelling for one in self._types if one.spelling and one.kind != Kind.TEXT]
        guesses = {"format": self.format, **self.layout.guesses()}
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
        return self._guess_types([(name,) for name in self.names])

    def _guess_types(self, paths: list[FieldPath]) -> list[Type]:
        rows, _ = self._parse_sample(paths)
        guesses = guess_types(list(rows.columns.values()), self._habits)
        doubtful = any(guess.spelling and guess.spelling.doubt for guess in guesses)
        if doubtful or any(guess.undecided for guess in guesses):
            rows = concat_frames([rows, *self._further_samples(paths)])
            guesses = guess_types(list(rows.columns.values()), self._habits)
        self.block_reader.unsampled.update(path for path, guess in zip(paths, guesses, strict=True) if guess.undecided)
        return [self.layout.settle(path, guess) for path, guess in zip(paths, guesses, strict=True)]

    def _further_samples(self, paths: list[FieldPath]) -> Iterator[Frame]:
        """Records from all along a file, for columns whose type or spelling the first sample does not decide."""
        file = self._sample.contents.plain_file
        if not file or self._sample.complete:
            return
        ends = (file.size * part // _FURTHER_SAMPLES for part in range(1, _FURTHER_SAMPLES + 1))
        offsets = [max(end - _FURTHER_SIZE, self.block_reader.start) for end in ends]
        with file.expecting(range(offset, offset + _FURTHER_SIZE) for offset in offsets).ranges() as ranges:
            for part, offset in enumerate(offsets, 1):
                window = bytes(ranges.read(offset, min(_FURTHER_SIZE, file.size - offset)))
                if start := self.layout.record_start(window):
                    yield self._parse(window[start:], paths, whole=part == _FURTHER_SAMPLES)[0]

    def _parse_sample(self, paths: list[FieldPath]) -> tuple[Frame, int]:
        return self._parse(self._sample.data[self.layout.start :], paths, self._sample.complete)

    def _parse(self, data: bytes, paths: list[FieldPath], whole: bool) -> tuple[Frame, int]:
        """A sample's records, and how many bytes they take. Faults are ignored here, since the scan reports them."""
        buffer, newline = buffer_of(data), self.layout.newline
        reader = replace(
            self.block_reader,
            options=replace(self.block_reader.options, on_error="skip"),
            notes=Notes(),
            unsampled=set(),
        )
        wanted = [Wanted(str(number), path) for number, path in enumerate(paths)]
        size = len(buffer) if whole else self.layout.end_of_records(buffer)
        while True:
            lines, _ = _text.survey(buffer.part(0, size), newline)
            block = Block(buffer.part(0, size), newline, lines, ascii=False, final=False, place=Place("", lambda: 1))
            if lines * len(paths) < _MOST_SAMPLED_CELLS or lines < 2:
                with suppress(DataError, LimitError):
                    return next(reader.decode(block, wanted, Counter(), 0)).frame, size
            size = self.layout.end_of_records(buffer.part(0, size // 2))
