"""Tell which file each bookmark belongs to now. No file gets two bookmarks, and no bookmark two files."""

from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence

from sql_stream.errors import DataError
from sql_stream.sources.growing.bookmark import Bookmark, fingerprint
from sql_stream.sources.growing.seen_file import SeenFile
from sql_stream.sources.growing.snapshot import FileMoved

Test = Callable[[Bookmark, SeenFile], bool]


class FileMatching:
    """Content decides. Inodes and names only choose among files that begin alike, and save opening a file."""

    def __init__(self, bookmarks: Iterable[Bookmark], listed: Sequence[SeenFile]) -> None:
        # By the bookmarks' numbers.
        self.files: dict[int, SeenFile] = {}
        # The bookmarks whose files are copies that end before the offset, so that they hold nothing new.
        self.short_copies: set[int] = set()
        self._lost = {bookmark.number: bookmark for bookmark in bookmarks}
        self._free = dict.fromkeys(listed)
        self._match_in_place()

    @property
    def lost(self) -> list[Bookmark]:
        """The bookmarks without a file, other than those that had none before."""
        return [bookmark for bookmark in self._lost.values() if not bookmark.gone]

    @property
    def new(self) -> list[SeenFile]:
        return [file for file in self._free if file.is_listed]

    def search(self, rotated: Sequence[SeenFile], updated: Iterable[Bookmark]) -> None:
        """Match the rest, with these files too, and with newer versions of some lost bookmarks."""
        self._lost |= {bookmark.number: bookmark for bookmark in updated}
        # A removed file comes last: another that holds its text has replaced it, as rsync and gzip do.
        self._free |= dict.fromkeys(each for each in rotated if not each.is_removed)
        self._match_in_place()
        self._match_by(lambda each: each.place, _continues)
        self._match_by_head(_continues)
        self._free |= dict.fromkeys(each for each in rotated if each.is_removed)
        self._match_in_place()
        matched = set(self.files)
        self._match_by_head(_is_shorter_copy)
        self.short_copies = self.files.keys() - matched

    def _match_in_place(self) -> None:
        self._match_by(lambda each: each.stamp, lambda bookmark, file: True)
        self._match_by(lambda each: each.inode, _continues)

    def _match_by(self, key: Callable[[Bookmark | SeenFile], Hashable], test: Test) -> None:
        by_key = {key(file): file for file in self._free} if self._lost else {}
        by_key.pop(None, None)
        for bookmark in reversed(list(self._lost.values())) if by_key else ():
            if (file := by_key.get(key(bookmark))) and file in self._free and test(bookmark, file):
                self._pair(bookmark, file)

    def _match_by_head(self, test: Test) -> None:
        heads = Heads(self._lost.values())
        for file in list(self._free):
            for bookmark in heads.find(file):
                if bookmark.number in self._lost and test(bookmark, file):
                    self._pair(bookmark, file)
                    break

    def _pair(self, bookmark: Bookmark, file: SeenFile) -> None:
        self.files[bookmark.number] = file
        del self._lost[bookmark.number], self._free[file]


class Heads:
    """Bookmarks, by how their files begin."""

    def __init__(self, bookmarks: Iterable[Bookmark]) -> None:
        self._by_size: dict[int, dict[str, list[Bookmark]]] = {}
        for bookmark in sorted(bookmarks, key=lambda each: (each.head_size, each.offset), reverse=True):
            self._by_size.setdefault(bookmark.head_size, {}).setdefault(bookmark.head, []).append(bookmark)

    def find(self, file: SeenFile) -> Iterator[Bookmark]:
        """Those that begin as the file does, with the furthest read first."""
        if self._by_size and _is_readable(file):
            head = file.text.read(0, max(self._by_size))
            for size, by_head in self._by_size.items():
                yield from by_head.get(fingerprint(head[:size]), ())


def _continues(bookmark: Bookmark, file: SeenFile) -> bool:
    """A short file that has gone is not looked for again, since any later one might begin as it did."""
    is_sought = bookmark.is_distinctive or not bookmark.gone
    return is_sought and _is_readable(file) and file.text.continues(bookmark)


def _is_shorter_copy(bookmark: Bookmark, file: SeenFile) -> bool:
    """A follower can read the lines that are written between logrotate's copying a file and its truncating it."""
    is_elsewhere = bookmark.truncated_at not in (None, file.place)
    return bookmark.is_distinctive and is_elsewhere and not file.text.read(bookmark.offset - 1, 1)


def _is_readable(file: SeenFile) -> bool:
    """A neighbour that the query does not name may be anything."""
    try:
        return bool(file.text)
    except DataError as error:
        if file.is_listed or isinstance(error, FileMoved):
            raise
        return False
