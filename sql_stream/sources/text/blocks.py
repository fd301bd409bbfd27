"""Cut a stream of bytes into blocks of whole records."""

import time
from collections.abc import Callable, Iterator
from threading import Event
from typing import Protocol

from sql_stream.errors import LimitError
from sql_stream.settings import format_size
from sql_stream.sources.text import _text
from sql_stream.sources.transport.byte_input import Fill
from sql_stream.value_class import value_class

MAX_RECORD_SIZE = 64 << 20
# How long a live input's records may wait for more, in seconds.
_LONGEST_WAIT = 0.05
_END_OF_FILE_MARK = 0x1A


@value_class
class Place:
    """Where a stretch of input begins."""

    name: str
    # The number of its first line. In the middle of a file, finding that out is slow.
    first_line: Callable[[], int]


@value_class
class Block:
    buffer: _text.Buffer
    newline: int
    line_ends: int
    ascii: bool
    # Whether the input ends here.
    final: bool
    place: Place
    # The line ends between that place and this block.
    lines_before: int = 0
    # The last line before this block that says how to read it, such as a W3C log's #Fields.
    directive: bytes | None = None

    def locate(self, offset: int) -> str:
        within, _ = _text.survey(self.buffer.part(0, offset), self.newline)
        return f"{self.place.name}, line {self.place.first_line() + self.lines_before + within}"

    def excerpt(self, offset: int, size: int = 60) -> str:
        """The text from a place to the end of its line, quoted for a message."""
        line = bytes(memoryview(self.buffer)[offset : offset + size + 1]).split(bytes([self.newline]))[0]
        return repr(line[:size].decode(errors="ignore").rstrip("\r") + "..." * (len(line) > size))


def buffer_of(data: bytes) -> _text.Buffer:
    buffer = _text.new_buffer(len(data))
    memoryview(buffer)[:] = data
    return buffer


def as_utf8(buffer: _text.Buffer, encoding: str | None) -> _text.Buffer:
    """The text as UTF-8: the same buffer if it already is. Stray bytes are taken for Windows-1252, one by one."""
    if encoding == "cp1252" or _text.first_invalid(buffer) >= 0:
        return _text.from_windows_1252(buffer, keep_utf8=encoding != "cp1252")
    return buffer


def too_long(name: str, line: int, hint: str) -> LimitError:
    limit = format_size(MAX_RECORD_SIZE)
    return LimitError(f"{name}, line {line}: a record is longer than the limit of {limit}", hint=hint)


class RecordBounds(Protocol):
    """What a cutter needs to know of a format."""

    names: list[str]
    newline: int
    needs_ending: bool
    why_too_long: str

    def end_of_records(self, buffer: _text.Buffer) -> int: ...

    def last_directive(self, buffer: _text.Buffer) -> bytes | None: ...


class Cutter:
    """Where blocks end depends on the content alone, unless the input is live."""

    def __init__(self, layout: RecordBounds, place: Place, piece_size: int, live: bool) -> None:
        self._layout = layout
        self._place = place
        self._piece_size = piece_size
        self._live = live
        self._lines = 0
        self._directive: bytes | None = None
        # A cell takes 16 bytes however short it is, so short records need smaller blocks.
        self._most_lines = max(piece_size // max(len(layout.names), 16), 16)

    def blocks(self, fill: Fill, stop: Event) -> Iterator[Block]:
        """Once stopped, it still gives the whole records that have come."""
        rest = _text.new_buffer(0)
        while True:
            # Doubling keeps the time linear in the length of a record.
            buffer = _text.new_buffer(min(max(self._piece_size, 2 * len(rest)), len(rest) + MAX_RECORD_SIZE))
            view = memoryview(buffer)
            view[: len(rest)] = memoryview(rest)
            size, ended = self._fill(fill, view, len(rest), stop)
            stopped = stop.is_set()
            if ended and not stopped:
                size -= size > 0 and view[size - 1] == _END_OF_FILE_MARK
                if size < len(buffer) // 16:
                    # The rows of many small files are held together, and each would keep its whole buffer alive.
                    buffer = buffer_of(bytes(view[:size]))
                if size or self._layout.needs_ending:
                    yield from self._divide(buffer.part(0, size), final=True)
                return
            if end := self._layout.end_of_records(buffer.part(0, size)):
                yield from self._divide(buffer.part(0, end), final=False)
            if stopped:
                return
            rest = buffer.part(end, size)
            if len(rest) >= MAX_RECORD_SIZE:
                raise too_long(self._place.name, self._place.first_line() + self._lines, self._layout.why_too_long)

    def _fill(self, fill: Fill, view: memoryview, size: int, stop: Event) -> tuple[int, bool]:
        deadline = None
        while size < len(view):
            count = fill(view[size:])
            if count == 0:
                return size, True
            size += count or 0
            if deadline is None and ((self._live and count) or stop.is_set()):
                deadline = time.monotonic() + _LONGEST_WAIT
            if deadline and time.monotonic() >= deadline:
                break
        return size, False

    def _divide(self, buffer: _text.Buffer, final: bool) -> Iterator[Block]:
        lines, is_ascii = _text.survey(buffer, self._layout.newline)
        if lines > self._most_lines and (middle := self._find_middle(buffer)):
            yield from self._divide(buffer.part(0, middle), final=False)
            yield from self._divide(buffer.part(middle, len(buffer)), final)
        else:
            yield Block(buffer, self._layout.newline, lines, is_ascii, final, self._place, self._lines, self._directive)
            self._lines += lines
            self._directive = self._layout.last_directive(buffer) or self._directive

    def _find_middle(self, buffer: _text.Buffer) -> int:
        size = len(buffer) // 2
        while not (end := self._layout.end_of_records(buffer.part(0, size))) and size < len(buffer) - 1:
            size = (size + len(buffer)) // 2
        return end
