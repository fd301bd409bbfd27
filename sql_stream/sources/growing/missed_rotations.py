"""Find files such as app.log.2.gz that were written and rotated away before any of their rows had been read."""

import os
import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import suppress

from sql_stream.errors import DataError
from sql_stream.sources.growing.bookmark import Bookmark, fingerprint
from sql_stream.sources.growing.file_matching import FileMatching, Heads
from sql_stream.sources.growing.file_watcher import FileWatcher
from sql_stream.sources.growing.seen_file import SeenFile, find_place
from sql_stream.sources.growing.snapshot import FileMoved
from sql_stream.sources.request import Options
from sql_stream.sources.transport.contents import has_compressed_suffix

# logrotate adds a number or a date to the name, and perhaps compresses the file.
_ROTATED_NAME = re.compile(r"[.-]\d[\d_T-]*(?:\.(?:gz|bz2|xz|zst))?$")
_COMPARED_BYTES = 4096


class MissedRotations:
    def __init__(self, watcher: FileWatcher, options: Options) -> None:
        self._watcher, self._options = watcher, options
        # Digests of the starts of the files that had been rotated away when their paths were first watched.
        self.earlier: list[str] = []
        self._unwatched_places = self._list_places(watcher.at_start)
        # The new files' stamps and the known files' places at the last search, and what it found.
        self._searched_at: set[object] | None = None
        self._unread: list[SeenFile] = []

    def restore(self, earlier: Iterable[str], bookmarks: Iterable[Bookmark], has_new_paths: bool) -> None:
        self.earlier = list(earlier)
        watched = {bookmark.first_place for bookmark in bookmarks} if has_new_paths else self._unwatched_places
        self._unwatched_places = self._unwatched_places - watched

    def find_unread(
        self, listed: Sequence[SeenFile], matching: FileMatching, bookmarks: Collection[Bookmark]
    ) -> list[SeenFile]:
        """Oldest first. The folders are searched at first, and then only when something may have been rotated."""
        if self._unwatched_places:
            # The query asks for its files, and not for what was rotated out of them before it began.
            starts = filter(None, map(_read_start, self._list_rotated(self._unwatched_places, listed)))
            self.earlier, self._unwatched_places = sorted({*self.earlier, *map(fingerprint, starts)}), set()
        arrangement: set[object] = {
            *(each.stamp for each in matching.new),
            *((n, each.place) for n, each in matching.files.items()),
        }
        if arrangement != self._searched_at or not all(map(self._is_unchanged, self._unread)):
            files = self._search(self._list_places(listed), [*listed, *matching.files.values()])
            heads = Heads(bookmarks if files else ())
            self._unread = [file for file in files if not any(_was_read(file, each) for each in heads.find(file))]
            self._searched_at = arrangement
        in_use = {each.place for each in matching.files.values()} if self._unread else ()
        return [file for file in self._unread if file.place not in in_use]

    def _search(self, places: Collection[str], in_use: Sequence[SeenFile]) -> list[SeenFile]:
        """While logrotate copies or compresses a file, its text lies under two names. It is taken once."""
        by_start: dict[bytes, SeenFile] = {}
        for file in sorted(self._list_rotated(places, in_use), key=lambda each: has_compressed_suffix(each.name)):
            start = _read_start(file)
            if start and fingerprint(start) not in self.earlier and not file.text.is_cut_short:
                file.is_listed = False
                by_start.setdefault(start, file)
        originals = [_read_start(each) for each in in_use if by_start and each.status]
        files = [file for start, file in by_start.items() if not any(each.startswith(start) for each in originals)]
        return sorted(files, key=lambda each: each.written_at)

    def _is_unchanged(self, file: SeenFile) -> bool:
        now = self._watcher.look_at(file.place, self._options)
        return now is not None and now.stamp == file.stamp

    def _list_places(self, listed: Iterable[SeenFile]) -> set[str]:
        return {*map(find_place, self._watcher.names), *(each.place for each in listed if each.status)}

    def _list_rotated(self, places: Collection[str], left_out: Iterable[SeenFile]) -> Iterator[SeenFile]:
        skipped = {*places, *(each.place for each in left_out)}
        for folder in {os.path.dirname(place) for place in places if "://" not in place}:
            with suppress(OSError):
                for path in sorted(os.path.join(folder, name) for name in os.listdir(folder)):
                    if path not in skipped and find_unrotated(path) in places:
                        yield from filter(None, [self._watcher.look_at(path, self._options)])


def find_unrotated(path: str) -> str | None:
    """The path that a file had before rotation, if its name tells."""
    ending = _ROTATED_NAME.search(path, len(os.path.dirname(path)))
    return path[: ending.start()] if ending else None


def _read_start(file: SeenFile) -> bytes:
    """Nothing, unless it is text that can be read."""
    try:
        return file.text.read(0, _COMPARED_BYTES) if file.text.is_text else b""
    except FileMoved:
        raise
    except DataError:
        return b""


def _was_read(file: SeenFile, bookmark: Bookmark) -> bool:
    """The file begins as the bookmark's did. If that was short, it may be only a banner that every such file has."""
    return bookmark.is_distinctive or not file.text.read(bookmark.offset, 1)
