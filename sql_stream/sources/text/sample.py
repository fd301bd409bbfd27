"""The start of an input, from which everything about it is guessed."""

import codecs
from dataclasses import replace
from functools import cached_property

from sql_stream.errors import LimitError
from sql_stream.settings import format_size
from sql_stream.sources.text import _text
from sql_stream.sources.text.blocks import MAX_RECORD_SIZE, as_utf8, buffer_of, too_long
from sql_stream.sources.text.first_lines import SAMPLE_SIZE, has_line_past_header, has_whole_line
from sql_stream.sources.transport.contents import Contents
from sql_stream.value_class import value_class

FORMAT_HINT = "is this the right format?"
RECORDS_HINT = "if one JSON object wraps an array of records, READ's records= streams that array"


@value_class
class Sample:
    contents: Contents
    # UTF-8 or Windows-1252, without a byte-order mark.
    data: bytes
    # The length of that mark.
    mark: int
    # Whether this is the whole input.
    complete: bool

    @classmethod
    def of(cls, contents: Contents, live: bool, lines: int, words: bool, past_header: bool) -> "Sample":
        """A sample of at least so many lines, if they are to be had. Words and JSON arrays need no line ends.

        With `past_header`, a live input that has given only what may be a header is waited on for another line.
        """
        size, enough = SAMPLE_SIZE, has_line_past_header if past_header else has_whole_line
        while True:
            data, complete = contents.peek(size, enough if live else None)
            mark = len(codecs.BOM_UTF8) * data.startswith(codecs.BOM_UTF8)
            found = 0 if data.isspace() else max(_count_up_to(data, end, max(lines, 3)) for end in (b"\n", b"\r"))
            start = data[mark : mark + 100].lstrip()
            unbroken = words or start.startswith(b"[")
            if len(data) < size or found >= max(lines, 1) or (size > SAMPLE_SIZE and unbroken and not found):
                break
            if not lines and size > SAMPLE_SIZE and data.strip():
                break
            if size >= MAX_RECORD_SIZE and found >= 3:
                raise LimitError(f"{contents.name}: the limit on skipped lines is {format_size(MAX_RECORD_SIZE)}")
            if size >= MAX_RECORD_SIZE:
                raise too_long(contents.name, found + 1, RECORDS_HINT if start[:1] == b"{" else FORMAT_HINT)
            size = min(8 * size, MAX_RECORD_SIZE)
        complete = complete and not contents.input.may_grow
        return cls(contents, data[mark:].rstrip(b"\x1a") if complete else data[mark:], mark, complete)

    @cached_property
    def newline(self) -> bytes:
        """CR if that is how most lines end, outside quotes; otherwise LF, with or without a CR before it."""
        if b"\r" not in self.data:
            return b"\n"
        unquoted = b"".join(self.data[:SAMPLE_SIZE].split(b'"')[::2])
        for data in (unquoted, self.data):
            feeds, returns = data.count(b"\n"), data.count(b"\r") - data.count(b"\r\n") - data.count(b"\r\r\n")
            if feeds or returns:
                return b"\r" if returns > feeds else b"\n"
        return b"\n"

    @property
    def encoding(self) -> str:
        if self.contents.encoding:
            return self.contents.encoding
        return "utf-8" if _text.first_invalid(buffer_of(self.data).part(0, self.end_of_lines)) < 0 else "cp1252"

    @cached_property
    def end_of_lines(self) -> int:
        """Where the last whole line ends, before its line end. What follows may have been cut short."""
        end = self.data.rfind(self.newline)
        return len(self.data) if end < 0 or (self.complete and end < len(self.data) - 1) else end

    @cached_property
    def lines(self) -> list[str]:
        """The whole lines, without their ends."""
        return self._split_lines(self.data[: self.end_of_lines])

    def first_lines(self, count: int) -> list[str]:
        """As `lines[:count]`, without decoding the rest."""
        end = -1
        for _ in range(count):
            if (end := self.data.find(self.newline, end + 1, self.end_of_lines)) < 0:
                return self.lines
        return self._split_lines(self.data[: max(end, 0)])[:count]

    def _split_lines(self, data: bytes) -> list[str]:
        text = self.decode(data)
        lines = text.split(self.newline.decode()) if self.data else []
        return [line.strip("\r\n") for line in lines] if "\r" in text else lines

    def without_comments(self, mark: str) -> "Sample":
        """With spaces in place of the lines that start with the mark, so that every offset stays the same."""
        blanked, _ = _text.blank_comments(buffer_of(self.data), mark.encode(), ord(self.newline))
        return replace(self, data=bytes(blanked))

    def decode(self, data: bytes) -> str:
        return str(memoryview(as_utf8(buffer_of(data), self.contents.encoding)), "utf-8")

    def offset_of(self, line: int) -> int:
        """Where a line starts in `data`, counting lines from 0."""
        offset = 0
        for _ in range(min(line, len(self.lines)) if line else 0):
            offset = self.data.find(self.newline, offset) + 1 or len(self.data)
        return offset


def _count_up_to(data: bytes, byte: bytes, most: int) -> int:
    at = -1
    for count in range(most):
        if (at := data.find(byte, at + 1)) < 0:
            return count
    return most
