"""Read messages' values with the readers of text files. Their format is guessed from a sample, as a file's is."""

from codecs import BOM_UTF8
from collections import Counter
from collections.abc import Hashable, Iterator, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from io import BytesIO
from itertools import pairwise
from threading import Event

import numpy as np

from sql_stream.columns import Frame
from sql_stream.columns.text_ops import text_column
from sql_stream.errors import DataError, QueryError
from sql_stream.input_formats import TEXT_READER, all_formats
from sql_stream.sources.file_reader import Wanted
from sql_stream.sources.kafka.message_batches import Messages, name_place
from sql_stream.sources.kafka.message_blocks import SEPARATORS, decode_values, make_block
from sql_stream.sources.notes import Notes
from sql_stream.sources.request import Options, Request
from sql_stream.sources.source import Rows, join_batches
from sql_stream.sources.text import _text
from sql_stream.sources.text.choose_format import choose_layout
from sql_stream.sources.text.csv import Delimited
from sql_stream.sources.text.json import Json
from sql_stream.sources.text.layout import BAD_ROWS
from sql_stream.sources.text.lines import Words
from sql_stream.sources.text.sample import Sample
from sql_stream.sources.text.text_file import TextFile
from sql_stream.sources.transport.byte_input import ByteInput, Fill
from sql_stream.sources.transport.contents import Contents


def refuse_file_options(options: Options) -> None:
    """Some formats and options need a whole file."""
    if options.format and (options.format == "w3c" or all_formats()[options.format].reader != TEXT_READER):
        raise QueryError(f"Kafka messages cannot be read as {options.format}", hint="each value must be a line of text")
    for name in ("skip", "records", "sheet"):
        if getattr(options, name):
            raise QueryError(f"READ's {name}= does not apply to Kafka messages")


class ValueReader(TextFile):
    def __init__(
        self, topic: str, values: list[bytes], complete: bool, request: Request, options: Options, notes: Notes
    ) -> None:
        """`values` are a sample, as UTF-8. `complete` says that the query will meet no others."""
        self._options = options
        sample = _make_sample(topic, values, complete)
        options = _settle_header(sample, request, replace(options, encoding=None), notes)
        super().__init__(sample, request, options, notes)
        refuse_file_options(Options(format=self.format))
        self._header = self.layout.header_line if isinstance(self.layout, Delimited) else b""
        if isinstance(self.layout, Json):
            self.format, by_line = "jsonl", _text.Framing.ONE_PER_LINE
            self.layout = replace(self.layout, format=self.format, framing=by_line, start=0, wrapper=None, note=None)
        self.block_reader = replace(self.block_reader, layout=self.layout)
        self._readers = {
            newline: replace(self.block_reader, layout=replace(self.layout, newline=newline))
            for newline in map(ord, SEPARATORS)
        }

    def guesses(self) -> dict[str, str]:
        guesses = {**super().guesses(), "encoding": self._options.encoding or "utf-8"}
        return {name: guess for name, guess in guesses.items() if name != "skip"}

    def decode(self, messages: Messages, wanted: Sequence[Wanted], message_columns: Sequence[str]) -> Rows:
        return join_batches(list(self._decode_apart(messages, wanted, message_columns)))

    def _decode_apart(self, messages: Messages, wanted: Sequence[Wanted], columns: Sequence[str]) -> Iterator[Rows]:
        """An open quote runs on into the next values. Halving the batch finds its message, and spares the others."""
        try:
            rows = self._decode_together(messages, wanted, columns)
        except DataError:
            if len(messages) > 1:
                rows = None
            elif self._options.on_error == "skip":
                rows = self._decode_together(messages.cut(0, 0), wanted, columns)
                rows = rows and replace(rows, skipped=Counter({BAD_ROWS: 1}))
            else:
                raise
        if rows:
            yield rows
        else:
            for half in pairwise([0, len(messages) // 2, len(messages)]):
                yield from self._decode_apart(messages.cut(*half), wanted, columns)

    def _decode_together(self, messages: Messages, wanted: Sequence[Wanted], columns: Sequence[str]) -> Rows | None:
        """None if a record has taken in more than one message."""
        received = len(messages)
        if self._header and self._header in messages.text:
            lines = (value.removeprefix(BOM_UTF8).rstrip(b"\r\n") for value in messages.split_values())
            messages = messages.take(np.flatnonzero([line != self._header for line in lines]))
        headers = Counter({"header lines": received - len(messages)})
        block, skipped = make_block(self.name, messages, self._options)
        assert block.messages is not None
        by_words = isinstance(self.layout, Words)
        frame, fields = self._readers[block.newline].read_fields(block, wanted)
        messages, count = block.messages, len(block.messages)
        if count > 1 and not by_words and frame.height + fields.skipped.total() != count:
            return None
        if by_words or frame.height != count:
            messages = messages.take(block.find_messages(np.asarray(fields.starts, np.int64)))
        partition, offsets = messages.partition, messages.offsets
        return Rows(
            Frame(frame.columns | {name: messages.make_column(name) for name in columns}, frame.height),
            lambda row: name_place(self.name, partition, int(offsets[row])),
            skipped + fields.skipped + headers,
        )


def count_without_reading(
    topic: str, messages: Messages, options: Options, wanted: Sequence[Wanted], message_columns: Sequence[str]
) -> Rows:
    """For a topic that has no format, because none of its values is text."""
    _, skipped = decode_values(topic, messages, options)
    columns = {column.name: text_column([]) for column in wanted}
    columns |= {name: messages.cut(0, 0).make_column(name) for name in message_columns}
    return Rows(Frame(columns, 0), lambda row: topic, skipped)


def _make_sample(topic: str, values: list[bytes], complete: bool) -> Sample:
    lines = [value.replace(b"\r", b" ").replace(b"\n", b" ") for value in values]
    # A file's format is told by its first line, but a topic's first message is as likely to be bad as any other.
    objects = [line for line in lines if line.lstrip().startswith(b"{")]
    data = b"".join(line + b"\n" for line in (objects if 2 * len(objects) >= len(lines) else lines))
    return Sample(Contents(_SampleInput(topic, data)), data, 0, complete)


def _settle_header(sample: Sample, request: Request, options: Options, notes: Notes) -> Options:
    """A topic has no title lines. Its first message is a header only if READ says so or the query uses its names.

    Words above numbers are not enough, as they are in a file: a bad message looks just like that.
    """
    guess = choose_layout(sample, request, options)
    if isinstance(guess, Json) and not options.format:
        return replace(options, format="jsonl")
    if not isinstance(guess, Delimited) or guess.format == "edges" or not (guess.header or guess.skip):
        return options
    looks_like_header = guess.header and not (guess.skip or options.columns)
    is_named = not request.mentioned.isdisjoint(map(str.lower, guess.names))
    has_header = bool(options.header or (looks_like_header and is_named))
    if looks_like_header and not (has_header or guess.note):
        message = "the first message looks like a header, but was read as a row; READ's header=true makes it a header"
        notes.add("header", f"{sample.contents.name}: {message}")
    return replace(options, format=guess.format, delimiter=guess.delimiter, header=has_header, skip=0)


class _SampleInput(ByteInput):
    rereadable = True

    def __init__(self, name: str, data: bytes) -> None:
        self.name, self.size, self._data = name, len(data), data

    @property
    def identity(self) -> Hashable:
        return self._data

    def peeking(self) -> AbstractContextManager[Fill]:
        return nullcontext(BytesIO(self._data).readinto)

    def reading(self, stop: Event) -> AbstractContextManager[Fill]:
        return self.peeking()
