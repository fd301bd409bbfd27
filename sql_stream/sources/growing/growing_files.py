"""A set of files that is read from its bookmarks on: once for a checkpoint, or for ever under --follow."""

import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from functools import partial
from threading import Event

from sql_stream.columns import Column, Frame
from sql_stream.errors import DataError
from sql_stream.schema import UNDECIDED
from sql_stream.sources.activity import Activity
from sql_stream.sources.file_reader import FileReader
from sql_stream.sources.file_set import FileSet
from sql_stream.sources.growing.bookmark import Bookmark
from sql_stream.sources.growing.bookmark_store import BookmarkStore
from sql_stream.sources.growing.file_watcher import FileWatcher
from sql_stream.sources.growing.new_records import NewRecords, RecordRange
from sql_stream.sources.growing.seen_file import SeenFile
from sql_stream.sources.growing.snapshot import FileMoved
from sql_stream.sources.growing.start_time import select_from_time
from sql_stream.sources.later_files import LaterFiles
from sql_stream.sources.named_fields import watch_late_fields
from sql_stream.sources.notes import Notes
from sql_stream.sources.path_columns import FoundFile
from sql_stream.sources.registry import options_for
from sql_stream.sources.request import Request
from sql_stream.sources.source import Mark, Piece, Position, Rows, Scan, Split, Step, map_batches, mark_pieces
from sql_stream.sources.stored_types import conform
from sql_stream.sources.text.first_lines import has_enough_to_sample
from sql_stream.sources.transport.pipe import MOMENT

# A follower spends at most about this share of its time on looking for changes.
_LOOKING_SHARE = 0.1
# A store charges for each listing.
_REMOTE_PAUSE_SECONDS = 5.0
_MOST_TRIES = 20


class GrowingFiles(FileSet):
    def __init__(self, watcher: FileWatcher, request: Request) -> None:
        """If the request is for a checkpoint, the columns are not known before `resume`."""
        self._watcher, self._request = watcher, request
        self._options = options_for((watcher.at_start[0].name if watcher.at_start else watcher.names[0]), request)
        self._notes, self._whole = Notes(), False
        self._store = BookmarkStore(watcher, self._options, self._notes, request.follow)
        self._new_records = NewRecords(self._store, self._notes, request.follow)
        self._listed = [replace(each, options=self._options) for each in watcher.at_start]
        self._activity = Activity()
        # What the last mark said. Windows that a checkpoint holds open need one, even if no file has new rows.
        self._awaited: frozenset[str] | None = None
        self.name = watcher.names[0] + (f" and {len(watcher.paths) - 1} more" if len(watcher.paths) > 1 else "")
        self.skips_errors = self._options.on_error == "skip"
        if not request.checkpoint:
            self.resume(None)

    @property
    def rereadable(self) -> bool:  # type: ignore[override]
        return False

    def resume(self, position: Position | None) -> None:
        if position is not None:
            self._store.restore(position)
        elif (missing := self._watcher.missing) and not (self._request.follow and missing.may_come):
            raise missing
        elif self._request.start == "latest":
            self._skip_to_ends()
        waits = self._request.follow and not self._store.bookmarks
        while waits and not has_enough_to_sample(self._watcher, MOMENT):
            pass
        while not self._read_columns() and waits:
            time.sleep(MOMENT)
            self._listed = self._watcher.list_seen_files(self._options)

    def end_position(self) -> Position:
        return self._store.position()

    def describe_step(self) -> Step:
        return Step(f"{self.name}, followed" if self._request.follow else self.name)

    def splits(self, scan: Scan) -> list[Split] | None:
        return None

    def pieces(self, scan: Scan) -> Iterator[Piece]:
        tries = 0
        while not scan.stop.is_set():
            started = time.monotonic()
            try:
                if self._request.follow or tries:
                    self._listed = self._watcher.list_seen_files(self._options)
                unread = [pair for pair in self._store.match_files(self._listed) if self._new_records.has_any(*pair)]
                pause = max(MOMENT, (time.monotonic() - started) / _LOOKING_SHARE)
                yield from self._read_files(unread, scan)
            except FileMoved:
                tries += 1
                if tries == _MOST_TRIES and not self._request.follow:
                    raise
                scan.stop.wait(MOMENT)
                continue
            if not self._request.follow:
                return
            is_remote = any("://" in path for path in self._watcher.paths)
            scan.stop.wait(started + max(pause, _REMOTE_PAUSE_SECONDS * is_remote) - time.monotonic())

    def notes(self) -> list[str]:
        # A follower's last line is often unfinished for a moment.
        bookmarks = [] if self._request.follow else list(self._store.bookmarks.values())
        waiting = [each.place for each in bookmarks if each.unfinished_bytes and not each.gone]
        if not waiting:
            return super().notes()
        others = f", as do those of {len(waiting) - 1:,} more files" if len(waiting) > 1 else ""
        return [*super().notes(), f"the unfinished last line of {waiting[0]} waits for its line end{others}"]

    def _skip_to_ends(self) -> None:
        with suppress(FileMoved):
            for bookmark, file in self._store.match_files(self._listed):
                for _ in self._new_records.read(bookmark, file, self._request, self._options, Event(), skips=True):
                    pass

    def _read_columns(self) -> bool:
        """Take the columns from the first file that can tell them, if one can."""
        self._first = None
        for _ in range(_MOST_TRIES):
            try:
                self._first = next(
                    filter(None, map(self._open_for_columns, self._store.match_files(self._listed))), None
                )
                break
            except FileMoved:
                self._listed = self._watcher.list_seen_files(self._options)
        files = list(filter(None, map(_as_found_file, self._listed)))
        self._rest = [file.input for file in files if not (self._first and file.input.name == self._first.name)]
        self._find_columns(files)
        return self._first is not None

    def _open_for_columns(self, pair: tuple[Bookmark, SeenFile]) -> FileReader | None:
        return self._new_records.open(*pair, self._request, self._options) if pair[1].size else None

    def _later_files(self, first: FileReader, scan: Scan) -> LaterFiles:
        later = super()._later_files(first, scan)
        # The first file may lack the header only because it carries on another.
        if self._store.last_table:
            return replace(later, options=replace(later.options, header=self._options.header))
        return later

    def _read_files(self, unread: Sequence[tuple[Bookmark, SeenFile]], scan: Scan) -> Iterator[Piece]:
        partitions = [bookmark.partition for bookmark, _ in unread]
        awaited = self._activity.awaited(partitions)
        later = None
        for bookmark, file in _fetching_early(unread):
            if scan.stop.is_set():
                return
            self._first = self._first or self._open_for_columns((bookmark, file))
            later = later or (self._later_files(self._first, scan) if self._first else None)
            is_later = later and self._first and self._first.name != file.name
            request, options = (later.request, later.options) if later and is_later else (self._request, self._options)
            for records in self._new_records.read(bookmark, file, request, options, scan.stop):
                later = later or self._later_files(records.reader, scan)
                position = self._store.position() if records.is_passed and self._saves_as_it_goes else None
                pieces = self._cut(records, file.name, later)
                if self._fields.unseen:
                    pieces = (map_batches(partial(watch_late_fields, self._notes), piece) for piece in pieces)
                self._awaited = awaited
                yield from mark_pieces(pieces, Mark(bookmark.partition, awaited, position))
            file.forget_text()
            if not self._request.follow and self._request.live:
                awaited -= {bookmark.partition}
            if self._saves_as_it_goes and not scan.stop.is_set():
                yield self._make_empty_piece(awaited, scan)
        if self._request.live and not scan.stop.is_set():
            awaited = self._activity.awaited((), partitions) if self._request.follow else frozenset()
            if awaited != self._awaited or (unread and len(awaited) > 1):
                yield self._make_empty_piece(awaited, scan, caught_up=awaited)

    @property
    def _saves_as_it_goes(self) -> bool:
        return bool(self._request.checkpoint) and self._request.live

    def _cut(self, records: RecordRange, name: str, later: LaterFiles) -> Iterator[Piece]:
        selection, start = later.select_from(records.reader), self._request.start
        if not isinstance(start, datetime):
            return later.conform(name, partial(records.pieces, selection))
        selection, drop_older = select_from_time(records.reader, selection, start)
        return later.conform(name, lambda: (map_batches(drop_older, piece) for piece in records.pieces(selection)))

    def _make_empty_piece(self, awaited: frozenset[str], scan: Scan, caught_up: frozenset[str] = frozenset()) -> Piece:
        """A batch without rows, which only says where the files stand."""
        self._awaited = awaited
        mark = Mark("", awaited, self._store.position() if self._saves_as_it_goes else None, caught_up)
        types = {name: self._fields.types.get(name, UNDECIDED) for name in scan.columns}
        frame = conform(Frame({name: Column.nulls(0) for name in scan.columns}, 0), types, self.name)
        return lambda: iter([Rows(frame, lambda row: self.name, mark=mark)])


def _fetching_early(unread: Sequence[tuple[Bookmark, SeenFile]]) -> Iterable[tuple[Bookmark, SeenFile]]:
    if not any(file.is_remote for _, file in unread):
        return unread
    from sql_stream.sources.growing.remote_prefetch import fetch_early

    return fetch_early(unread)


def _as_found_file(file: SeenFile) -> FoundFile | None:
    try:
        return FoundFile(file.as_whole_input(), file.base)
    except DataError:
        return None
