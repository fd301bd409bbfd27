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
from sql_stream.sources.growing.new_records import NewRecords, Stretch
from sql_stream.sources.growing.shelf import Shelf
from sql_stream.sources.growing.sightings import Lookout, Sighting
from sql_stream.sources.growing.snapshot import Moved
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
    def __init__(self, lookout: Lookout, request: Request) -> None:
        """If the request is for a checkpoint, the columns are not known before `resume`."""
        self._lookout, self._request = lookout, request
        self._options = options_for((lookout.at_start[0].name if lookout.at_start else lookout.names[0]), request)
        self._notes, self._whole = Notes(), False
        self._shelf = Shelf(lookout, self._options, self._notes, request.follow)
        self._new_records = NewRecords(self._shelf, self._notes, request.follow)
        self._listed = [replace(each, options=self._options) for each in lookout.at_start]
        self._activity = Activity()
        self._awaited: frozenset[str] = frozenset()
        self.name = lookout.names[0] + (f" and {len(lookout.paths) - 1} more" if len(lookout.paths) > 1 else "")
        self.skips_errors = self._options.on_error == "skip"
        if not request.checkpoint:
            self.resume(None)

    @property
    def rereadable(self) -> bool:  # type: ignore[override]
        return False

    def resume(self, position: Position | None) -> None:
        if position is not None:
            self._shelf.restore(position)
        elif (missing := self._lookout.missing) and not (self._request.follow and missing.may_come):
            raise missing
        elif self._request.start == "latest":
            self._skip_to_ends()
        waits = self._request.follow and not self._shelf.bookmarks
        while waits and not has_enough_to_sample(self._lookout, MOMENT):
            pass
        while not self._open_lead() and waits:
            time.sleep(MOMENT)
            self._listed = self._lookout.list_sightings(self._options)

    def end_position(self) -> Position:
        return self._shelf.position()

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
                    self._listed = self._lookout.list_sightings(self._options)
                unread = [pair for pair in self._shelf.match_files(self._listed) if self._new_records.has_any(*pair)]
                pause = max(MOMENT, (time.monotonic() - started) / _LOOKING_SHARE)
                yield from self._read_files(unread, scan)
            except Moved:
                tries += 1
                if tries == _MOST_TRIES and not self._request.follow:
                    raise
                scan.stop.wait(MOMENT)
                continue
            if not self._request.follow:
                return
            is_remote = any("://" in path for path in self._lookout.paths)
            scan.stop.wait(started + max(pause, _REMOTE_PAUSE_SECONDS * is_remote) - time.monotonic())

    def notes(self) -> list[str]:
        # A follower's last line is often unfinished for a moment.
        bookmarks = [] if self._request.follow else list(self._shelf.bookmarks.values())
        waiting = [each.place for each in bookmarks if each.waiting and not each.gone]
        if not waiting:
            return super().notes()
        others = f", as do those of {len(waiting) - 1:,} more files" if len(waiting) > 1 else ""
        return [*super().notes(), f"the unfinished last line of {waiting[0]} waits for its line end{others}"]

    def _skip_to_ends(self) -> None:
        with suppress(Moved):
            for bookmark, sighting in self._shelf.match_files(self._listed):
                for _ in self._new_records.read(bookmark, sighting, self._request, self._options, Event(), skips=True):
                    pass

    def _open_lead(self) -> bool:
        """Take the columns from the first file that can tell them, if one can."""
        self._first = None
        for _ in range(_MOST_TRIES):
            try:
                self._first = next(filter(None, map(self._try_as_lead, self._shelf.match_files(self._listed))), None)
                break
            except Moved:
                self._listed = self._lookout.list_sightings(self._options)
        files = list(filter(None, map(_as_found_file, self._listed)))
        self._rest = [file.input for file in files if not (self._first and file.input.name == self._first.name)]
        self._find_columns(files)
        return self._first is not None

    def _try_as_lead(self, pair: tuple[Bookmark, Sighting]) -> FileReader | None:
        return self._new_records.open(*pair, self._request, self._options) if pair[1].size else None

    def _later_files(self, first: FileReader, scan: Scan) -> LaterFiles:
        later = super()._later_files(first, scan)
        # The first file may lack the header only because it carries on another.
        if self._shelf.last_table:
            return replace(later, options=replace(later.options, header=self._options.header))
        return later

    def _read_files(self, unread: Sequence[tuple[Bookmark, Sighting]], scan: Scan) -> Iterator[Piece]:
        partitions = [bookmark.partition for bookmark, _ in unread]
        awaited = self._activity.awaited(partitions)
        later = None
        for bookmark, sighting in _fetching_early(unread):
            if scan.stop.is_set():
                return
            self._first = self._first or self._try_as_lead((bookmark, sighting))
            later = later or (self._later_files(self._first, scan) if self._first else None)
            is_later = later and self._first and self._first.name != sighting.name
            request, options = (later.request, later.options) if later and is_later else (self._request, self._options)
            for stretch in self._new_records.read(bookmark, sighting, request, options, scan.stop):
                later = later or self._later_files(stretch.reader, scan)
                position = self._shelf.position() if stretch.is_passed and self._saves_as_it_goes else None
                pieces = self._cut(stretch, sighting.name, later)
                if self._fields.unseen:
                    pieces = (map_batches(partial(watch_late_fields, self._notes), piece) for piece in pieces)
                self._awaited = awaited
                yield from mark_pieces(pieces, Mark(bookmark.partition, awaited, position))
            sighting.forget_text()
            if not self._request.follow and self._request.live:
                awaited -= {bookmark.partition}
            if self._saves_as_it_goes and not scan.stop.is_set():
                yield self._announce(awaited, scan)
        if not scan.stop.is_set():
            awaited = self._activity.awaited((), partitions)
            if self._request.follow and awaited != self._awaited:
                yield self._announce(awaited, scan)

    @property
    def _saves_as_it_goes(self) -> bool:
        return bool(self._request.checkpoint) and self._request.live

    def _cut(self, stretch: Stretch, name: str, later: LaterFiles) -> Iterator[Piece]:
        selection, start = later.select_from(stretch.reader), self._request.start
        if not isinstance(start, datetime):
            return later.conform(name, partial(stretch.pieces, selection))
        selection, drop_older = select_from_time(stretch.reader, selection, start)
        return later.conform(name, lambda: (map_batches(drop_older, piece) for piece in stretch.pieces(selection)))

    def _announce(self, awaited: frozenset[str], scan: Scan) -> Piece:
        """A batch without rows, which only says where the files stand."""
        self._awaited = awaited
        mark = Mark("", awaited, self._shelf.position() if self._saves_as_it_goes else None)
        types = {name: self._fields.types.get(name, UNDECIDED) for name in scan.columns}
        frame = conform(Frame({name: Column.nulls(0) for name in scan.columns}, 0), types, self.name)
        return lambda: iter([Rows(frame, lambda row: self.name, mark=mark)])


def _fetching_early(unread: Sequence[tuple[Bookmark, Sighting]]) -> Iterable[tuple[Bookmark, Sighting]]:
    if not any(sighting.is_remote for _, sighting in unread):
        return unread
    from sql_stream.sources.growing.remote_sightings import fetch_early

    return fetch_early(unread)


def _as_found_file(sighting: Sighting) -> FoundFile | None:
    try:
        return FoundFile(sighting.as_whole_input(), sighting.base)
    except DataError:
        return None
