"""Look at which files a query's paths stand for now, and at those that rotation has taken away from them."""

import os
import stat
import time
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import suppress
from functools import cached_property
from heapq import nlargest

from sql_stream.errors import DataError
from sql_stream.sources.growing.bookmark import Bookmark
from sql_stream.sources.growing.file_text import FileText
from sql_stream.sources.growing.snapshot import Handle, Moved, Snapshot
from sql_stream.sources.opening import find_files, list_input
from sql_stream.sources.request import Options
from sql_stream.sources.transport.byte_input import ByteInput
from sql_stream.sources.transport.file import File
from sql_stream.sources.transport.paths import Address, NoFiles, as_path, list_files
from sql_stream.sources.transport.pipe import MOMENT
from sql_stream.value_class import mutable_class

# So many of the files that were last written are kept open, in case they are moved away or removed.
_MOST_HANDLES = 64
# How long a file that has been rotated away is kept open after its last write, in seconds.
_KEPT_IF_RENAMED, _KEPT_IF_REMOVED = 3600, 10
_ENOUGH_BYTES = 1 << 16


def find_place(name: str) -> str:
    """An address as it is, and a path in full."""
    return name if "://" in name else os.path.abspath(name)


@mutable_class
class Sighting:
    """One file at one moment."""

    name: str
    options: Options
    # A file on this machine has a status. An object in a store, or a member of an archive, has an input.
    status: os.stat_result | None = None
    input: ByteInput | None = None
    handle: Handle | None = None
    # The folder that was searched for it, or None if it was named.
    base: str | None = None
    # Whether the query's paths stand for it. If not, it is read only as the rest of a file that they once stood for.
    is_listed: bool = True

    @cached_property
    def place(self) -> str:
        return find_place(self.name)

    @property
    def inode(self) -> int | None:
        return self.status.st_ino if self.status else None

    @property
    def size(self) -> int:
        return self.status.st_size if self.status else (self.input and self.input.size) or 0

    @property
    def is_remote(self) -> bool:
        return bool(self.input and self.input.is_remote)

    @property
    def is_removed(self) -> bool:
        return bool(self.status and not self.status.st_nlink)

    @cached_property
    def stamp(self) -> str:
        if self.status:
            return f"{self.status.st_ino} {self.status.st_size} {self.status.st_mtime_ns}"
        return f"{self.place} {self.input and self.input.identity}"

    @property
    def seconds_still(self) -> float:
        """How long it had not been written or renamed. A store shows an object only once it is whole."""
        return abs(time.time() - self.status.st_ctime) if self.status else float("inf")

    @cached_property
    def text(self) -> FileText:
        stored = Snapshot(self.place, self.name, self.status, self.handle) if self.status else self.input
        assert stored
        return FileText(stored, self.options)

    def forget_text(self) -> None:
        """Its first bytes are held in memory, which adds up over many files."""
        vars(self).pop("text", None)

    def measure_again(self) -> int:
        """Its size now, or -1 if it has gone."""
        try:
            return os.stat(self.place).st_size if self.status else self.size
        except OSError:
            return -1

    def as_whole_input(self) -> ByteInput:
        return self.input or File(self.name)


class Lookout:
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
        self.at_start = self.list_sightings(Options())

    def wait_for(self, enough: Callable[[bytes], bool], timeout: float) -> bool:
        """As a pipe's: whether the start of some file was enough in time."""
        deadline = time.monotonic() + timeout
        while True:
            try:
                texts = (sighting.text for sighting in self.list_sightings(Options()))
                if any(not text.is_text or enough(text.read(0, _ENOUGH_BYTES)) for text in texts):
                    return True
            except Moved:
                pass
            except DataError:
                # The query's own reading will explain it, or has options that mend it.
                return True
            if time.monotonic() >= deadline:
                return False
            time.sleep(MOMENT)

    def list_sightings(self, options: Options) -> list[Sighting]:
        """A file that has several names is taken once."""
        self.missing = None
        found: dict[object, Sighting] = {}
        for path in self.paths:
            try:
                for each in self._sight_path(path, options):
                    key = (each.status.st_dev, each.inode) if each.status else each.place
                    if each.place != self._ignored:
                        found.setdefault(key, each)
            except NoFiles as error:
                self.missing = self.missing or error
        return list(found.values())

    def find_rotated(self, lost: Collection[Bookmark], listed: Iterable[Sighting], options: Options) -> list[Sighting]:
        """Other files that may hold the rest of the lost ones: neighbours such as app.log.1, and those held open."""
        inodes = {bookmark.inode for bookmark in lost if bookmark.inode}
        stems: dict[str, set[str]] = {}
        for bookmark in lost:
            if bookmark.inode:
                folder, name = os.path.split(bookmark.place)
                stems.setdefault(folder, set()).add(name.partition(".")[0] or name)
        found: dict[int | None, Sighting] = {}
        for folder, starts in stems.items():
            with suppress(OSError), os.scandir(folder) as entries:
                for entry in entries:
                    is_related = entry.inode() in inodes or entry.name.startswith(tuple(starts))
                    # An editor keeps the old file under a name that ends in a tilde.
                    if is_related and not entry.name.endswith("~") and (each := self._sight(entry.path, options)):
                        found[each.inode] = each
        for inode in inodes.intersection(self._handles).difference(found):
            name, handle = self._handles[inode]
            found[inode] = Sighting(name, options, os.fstat(handle.descriptor), handle=handle)
        for each in listed:
            found.pop(each.inode, None)
        for each in found.values():
            each.is_listed = False
        return list(found.values())

    def hold_open(self, sightings: Iterable[Sighting]) -> None:
        """Keep the files that are likeliest to be written again, and let the others go."""
        wanted = [
            (each.status, each)
            for each in sightings
            if each.status
            and (each.is_listed or each.seconds_still < (_KEPT_IF_REMOVED if each.is_removed else _KEPT_IF_RENAMED))
        ]
        self._handles = {}
        for status, each in nlargest(_MOST_HANDLES, wanted, key=lambda pair: pair[0].st_mtime):
            with suppress(Moved):
                each.handle = each.handle or Handle(each.place, each.name, status.st_ino)
                self._handles[status.st_ino] = each.name, each.handle

    def _sight_path(self, path: str, options: Options) -> Iterator[Sighting]:
        if isinstance(as_path(path), Address):
            for input, base in find_files(path, list_input):
                if not input.rereadable:
                    raise DataError(f"{input.name} cannot be read from where it was left: its server sends no ranges")
                yield Sighting(input.name, options, input=input, base=base)
            return
        listing = list_files(path)
        for name in listing.files:
            if name.lower().endswith(".zip"):
                members = find_files(name, lambda _, name=name: listing._replace(files=[name]))  # type: ignore[misc]
                yield from (Sighting(file.input.name, options, input=file.input, base=file.base) for file in members)
            elif sighting := self._sight(name, options):
                sighting.base = listing.base
                yield sighting
            elif os.path.exists(name) and not os.path.isfile(name):
                raise DataError(f"{name} is not a file, so it cannot be read again from where it was left")

    def _sight(self, path: str, options: Options) -> Sighting | None:
        try:
            status = os.stat(path)
        except FileNotFoundError:
            return None
        except OSError as error:
            raise DataError(f"cannot read {path}: {str(error.strerror).lower()}") from None
        _, handle = self._handles.get(status.st_ino, (None, None))
        if handle and not os.path.samestat(status, os.fstat(handle.descriptor)):
            handle = None
        return Sighting(path, options, status, handle=handle) if stat.S_ISREG(status.st_mode) else None
