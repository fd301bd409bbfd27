"""Read the records of a text file that come after its bookmark."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import replace
from threading import Event
from typing import Any

from sql_stream.errors import DataError
from sql_stream.sources.growing.bookmark import FINGERPRINT_BYTES, Bookmark, fingerprint
from sql_stream.sources.growing.file_text import FileText
from sql_stream.sources.notes import Notes
from sql_stream.sources.registry import open_reader
from sql_stream.sources.request import Options, Request
from sql_stream.sources.text import _text
from sql_stream.sources.text.blocks import Block, Cutter, Place, buffer_of
from sql_stream.sources.text.first_lines import SAMPLE_SIZE, has_line_past_header, is_only_preamble
from sql_stream.sources.text.layout import BAD_ROWS
from sql_stream.sources.text.text_file import TextFile

# `--start latest` looks this far back from the end of a large file for the start of a record.
_JUMP_MARGIN = 1 << 20


def open_tail(
    text: FileText, request: Request, options: Options, overrides: Mapping[str, Any], notes: Notes, is_finished: bool
) -> TextFile | None:
    """None while the file has too little to tell how it is written."""
    head = text.read(0, SAMPLE_SIZE)
    is_short = len(head) < SAMPLE_SIZE and not is_finished
    has_line = b"\n" in head or b"\r" in head or head.lstrip().startswith(b"[")
    if not head.strip() or (is_short and not has_line):
        return None
    # A checkpoint would keep a guess from so little for good.
    if is_short and request.checkpoint and not overrides and options.format != "lines" and is_only_preamble(head):
        return None
    options = replace(options, **overrides, encoding=None if text.is_transcoded else options.encoding)
    reader = open_reader(text.plain_file or text, replace(request, live=False), options, notes)
    assert reader is None or isinstance(reader, TextFile)
    may_be_header = reader and reader.format in ("csv", "tsv") and options.header is None and not reader.layout.start
    return None if is_short and may_be_header and not has_line_past_header(head) else reader


class Tail:
    """The blocks of whole records after a bookmark, each with the bookmark that follows it."""

    def __init__(self, text: FileText, reader: TextFile, bookmark: Bookmark) -> None:
        self._text, self._reader, self._bookmark = text, reader, bookmark
        # What comes after the last whole record, once the blocks have been read.
        self.unfinished = b""
        if not bookmark.offset:
            start = reader.block_reader.start
            self._bookmark = replace(bookmark, offset=start, lines=reader.block_reader.first_line - 1)

    def jump_near(self, end: int) -> None:
        """Go on from a record shortly before a place, without reading up to it."""
        at = end - _JUMP_MARGIN
        if at > self._bookmark.offset and (found := self._reader.layout.record_start(self._text.read(at, end - at))):
            self._bookmark = replace(self._bookmark, offset=at + found, lines=0, lines_from=at + found)

    def blocks(self, stop: Event, is_finished: bool) -> Iterator[tuple[Block, Bookmark]]:
        """With `is_finished`, the last line needs no line end."""
        bookmark, layout, text = self._bookmark, self._reader.layout, self._text
        first_line = bookmark.lines + 1
        name = f"{text.name} after byte {bookmark.lines_from:,}" if bookmark.lines_from else text.name
        cutter = Cutter(layout, Place(name, lambda: first_line), self._reader.block_reader.piece_size, live=False)
        before = text.read_before(bookmark.offset)
        with text.reading(stop, bookmark.offset) as fill:
            for block in cutter.blocks(fill, stop):
                if block.final and not (is_finished and not text.is_cut_short) and not self._ends_document(block):
                    end = layout.end_of_records(block.buffer)
                    self.unfinished = bytes(memoryview(block.buffer)[end:])
                    records = block.buffer.part(0, end)
                    block = replace(block, buffer=records, line_ends=_count_lines(records, block), final=False)
                if not len(block.buffer):
                    continue
                if bookmark.directive and not block.directive:
                    block = replace(block, directive=bookmark.directive.encode("latin-1"))
                before = (before + bytes(memoryview(block.buffer)[-FINGERPRINT_BYTES:]))[-FINGERPRINT_BYTES:]
                bookmark = self._pass_block(bookmark, block, before)
                yield block, bookmark

    def _ends_document(self, block: Block) -> bool:
        """Whether the closing bracket of a JSON array has come."""
        if not (self._reader.layout.needs_ending and bytes(memoryview(block.buffer)[-64:]).rstrip().endswith(b"]")):
            return False
        return is_readable(self._reader, bytes(memoryview(block.buffer)))

    def _pass_block(self, bookmark: Bookmark, block: Block, before: bytes) -> Bookmark:
        directive = self._reader.layout.last_directive(block.buffer)
        bookmark = replace(
            bookmark,
            lines=bookmark.lines + block.line_ends,
            whole=block.final and self._reader.layout.needs_ending,
            directive=directive.decode("latin-1") if directive else bookmark.directive,
        )
        offset = bookmark.offset + len(block.buffer)
        return move_bookmark(bookmark, self._text, offset, self._reader.block_reader.start, before)


def move_bookmark(bookmark: Bookmark, text: FileText, offset: int, start: int, before: bytes) -> Bookmark:
    """`start` is the place of the first record, since a header tells no files apart. `before` ends at the offset."""
    head_size = min(offset, start + FINGERPRINT_BYTES)
    head = bookmark.head if head_size == bookmark.head_size else fingerprint(text.read(0, head_size))
    return replace(bookmark, offset=offset, head_size=head_size, head=head, tail=fingerprint(before), stamp=None)


def make_block(reader: TextFile, data: bytes, name: str) -> Block:
    buffer, newline = buffer_of(data), reader.layout.newline
    lines, is_ascii = _text.survey(buffer, newline)
    return Block(buffer, newline, lines, is_ascii, True, Place(name, lambda: 1))


def is_readable(reader: TextFile, data: bytes) -> bool:
    """Whether the bytes are records of the reader's format, none of them bad."""
    strict = replace(reader.block_reader, notes=Notes())
    try:
        rows = next(strict.decode(make_block(reader, data, ""), [], Counter(), 0))
    except DataError:
        return False
    return not rows.skipped[BAD_ROWS]


def _count_lines(buffer: _text.Buffer, block: Block) -> int:
    return _text.survey(buffer, block.newline)[0]
