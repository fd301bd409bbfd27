"""Look at which files a query's paths stand for now, and at those that rotation has taken away from them."""

import os
import stat
import time
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import suppress
from heapq import nlargest

from sql_stream.errors import DataError
from sql_stream.sources.growing.bookmark import Bookmark
from sql_stream.sources.growing.seen_file import SeenFile
from sql_stream.sources.growing.snapshot import FileMoved, Handle
from sql_stream.sources.opening import find_files, list_input
from sql_stream.sources.request import Options
from sql_stream.sources.transport.paths import Address, NoFiles, as_path, list_files
from sql_stream.sources.transport.pipe import MOMENT

# So many of the files that were last written are kept open, in case they are moved away or removed.
_MOST_HANDLES = 64
# How long a file that has been rotated away is kept open after its last write, in seconds.
_KEPT_IF_RENAMED, _KEPT_IF_REMOVED = 3600, 10
_ENOUGH_BYTES = 1 << 16


class FileWatcher:
    def __init__(self, paths: Sequence[os.PathLike[str] | str], ignored: str | None = None) -> None:
        """`ignored` is a file that is no data even if the paths stand for it."""
        self.paths = [os.fspath(path) for path in paths]
        self.names = list(map(str, paths))
        if len(set(self.names)) < len(set(self.paths)):
            raise DataError("addresses that differ only in their query strings cannot be told apart from run to run")
        self._ignored = ignored and os.path.abspath(ignored)
        self._handles: dict[int, tuple[str, Handle]] = {}
        # What was wrong with the first path that stood for no file at the last look.
        self.missing: NoFiles | None = None
        self.at_start = self.list_seen_files(Options())

    def wait_for(self, enough: Callable[[bytes], bool], timeout: float) -> bool:
        """As a pipe's: whether the start of some file was enough in time."""
        deadline = time.monotonic() + timeout
        while True:
            try:
                texts = (file.text for file in self.list_seen_files(Options()))
                if any(not text.is_text or enough(text.read(0, _ENOUGH_BYTES)) for text in texts):
                    return True
            except FileMoved:
                pass
            except DataError:
                # The query's own reading will explain it, or has options that mend it.
                return True
            if time.monotonic() >= deadline:
                return False
            time.sleep(MOMENT)

    def list_seen_files(self, options: Options) -> list[SeenFile]:
        """A file that has several names is taken once."""
        self.missing = None
        found: dict[object, SeenFile] = {}
        for path in self.paths:
            try:
                for each in self._look_at_path(path, options):
                    key = (each.status.st_dev, each.inode) if each.status else each.place
                    if each.place != self._ignored:
                        found.setdefault(key, each)
            except NoFiles as error:
                self.missing = self.missing or error
        return list(found.values())

    def find_rotated(self, lost: Collection[Bookmark], listed: Iterable[SeenFile], options: Options) -> list[SeenFile]:
        """Other files that may hold the rest of the lost ones: neighbours such as app.log.1, and those held open."""
        inodes = {bookmark.inode for bookmark in lost if bookmark.inode}
        stems: dict[str, set[str]] = {}
        for bookmark in lost:
            if bookmark.inode:
                folder, name = os.path.split(bookmark.place)
                stems.setdefault(folder, set()).add(name.partition(".")[0] or name)
        found: dict[int | None, SeenFile] = {}
        for folder, starts in stems.items():
            with suppress(OSError), os.scandir(folder) as entries:
                for entry in entries:
                    is_related = entry.inode() in inodes or entry.name.startswith(tuple(starts))
                    # An editor keeps the old file under a name that ends in a tilde.
                    if is_related and not entry.name.endswith("~") and (each := self.look_at(entry.path, options)):
                        found[each.inode] = each
        for inode in inodes.intersection(self._handles).difference(found):
            name, handle = self._handles[inode]
            found[inode] = SeenFile(name, options, os.fstat(handle.descriptor), handle=handle)
        for each in listed:
            found.pop(each.inode, None)
        for each in found.values():
            each.is_listed = False
        return list(found.values())

    def hold_open(self, files: Iterable[SeenFile]) -> None:
        """Keep the files that are likeliest to be written again, and let the others go."""
        wanted = [
            (each.status, each)
            for each in files
            if each.status
            and (each.is_listed or each.idle_seconds < (_KEPT_IF_REMOVED if each.is_removed else _KEPT_IF_RENAMED))
        ]
        self._handles = {}
        for status, each in nlargest(_MOST_HANDLES, wanted, key=lambda pair: pair[0].st_mtime):
            with suppress(FileMoved):
                each.handle = each.handle or Handle(each.place, each.name, status.st_ino)
                self._handles[status.st_ino] = each.name, each.handle

    def _look_at_path(self, path: str, options: Options) -> Iterator[SeenFile]:
        if isinstance(as_path(path), Address):
            for input, base in find_files(path, list_input):
                if not input.rereadable:
                    raise DataError(f"{input.name} cannot be read from where it was left: its server sends no ranges")
                yield SeenFile(input.name, options, input=input, base=base)
            return
        listing = list_files(path)
        for name in listing.files:
            if name.lower().endswith(".zip"):
                members = find_files(name, lambda _, name=name: listing._replace(files=[name]))  # type: ignore[misc]
                yield from (SeenFile(file.input.name, options, input=file.input, base=file.base) for file in members)
            elif file := self.look_at(name, options):
                file.base = listing.base
                yield file
            elif os.path.exists(name) and not os.path.isfile(name):
                raise DataError(f"{name} is not a file, so it cannot be read again from where it was left")

    def look_at(self, path: str, options: Options) -> SeenFile | None:
        try:
            status = os.stat(path)
        except FileNotFoundError:
            return None
        except OSError as error:
            raise DataError(f"cannot read {path}: {str(error.strerror).lower()}") from None
        _, handle = self._handles.get(status.st_ino, (None, None))
        if handle and not os.path.samestat(status, os.fstat(handle.descriptor)):
            handle = None
        return SeenFile(path, options, status, handle=handle) if stat.S_ISREG(status.st_mode) else None
