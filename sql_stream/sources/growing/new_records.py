"""Read what is new in one file of a set, and move its bookmark along."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from threading import Event
from typing import Any, NamedTuple

from sql_stream.errors import DataError
from sql_stream.sources.file_reader import FileReader, Selection
from sql_stream.sources.growing.bookmark import Bookmark
from sql_stream.sources.growing.bookmark_store import BookmarkStore
from sql_stream.sources.growing.new_file import Beginning, Predecessor, find_beginning, recall_options, record_layout
from sql_stream.sources.growing.seen_file import SeenFile
from sql_stream.sources.growing.text_tail import Tail, is_readable, make_block, move_bookmark, open_tail
from sql_stream.sources.notes import Notes
from sql_stream.sources.registry import is_cut_to_nothing, open_reader
from sql_stream.sources.request import Options, Request
from sql_stream.sources.source import Piece
from sql_stream.sources.text.blocks import Block
from sql_stream.sources.text.text_file import TextFile

# Once a file that was rotated away has been left alone for so many seconds, its last line needs no line end.
_FINISHED_SECONDS = 2.0
# A follower leaves a file such as Parquet until nothing has been written to it for so many seconds.
_WRITTEN_SECONDS = 1.0
# Each reader holds its sample.
_MOST_READERS = 64


class RecordRange(NamedTuple):
    """Some records of a file, and how to read the columns that are wanted from them."""

    reader: FileReader
    pieces: Callable[[Selection], Iterator[Piece]]
    # Whether they make one piece, which the bookmark has passed. Otherwise it passes them once they are all taken.
    is_passed: bool


class NewRecords:
    def __init__(self, store: BookmarkStore, notes: Notes, follows: bool) -> None:
        self._store, self._notes, self._follows = store, notes, follows
        # By the bookmarks' numbers.
        self._readers: dict[int, TextFile] = {}
        self._half_lines: dict[int, bytes] = {}
        # The stamps of new files that had nothing to read yet.
        self._too_short: dict[int, str] = {}

    def has_any(self, bookmark: Bookmark, file: SeenFile) -> bool:
        """False if the file need not be opened."""
        if not bookmark.offset:
            return bool(file.size) and self._too_short.get(bookmark.number) != file.stamp
        if bookmark.stamp != file.stamp:
            return True
        is_wanted = (
            bookmark.number not in self._half_lines if bookmark.line_may_continue else _is_finished(bookmark, file)
        )
        return bool(bookmark.unfinished_bytes) and is_wanted

    def open(self, bookmark: Bookmark, file: SeenFile, request: Request, options: Options) -> FileReader | None:
        """For its columns. None if it has too little to tell them."""
        if not file.text.is_text:
            return self._open_whole(file, request, options)
        if bookmark.offset:
            return self._open_text(bookmark, file, request, options, recall_options(bookmark))
        beginning = self._begin(bookmark, file, request, options)
        return beginning and beginning.reader

    def read(
        self,
        bookmark: Bookmark,
        file: SeenFile,
        request: Request,
        options: Options,
        stop: Event,
        skips: bool = False,
    ) -> Iterator[RecordRange]:
        """With `skips`, the ranges will not be decoded, so they need not all be given."""
        if bookmark.whole:
            self._store.put(replace(bookmark, stamp=file.stamp))
        elif not file.text.is_text:
            yield from self._read_whole(bookmark, file, request, options, stop)
        elif bookmark.offset:
            reader = self._readers.get(bookmark.number)
            reader = reader or self._open_text(bookmark, file, request, options, recall_options(bookmark))
            assert reader
            yield from self._read_text(bookmark, file, reader, stop, skips)
        elif beginning := self._begin(bookmark, file, request, options):
            yield from self._read_new(bookmark, file, beginning, stop, skips)
        else:
            self._too_short[bookmark.number] = file.stamp
            if file.text.read(0, 1024).strip() and not self._follows:
                self._notes.add("too short", f"{file.name} waits for more lines, as it has no whole row yet")

    def _open_text(
        self,
        bookmark: Bookmark,
        file: SeenFile,
        request: Request,
        options: Options,
        overrides: Mapping[str, Any],
    ) -> TextFile | None:
        is_enough = bool(bookmark.offset) or _is_finished(bookmark, file)
        request = replace(request, first_layout=None) if overrides else request
        return open_tail(file.text, request, options, overrides, self._notes, is_enough)

    def _open_whole(self, file: SeenFile, request: Request, options: Options) -> FileReader | None:
        if self._follows and file.idle_seconds < _WRITTEN_SECONDS:
            return None
        input = file.as_whole_input()
        try:
            return None if is_cut_to_nothing(input) else open_reader(input, request, options, self._notes)
        except DataError as error:
            if not self._follows:
                raise
            self._notes.add(f"unfinished {file.name}", f"{error.message}; it is tried again when it changes")
            return None

    def _begin(self, bookmark: Bookmark, file: SeenFile, request: Request, options: Options) -> Beginning | None:
        open_with = partial(self._open_text, bookmark, file, request, options)
        return find_beginning(file.text, self._find_predecessor(bookmark), open_with)

    def _find_predecessor(self, new: Bookmark) -> Predecessor | None:
        if cut := self._store.find_truncated(new.truncated_at or new.place):
            return Predecessor(cut, True, self._half_lines.get(cut.number, b""), self._readers.get(cut.number))
        return Predecessor(table, False) if (table := self._store.last_table) else None

    def _read_whole(
        self, bookmark: Bookmark, file: SeenFile, request: Request, options: Options, stop: Event
    ) -> Iterator[RecordRange]:
        is_written = file.idle_seconds >= _WRITTEN_SECONDS
        if not (reader := self._open_whole(file, request, options)):
            if is_written:
                self._too_short[bookmark.number] = file.stamp
            return
        text = file.text
        size = text.measure()
        bookmark = move_bookmark(bookmark, text, size, 0, text.read_before(size))
        yield RecordRange(reader, lambda selection: reader.pieces(selection, stop), is_passed=False)
        if not stop.is_set():
            self._store.put(replace(bookmark, whole=True, stamp=file.stamp))

    def _read_new(
        self, bookmark: Bookmark, file: SeenFile, beginning: Beginning, stop: Event, skips: bool
    ) -> Iterator[RecordRange]:
        earlier, reader, text = self._find_predecessor(bookmark), beginning.reader, file.text
        bookmark = record_layout(bookmark, beginning, earlier)
        if beginning.options.get("columns") and not (earlier and earlier.is_truncated):
            self._notes.add("no header", f"{file.name} has no header, so it is read as the file before it was")
        if not file.is_listed:
            self._notes.add(f"missed {file.name}", f"{file.name} was rotated away before it was read, and is read now")
        if size := len(beginning.remainder):
            bookmark = move_bookmark(
                replace(bookmark, lines=beginning.remainder.count(b"\n")), text, size, size, text.read_before(size)
            )
            self._store.put(bookmark)
        if earlier and earlier.is_truncated:
            self._end_half_line(earlier, file, beginning)
        elif beginning.remainder:
            self._notes.add(f"start {bookmark.number}", f"{file.name} starts with half a line, which is left out")
        if beginning.mended_line:
            yield _range_of(reader, make_block(reader, beginning.mended_line, file.name), Counter())
        yield from self._read_text(bookmark, file, reader, stop, skips)

    def _end_half_line(self, earlier: Predecessor, file: SeenFile, beginning: Beginning) -> None:
        """The line that a truncation cut is joined or dropped now, and so must not be read from a copy later."""
        bookmark, topic = earlier.bookmark, f"half line {earlier.bookmark.number}"
        if beginning.mended_line:
            self._notes.add(topic, f"{file.name} was truncated in the middle of a line, whose halves were joined")
        elif bookmark.unfinished_bytes or beginning.remainder:
            self._notes.add(topic, f"{file.name} was truncated in the middle of a line, which is left out")
        self._half_lines.pop(bookmark.number, None)
        self._store.put(replace(bookmark, line_may_continue=False, unfinished_bytes=0))

    def _read_text(
        self, bookmark: Bookmark, file: SeenFile, reader: TextFile, stop: Event, skips: bool
    ) -> Iterator[RecordRange]:
        self._readers.pop(bookmark.number, None)
        # A remote object never grows in place, and its reader holds the bytes that were fetched.
        if not file.is_remote:
            self._readers[bookmark.number] = reader
        if len(self._readers) > _MOST_READERS:
            del self._readers[next(iter(self._readers))]
        text, is_finished = file.text, _is_finished(bookmark, file)
        skipped = Counter[str]() if bookmark.offset else reader.layout.skipped
        tail = Tail(text, reader, bookmark)
        if skips and text.plain_file:
            tail.jump_near(text.measure())
        # What a rotation has cut short is looked at by itself, so that it cannot end the query.
        for block, bookmark in tail.blocks(stop, is_finished and file.is_listed):
            self._store.put(bookmark)
            yield _range_of(reader, block, skipped)
            skipped = Counter()
        if stop.is_set():
            return
        if is_finished and tail.unfinished.strip() and not text.is_cut_short:
            if is_readable(reader, tail.unfinished):
                for block, bookmark in Tail(text, reader, bookmark).blocks(stop, True):  # noqa: B020
                    self._store.put(bookmark)
                    yield _range_of(reader, block, Counter())
            else:
                self._notes.add(f"last line {bookmark.number}", f"{file.name} ends in half a line, which is left out")
            tail.unfinished = b""
        self._finish_text(bookmark, file, tail.unfinished)

    def _finish_text(self, bookmark: Bookmark, file: SeenFile, unfinished: bytes) -> None:
        if file.text.is_cut_short:
            self._notes.add(f"short {bookmark.number}", f"{file.name} is cut short, so the rest of it waits")
        is_over = bookmark.truncated_at and not bookmark.line_may_continue
        waiting = len(unfinished) if unfinished.strip() and not is_over else 0
        self._half_lines.pop(bookmark.number, None)
        if waiting:
            self._half_lines[bookmark.number] = unfinished
        if bookmark.offset:
            self._store.put(replace(bookmark, stamp=file.stamp, unfinished_bytes=waiting))
        else:
            self._too_short[bookmark.number] = file.stamp
            if waiting and not self._follows:
                self._notes.add("too short", f"{file.name} waits for the end of its unfinished last line")


def _is_finished(bookmark: Bookmark, file: SeenFile) -> bool:
    """Whether nothing more will be written to a file, so that a last line without a line end is whole."""
    if bookmark.truncated_at:
        return False
    if file.input:
        # A web server may be serving a log that is still being written.
        return not file.name.lower().startswith(("http://", "https://"))
    is_rotated = not file.is_listed and file.idle_seconds >= _FINISHED_SECONDS
    return is_rotated or (bookmark.stamp != file.stamp and file.text.is_compressed)


def _range_of(reader: TextFile, block: Block, skipped: Counter[str]) -> RecordRange:
    def pieces(selection: Selection) -> Iterator[Piece]:
        reader.note_header(selection)
        yield partial(reader.block_reader.decode, block, selection.columns, skipped, len(block.buffer))

    return RecordRange(reader, pieces, is_passed=True)
