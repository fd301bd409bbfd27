"""Keep the bookmarks of a set of files up to date as the files are renamed, truncated, compressed and removed."""

import math
import os
import time
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from sql_stream.errors import DataError, QueryError
from sql_stream.sources.growing.bookmark import Bookmark, fingerprint
from sql_stream.sources.growing.file_matching import FileMatching, Heads
from sql_stream.sources.growing.file_watcher import FileWatcher
from sql_stream.sources.growing.missed_rotations import MissedRotations, find_unrotated
from sql_stream.sources.growing.seen_file import SeenFile, find_place
from sql_stream.sources.notes import Notes
from sql_stream.sources.request import Options
from sql_stream.sources.source import Position

# A new file that begins as a known one does may be a copy that logrotate is making. It is read once it has been left
# alone for so many seconds: by a follower, and otherwise.
_COPY_SECONDS_IF_FOLLOWED, _COPY_SECONDS = 10.0, 1.0


class BookmarkStore:
    def __init__(self, watcher: FileWatcher, options: Options, notes: Notes, follows: bool) -> None:
        self._watcher, self._options, self._notes, self._follows = watcher, options, notes, follows
        self.bookmarks: dict[int, Bookmark] = {}
        self._plain: dict[int, dict[str, Any]] = {}
        # The numbers given to files of which nothing has been read yet.
        self._reserved: dict[object, int] = {}
        self._last_number = 0
        # The numbers of the bookmarks that a new file may carry on: by where they were truncated, and the last table's.
        self._truncated: dict[str, int] = {}
        self._last_table = 0
        self._paths = [fingerprint(os.fsencode(find_place(name))) for name in watcher.names]
        self._missed = MissedRotations(watcher, options)

    def restore(self, position: Position) -> None:
        """The paths may differ, as they do when a shell expands a glob, so long as one of them is the same."""
        if set(self._paths).isdisjoint(position.get("paths", ())):
            hint = "put a glob in quotes, so that it stays the same while its files come and go"
            raise QueryError(f"the checkpoint was made from another source than {self._watcher.names[0]}", hint=hint)
        for plain in position["files"]:
            self.put(Bookmark(**plain))
        self._last_number = max(self.bookmarks, default=0)
        has_new_paths = not set(self._paths) <= set(position["paths"])
        self._missed.restore(position["rotated earlier"], self.bookmarks.values(), has_new_paths)

    def position(self) -> Position:
        return {"paths": self._paths, "files": list(self._plain.values()), "rotated earlier": self._missed.earlier}

    def put(self, bookmark: Bookmark) -> None:
        old, place = self.bookmarks.get(bookmark.number), bookmark.truncated_at
        is_just_cut = bookmark.line_may_continue and not (old and old.line_may_continue)
        if place and (is_just_cut or place not in self._truncated):
            self._truncated[place] = bookmark.number
        self.bookmarks[bookmark.number], self._plain[bookmark.number] = bookmark, vars(bookmark)
        if bookmark.header is not None:
            self._last_table = max(self._last_table, bookmark.number)

    def find_truncated(self, place: str) -> Bookmark | None:
        """The file that was last truncated there, if the text that follows it has not been begun."""
        bookmark = self.bookmarks.get(self._truncated.get(place, 0))
        return bookmark if bookmark and bookmark.line_may_continue else None

    @property
    def last_table(self) -> Bookmark | None:
        """The newest file whose columns have names from a header."""
        return self.bookmarks.get(self._last_table)

    def match_files(self, listed: Sequence[SeenFile]) -> list[tuple[Bookmark, SeenFile]]:
        """Each file with its bookmark: first the known files, and then the new, whose bookmarks are not yet put."""
        found = self._find_known(listed)
        missed = self._missed.find_unread(listed, found, self.bookmarks.values())
        for bookmark in found.lost:
            self._note_loss(bookmark, found.new)
            self.put(replace(bookmark, gone=True))
        for number, file in found.files.items():
            self._move(self.bookmarks[number], file, is_short_copy=number in found.short_copies)
        if self._follows:
            self._watcher.hold_open([*found.files.values(), *found.new])
        known = [(self.bookmarks[number], found.files[number]) for number in sorted(found.files)]
        heads = Heads(bookmark for bookmark, _ in known if found.new)
        new = missed + [each for each in found.new if not self._may_be_copy(each, heads, found.files)]
        # A line may run through several truncations, so their copies are read in order, before the file itself.
        new.sort(key=lambda each: each.written_at if self._find_truncation(each) else math.inf)
        keys = set(map(_identify, new))
        self._reserved = {key: n for key, n in self._reserved.items() if key in keys and n not in self.bookmarks}
        return known + [(self._start_bookmark(each), each) for each in new]

    def _find_known(self, listed: Sequence[SeenFile]) -> FileMatching:
        """Look for each bookmark's file, in the listing and then among the files that were rotated away."""
        found = FileMatching(self.bookmarks.values(), listed)
        if self.bookmarks and (remote := [each for each in found.new if each.is_remote and "text" not in vars(each)]):
            from sql_stream.sources.growing.remote_prefetch import fetch_heads

            fetch_heads(remote)
        if found.lost or found.new:
            places = {(each.place, each.inode) for each in listed if each.inode}
            truncated = {
                each.number: replace(each, truncated_at=each.place, line_may_continue=True)
                for each in found.lost
                if (each.place, each.inode) in places and not each.whole
            }
            found.search(self._watcher.find_rotated(found.lost, listed, self._options), truncated.values())
            self._refuse_changed(found)
            for bookmark in truncated.values():
                self.put(bookmark)
        return found

    def _move(self, bookmark: Bookmark, file: SeenFile, is_short_copy: bool) -> None:
        if (bookmark.place, bookmark.inode, bookmark.gone) == (file.place, file.inode, False) and not is_short_copy:
            return
        if not bookmark.is_distinctive and bookmark.inode != file.inode and bookmark.place != file.place:
            self._notes.add(
                f"taken for {bookmark.number}",
                f"{file.name} begins with the {bookmark.offset} bytes that were read from {bookmark.place}, "
                "so it is taken for that file",
            )
        stamp = file.stamp if is_short_copy else bookmark.stamp
        self.put(replace(bookmark, place=file.place, inode=file.inode, gone=False, stamp=stamp))

    def _start_bookmark(self, file: SeenFile) -> Bookmark:
        if _identify(file) not in self._reserved:
            self._last_number = self._reserved[_identify(file)] = self._last_number + 1
        bookmark = Bookmark(self._reserved[_identify(file)], file.place, file.place, file.inode)
        place = self._find_truncation(file)
        return replace(bookmark, truncated_at=place, line_may_continue=True) if place else bookmark

    def _find_truncation(self, file: SeenFile) -> str | None:
        """Where a new file was copied from, if it holds what was written there between two truncations."""
        place = find_unrotated(file.place) if self._truncated else None
        return place if place in self._truncated else None

    def _refuse_changed(self, found: FileMatching) -> None:
        places = {bookmark.place for bookmark in found.lost if bookmark.whole}
        if changed := next((each for each in found.new if each.place in places), None):
            raise DataError(
                f"{changed.name} has changed since it was read, and what it held cannot be taken out of the answer",
                hint="write new rows to a new file, or start again without the checkpoint",
            )

    def _note_loss(self, bookmark: Bookmark, new: Sequence[SeenFile]) -> None:
        if bookmark.truncated_at == bookmark.place or any(each.place == bookmark.place for each in new):
            self._notes.add(
                f"lost {bookmark.number}",
                f"{bookmark.place} was truncated or replaced, and is read from its start. Its earlier rows still "
                "count, but any that had not yet been read are lost, as no copy was found",
            )
        elif bookmark.unfinished_bytes:
            self._notes.add(f"lost {bookmark.number}", f"{bookmark.place} has gone, and its unfinished last line too")

    def _may_be_copy(self, file: SeenFile, heads: Heads, files: dict[int, SeenFile]) -> bool:
        """Whether to leave a new file for later, since the original may be about to be truncated or removed."""
        for bookmark in heads.find(file):
            original = files[bookmark.number]
            if bookmark.first_place == file.place or not (file.size <= original.size or file.text.is_compressed):
                continue
            patient = self._follows and bookmark.is_distinctive
            left = (_COPY_SECONDS_IF_FOLLOWED if patient else _COPY_SECONDS) - file.idle_seconds
            if left > 0 and self._follows:
                return True
            if left > 0 and not _stays_as_it_is(left, file, original):
                self._notes.add(f"copying {file.name}", f"{file.name} is being written, and waits for the next run")
                return True
            if bookmark.is_distinctive:
                self._notes.add("copy", f"{file.name} begins as {original.name} does, and both are counted")
            break
        return False


def _identify(file: SeenFile) -> object:
    return file.inode, file.place


def _stays_as_it_is(seconds: float, copy: SeenFile, original: SeenFile) -> bool:
    time.sleep(seconds)
    return copy.measure_again() == copy.size and original.measure_again() >= original.size
