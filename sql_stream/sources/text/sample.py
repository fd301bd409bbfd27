"""The start of an input, from which everything about it is guessed."""

import codecs
import os
import time
from functools import cached_property

from sql_stream.errors import LimitError
from sql_stream.settings import format_size
from sql_stream.sources.text import _text
from sql_stream.sources.text.blocks import MAX_RECORD_SIZE, buffer_of, mended, too_long
from sql_stream.sources.text.first_lines import may_be_lone_header
from sql_stream.sources.transport import decompress, file_signatures
from sql_stream.sources.transport.file import File, Fill
from sql_stream.sources.transport.pipe import Pipe
from sql_stream.value_class import value_class

SAMPLE_SIZE = 128 << 10
# How long a live input may go on adding to its sample, in seconds.
_LIVE_SAMPLING = 0.2
_COMPRESSED_SUFFIXES = (".gz", ".gzip", ".zst", ".zstd", ".bz2", ".xz")
# These are checked and mended piece by piece, on any thread. Other encodings are transcoded as a stream.
BYTE_ENCODINGS = (None, "utf-8", "utf-8-sig", "cp1252")


@value_class
class Contents:
    """An input, and the layers to undo before its bytes can be split."""

    input: File | Pipe
    compression: str | None = None
    encoding: str | None = None

    @property
    def name(self) -> str:
        return self.input.name

    @property
    def suffix(self) -> str:
        stem, suffix = os.path.splitext(self.name.lower())
        return os.path.splitext(stem)[1] if suffix in _COMPRESSED_SUFFIXES else suffix

    @property
    def plain_file(self) -> File | None:
        """The file, if any stretch of it can be read by itself."""
        layered = self.compression or self.encoding not in BYTE_ENCODINGS
        return self.input if isinstance(self.input, File) and not layered else None

    def unwrap(self, fill: Fill) -> Fill:
        fill = decompress.decompressed(fill, self.compression, self.name)
        return fill if self.encoding in BYTE_ENCODINGS else decompress.transcoded(fill, self.encoding or "", self.name)

    def peek(self, size: int, live: bool, until_line: bool = True, past_header: bool = False) -> tuple[bytes, bool]:
        """The first bytes, and whether they are all that there is."""
        view, count, deadline = memoryview(bytearray(size)), 0, None
        with self.input.peeking() as raw:
            fill = self.unwrap(raw)
            while count < size:
                if (got := fill(view[count:])) == 0:
                    return bytes(view[:count]), True
                fresh = bytes(view[count : count + (got or 0)])
                count += len(fresh)
                if live and deadline is None and (b"\n" in fresh or b"\r" in fresh or (fresh and not until_line)):
                    too_soon = past_header and may_be_lone_header(bytes(view[:count]))
                    deadline = None if too_soon else time.monotonic() + _LIVE_SAMPLING
                if deadline and isinstance(self.input, Pipe) and (got is None or time.monotonic() > deadline):
                    break
        return bytes(view[:count]), False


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
        size = SAMPLE_SIZE
        while True:
            data, complete = contents.peek(size, live, past_header=past_header)
            mark = len(codecs.BOM_UTF8) * data.startswith(codecs.BOM_UTF8)
            found = max(data.count(b"\n"), data.count(b"\r"))
            unbroken = words or data[mark : mark + 100].lstrip().startswith(b"[")
            if len(data) < size or found >= lines or (not found and unbroken and size > SAMPLE_SIZE):
                break
            if size >= MAX_RECORD_SIZE and found >= 3:
                raise LimitError(f"{contents.name}: the limit on skipped lines is {format_size(MAX_RECORD_SIZE)}")
            if size >= MAX_RECORD_SIZE:
                raise too_long(contents.name, found + 1, "is this the right format?")
            size = min(8 * size, MAX_RECORD_SIZE)
        return cls(contents, data[mark:].rstrip(b"\x1a") if complete else data[mark:], mark, complete)

    @cached_property
    def newline(self) -> bytes:
        """CR if that is how most lines end, outside quotes; otherwise LF, with or without a CR before it."""
        unquoted = b"".join(self.data[:SAMPLE_SIZE].split(b'"')[::2])
        for data in (unquoted, self.data):
            feeds, returns = data.count(b"\n"), data.count(b"\r") - data.count(b"\r\n") - data.count(b"\r\r\n")
            if feeds or returns:
                return b"\r" if returns > feeds else b"\n"
        return b"\n"

    @property
    def encoding(self) -> str:
        whole_lines = buffer_of(self.newline.join(self._raw_lines))
        return self.contents.encoding or ("utf-8" if _text.first_invalid(whole_lines) < 0 else "cp1252")

    @cached_property
    def _raw_lines(self) -> list[bytes]:
        *whole, last = self.data.split(self.newline)
        return [*whole, last] if last and (self.complete or not whole) else whole

    @cached_property
    def lines(self) -> list[str]:
        """The whole lines, without their ends."""
        text = self.decode(self.newline.join(self._raw_lines))
        return [line.strip("\r\n") for line in text.split(self.newline.decode())] if self._raw_lines else []

    def decode(self, data: bytes) -> str:
        return bytes(mended(buffer_of(data), self.contents.encoding)).decode()

    def offset_of(self, line: int) -> int:
        """Where a line starts in `data`, counting lines from 0."""
        return min(sum(len(raw) + 1 for raw in self._raw_lines[:line]), len(self.data))


def unwrap(input: File | Pipe, encoding: str | None, live: bool) -> tuple[Contents, str | None]:
    """An input's layers, and its format if that is not text."""
    contents = Contents(input)
    head, _ = contents.peek(8192, live, until_line=False)
    if compression := decompress.compression_of(head):
        contents = Contents(input, compression)
        head, _ = contents.peek(8192, live, until_line=False)
    if columnar := file_signatures.columnar_format(head):
        return contents, columnar
    file_signatures.refuse_foreign(head, input.name)
    return Contents(input, compression, encoding or file_signatures.wide_encoding(head, input.name)), None
