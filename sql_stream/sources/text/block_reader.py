"""Read a text file whose layout is known: cut it into blocks, and split those on any thread."""

from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import nullcontext
from dataclasses import field, replace
from functools import partial
from io import BytesIO
from threading import Event

from sql_stream.columns import Column, Frame
from sql_stream.columns.compare import is_in
from sql_stream.columns.text_ops import dictionary_encode, text_column
from sql_stream.errors import DataError
from sql_stream.schema import Spelling
from sql_stream.sources.file_reader import FieldPath, Wanted
from sql_stream.sources.notes import Notes
from sql_stream.sources.request import Options
from sql_stream.sources.source import Piece, Rows
from sql_stream.sources.text import _text
from sql_stream.sources.text.blocks import Block, Cutter, Place, as_utf8
from sql_stream.sources.text.layout import Fields, Layout
from sql_stream.sources.transport.byte_input import Fill, SeekableInput
from sql_stream.sources.transport.contents import Contents
from sql_stream.sources.transport.pipe import Pipe
from sql_stream.sources.values.time_formats import day_first
from sql_stream.sources.values.type_guess import guess_type
from sql_stream.value_class import value_class

_LINE_COUNTING_BYTES = 1 << 20


@value_class
class BlockReader:
    """Holds no sample, so for a file it can be pickled and sent to a cluster's workers."""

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
        if (file := self.contents.plain_file) and not self.contents.whole:
            yield from self.pieces_between(wanted, self.start, file.size, stop)
            return
        consumed = 0

        def fill_and_count(view: memoryview) -> int | None:
            nonlocal consumed
            count = raw(view)
            consumed += count or 0
            return count

        whole = self.contents.whole
        with nullcontext(BytesIO(whole).readinto) if whole else self.contents.input.reading(stop) as raw:
            fill = skip_bytes(self.contents.unwrap(fill_and_count), self.start)
            for block, skipped in self._cut(fill, Place(self.contents.name, lambda: self.first_line), True, stop):
                yield partial(self.decode, block, wanted, skipped, consumed)
                consumed = 0

    def pieces_between(
        self, wanted: Sequence[Wanted], start: int, end: int, stop: Event | None = None
    ) -> Iterator[Piece]:
        """The records between two places in a plain file."""
        file, stop = self.contents.plain_file, stop or Event()
        assert file
        first = start == self.start
        place = Place(file.name, partial(self._line_at, file, start))
        with file.reading(stop, start, end) as fill:
            for number, (block, skipped) in enumerate(self._cut(fill, place, first, stop)):
                size = len(block.buffer) + (start if first and not number else 0)
                yield partial(self.decode, block, wanted, skipped, size)

    def decode(self, block: Block, wanted: Sequence[Wanted], skipped: Counter[str], size: int) -> Iterator[Rows]:
        if not block.ascii:
            block = self._as_utf8(block)
        frame, fields = self.read_fields(block, wanted)
        starts = fields.starts
        yield Rows(frame, lambda row: block.locate(starts[row]), fields.skipped + skipped, size)

    def read_fields(self, block: Block, wanted: Sequence[Wanted]) -> tuple[Frame, Fields]:
        """The block must be UTF-8."""
        paths = list(dict.fromkeys(column.path for column in wanted))
        fields = self._split(block, paths)
        for topic, note in fields.notes.items():
            self.notes.add(topic, note)
        found = dict(zip(paths, map(self._apply_nulls_option, fields.columns), strict=True))
        for path in self.unsampled.intersection(found):
            self._check_first_values(path, found[path].drop_nulls())
        return Frame({column.name: found[column.path] for column in wanted}, len(fields.starts)), fields

    def _split(self, block: Block, paths: list[FieldPath]) -> Fields:
        skips_errors = self.options.on_error == "skip"
        if not self.options.comment or self.layout.knows_comments:
            return self.layout.split(block, paths, skips_errors)
        buffer, comments = _text.blank_comments(block.buffer, self.options.comment.encode(), block.newline)
        fields = self.layout.split(replace(block, buffer=buffer), paths, skips_errors)
        fields.skipped += Counter({"comment lines": comments, "blank lines": -comments})
        return fields

    def _cut(self, fill: Fill, place: Place, first: bool, stop: Event) -> Iterator[tuple[Block, Counter[str]]]:
        """Each block, and the lines that were passed over before it."""
        skipped = self.layout.skipped if first else Counter()
        live = self.live and isinstance(self.contents.input, Pipe)
        for block in Cutter(self.layout, place, self.piece_size, live).blocks(fill, stop):
            yield block, skipped
            skipped = Counter()

    def _as_utf8(self, block: Block) -> Block:
        buffer = as_utf8(block.buffer, self.contents.encoding)
        if buffer is not block.buffer and self.contents.encoding != "cp1252":
            place = block.locate(max(_text.first_invalid(block.buffer), 0))
            if self.contents.encoding:
                raise DataError(f"{place}: the text is not UTF-8", hint="leave out encoding=, or name another")
            note = f"{place}: bytes that are not UTF-8 were read as Windows-1252; READ's encoding= names another"
            self.notes.add("encoding", note)
        return replace(block, buffer=buffer)

    def _check_first_values(self, path: FieldPath, values: Column) -> None:
        """For a field that was empty in the sample: warn if its first values are numbers or times that need a guess."""
        distinct = dictionary_encode(values).dictionary
        assert distinct is not None
        guess, name = guess_type(distinct.take(slice(100))), ".".join(path)
        if guess.undecided:
            return
        self.unsampled.discard(path)
        spelling = guess.spelling or Spelling()
        marked = guess.numeric and (spelling.decimal != "." or spelling.thousands or spelling.unit)
        ordered = guess.temporal and day_first(spelling.time_format) is not None
        if (marked and not (self.options.decimal or self.options.thousands)) or (
            ordered and not self.options.date_format
        ):
            note = (
                f"{name} has no value in the first records, so MIN, MAX and ORDER BY may take it as text; "
                "READ's decimal=, thousands= and date_format= say how it is written"
            )
            self.notes.add(f"unsampled {name}", note)

    def _apply_nulls_option(self, column: Column) -> Column:
        return column.null_unless(~is_in(column, text_column(self.options.nulls))) if self.options.nulls else column

    def _line_at(self, file: SeekableInput, offset: int) -> int:
        line, newline = self.first_line, bytes([self.layout.newline])
        if offset > self.start:
            with file.ranges() as ranges:
                for at in range(self.start, offset, _LINE_COUNTING_BYTES):
                    line += ranges.read(at, min(_LINE_COUNTING_BYTES, offset - at)).count(newline)
        return line


def skip_bytes(fill: Fill, count: int) -> Fill:
    """The same bytes, without the first `count`."""

    def rest(view: memoryview) -> int | None:
        nonlocal count
        while count:
            if not (passed := fill(view[:count])):
                return passed
            count -= passed
        return fill(view)

    return rest
