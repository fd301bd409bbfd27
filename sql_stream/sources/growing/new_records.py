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
from sql_stream.sources.growing.new_file import Beginning, Predecessor, find_beginning, recall_options, record_layout
from sql_stream.sources.growing.shelf import Shelf
from sql_stream.sources.growing.sightings import Sighting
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


class Stretch(NamedTuple):
    """Some records of a file, and how to read the columns that are wanted from them."""

    reader: FileReader
    pieces: Callable[[Selection], Iterator[Piece]]
    # Whether they make one piece, which the bookmark has passed. Otherwise it passes them once they are all taken.
    is_passed: bool


class NewRecords:
    def __init__(self, shelf: Shelf, notes: Notes, follows: bool) -> None:
        self._shelf, self._notes, self._follows = shelf, notes, follows
        # By the bookmarks' numbers.
        self._readers: dict[int, TextFile] = {}
        self._half_lines: dict[int, bytes] = {}
        # The stamps of new files that had nothing to read yet.
        self.too_short: dict[int, str] = {}

    def has_any(self, bookmark: Bookmark, sighting: Sighting) -> bool:
        """False if the file need not be opened."""
        if not bookmark.offset:
            return bool(sighting.size) and self.too_short.get(bookmark.number) != sighting.stamp
        if bookmark.stamp != sighting.stamp:
            return True
        is_wanted = bookmark.number not in self._half_lines if bookmark.may_go_on else _is_finished(bookmark, sighting)
        return bool(bookmark.waiting) and is_wanted

    def open(self, bookmark: Bookmark, sighting: Sighting, request: Request, options: Options) -> FileReader | None:
        """For its columns. None if it has too little to tell them."""
        if not sighting.text.is_text:
            return self._open_whole(sighting, request, options)
        if bookmark.offset:
            return self._open_text(bookmark, sighting, request, options, recall_options(bookmark))
        beginning = self._begin(bookmark, sighting, request, options)
        return beginning and beginning.reader

    def read(
        self,
        bookmark: Bookmark,
        sighting: Sighting,
        request: Request,
        options: Options,
        stop: Event,
        skips: bool = False,
    ) -> Iterator[Stretch]:
        """With `skips`, the stretches will not be decoded, so they need not all be given."""
        if bookmark.whole:
            self._shelf.put(replace(bookmark, stamp=sighting.stamp))
        elif not sighting.text.is_text:
            yield from self._read_whole(bookmark, sighting, request, options, stop)
        elif bookmark.offset:
            reader = self._readers.get(bookmark.number)
            reader = reader or self._open_text(bookmark, sighting, request, options, recall_options(bookmark))
            assert reader
            yield from self._read_text(bookmark, sighting, reader, stop, skips)
        elif beginning := self._begin(bookmark, sighting, request, options):
            yield from self._read_new(bookmark, sighting, beginning, stop, skips)
        else:
            self.too_short[bookmark.number] = sighting.stamp
            if sighting.text.read(0, 1024).strip() and not self._follows:
                self._notes.add("too short", f"{sighting.name} waits for more lines, as it has no whole row yet")

    def _open_text(
        self,
        bookmark: Bookmark,
        sighting: Sighting,
        request: Request,
        options: Options,
        overrides: Mapping[str, Any],
    ) -> TextFile | None:
        is_enough = bool(bookmark.offset) or _is_finished(bookmark, sighting)
        request = replace(request, first_layout=None) if overrides else request
        return open_tail(sighting.text, request, options, overrides, self._notes, is_enough)

    def _open_whole(self, sighting: Sighting, request: Request, options: Options) -> FileReader | None:
        if self._follows and sighting.seconds_still < _WRITTEN_SECONDS:
            return None
        input = sighting.as_whole_input()
        try:
            return None if is_cut_to_nothing(input) else open_reader(input, request, options, self._notes)
        except DataError as error:
            if not self._follows:
                raise
            self._notes.add(f"unfinished {sighting.name}", f"{error.message}; it is tried again when it changes")
            return None

    def _begin(self, bookmark: Bookmark, sighting: Sighting, request: Request, options: Options) -> Beginning | None:
        open_with = partial(self._open_text, bookmark, sighting, request, options)
        return find_beginning(sighting.text, self._find_predecessor(sighting), open_with)

    def _find_predecessor(self, sighting: Sighting) -> Predecessor | None:
        if cut := self._shelf.find_truncated(sighting.place):
            return Predecessor(cut, True, self._half_lines.get(cut.number, b""), self._readers.get(cut.number))
        return Predecessor(table, False) if (table := self._shelf.last_table) else None

    def _read_whole(
        self, bookmark: Bookmark, sighting: Sighting, request: Request, options: Options, stop: Event
    ) -> Iterator[Stretch]:
        is_written = sighting.seconds_still >= _WRITTEN_SECONDS
        if not (reader := self._open_whole(sighting, request, options)):
            if is_written:
                self.too_short[bookmark.number] = sighting.stamp
            return
        text = sighting.text
        size = text.measure()
        bookmark = move_bookmark(bookmark, text, size, 0, text.read_before(size))
        yield Stretch(reader, lambda selection: reader.pieces(selection, stop), is_passed=False)
        if not stop.is_set():
            self._shelf.put(replace(bookmark, whole=True, stamp=sighting.stamp))

    def _read_new(
        self, bookmark: Bookmark, sighting: Sighting, beginning: Beginning, stop: Event, skips: bool
    ) -> Iterator[Stretch]:
        earlier, reader, text = self._find_predecessor(sighting), beginning.reader, sighting.text
        bookmark = record_layout(bookmark, beginning, earlier)
        if beginning.options.get("columns") and not (earlier and earlier.is_truncated):
            self._notes.add("no header", f"{sighting.name} has no header, so it is read as the file before it was")
        if size := len(beginning.remainder):
            bookmark = move_bookmark(replace(bookmark, lines=1), text, size, size, text.read_before(size))
            self._shelf.put(bookmark)
        if earlier and earlier.is_truncated:
            self._end_half_line(earlier, sighting, beginning)
        elif beginning.remainder:
            self._notes.add(f"start {bookmark.number}", f"{sighting.name} starts with half a line, which is left out")
        if beginning.mended_line:
            yield _stretch_of(reader, make_block(reader, beginning.mended_line, sighting.name), Counter())
        yield from self._read_text(bookmark, sighting, reader, stop, skips)

    def _end_half_line(self, earlier: Predecessor, sighting: Sighting, beginning: Beginning) -> None:
        """The line that a truncation cut is joined or dropped now, and so must not be read from a copy later."""
        bookmark, topic = earlier.bookmark, f"half line {earlier.bookmark.number}"
        if beginning.mended_line:
            self._notes.add(topic, f"{sighting.name} was truncated in the middle of a line, whose halves were joined")
        elif bookmark.waiting or beginning.remainder:
            self._notes.add(topic, f"{sighting.name} was truncated in the middle of a line, which is left out")
        self._half_lines.pop(bookmark.number, None)
        self._shelf.put(replace(bookmark, may_go_on=False, waiting=0))

    def _read_text(
        self, bookmark: Bookmark, sighting: Sighting, reader: TextFile, stop: Event, skips: bool
    ) -> Iterator[Stretch]:
        self._readers.pop(bookmark.number, None)
        # A remote object never grows in place, and its reader holds the bytes that were fetched.
        if not sighting.is_remote:
            self._readers[bookmark.number] = reader
        if len(self._readers) > _MOST_READERS:
            del self._readers[next(iter(self._readers))]
        text, is_finished = sighting.text, _is_finished(bookmark, sighting)
        skipped = Counter[str]() if bookmark.offset else reader.layout.skipped
        tail = Tail(text, reader, bookmark)
        if skips and text.plain_file:
            tail.jump_near(text.measure())
        # What a rotation has cut short is looked at by itself, so that it cannot end the query.
        for block, bookmark in tail.blocks(stop, is_finished and sighting.is_listed):
            self._shelf.put(bookmark)
            yield _stretch_of(reader, block, skipped)
            skipped = Counter()
        if stop.is_set():
            return
        if is_finished and tail.unfinished.strip() and not text.is_cut_short:
            if is_readable(reader, tail.unfinished):
                for block, bookmark in Tail(text, reader, bookmark).blocks(stop, True):  # noqa: B020
                    self._shelf.put(bookmark)
                    yield _stretch_of(reader, block, Counter())
            else:
                self._notes.add(
                    f"last line {bookmark.number}", f"{sighting.name} ends in half a line, which is left out"
                )
            tail.unfinished = b""
        self._finish_text(bookmark, sighting, tail.unfinished)

    def _finish_text(self, bookmark: Bookmark, sighting: Sighting, unfinished: bytes) -> None:
        if sighting.text.is_cut_short:
            self._notes.add(f"short {bookmark.number}", f"{sighting.name} is cut short, so the rest of it waits")
        is_over = bookmark.truncated_at and not bookmark.may_go_on
        waiting = len(unfinished) if unfinished.strip() and not is_over else 0
        self._half_lines.pop(bookmark.number, None)
        if waiting:
            self._half_lines[bookmark.number] = unfinished
        if bookmark.offset:
            self._shelf.put(replace(bookmark, stamp=sighting.stamp, waiting=waiting))
        else:
            self.too_short[bookmark.number] = sighting.stamp
            if waiting and not self._follows:
                self._notes.add("too short", f"{sighting.name} waits for the end of its unfinished last line")


def _is_finished(bookmark: Bookmark, sighting: Sighting) -> bool:
    """Whether nothing more will be written to a file, so that a last line without a line end is whole."""
    if bookmark.truncated_at:
        return False
    if sighting.input:
        # A web server may be serving a log that is still being written.
        return not sighting.name.lower().startswith(("http://", "https://"))
    is_rotated = not sighting.is_listed and sighting.seconds_still >= _FINISHED_SECONDS
    return is_rotated or (bookmark.stamp != sighting.stamp and sighting.text.is_compressed)


def _stretch_of(reader: TextFile, block: Block, skipped: Counter[str]) -> Stretch:
    def pieces(selection: Selection) -> Iterator[Piece]:
        reader.note_header(selection)
        yield partial(reader.block_reader.decode, block, selection.columns, skipped, len(block.buffer))

    return Stretch(reader, pieces, is_passed=True)
