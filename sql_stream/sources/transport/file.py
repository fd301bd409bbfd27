"""Files on disk, each read as it was when the query first saw it."""

import glob
import os
import stat
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from threading import Event

from sql_stream.errors import DataError, did_you_mean
from sql_stream.sources.text import _text

# Puts bytes at the start of a view and gives their number: 0 at the end, and None if none has come for a moment.
Fill = Callable[[memoryview], int | None]

_SPOT_CHECK = 4096


def expand_paths(path: Path) -> list[Path]:
    """A file, or the files of a glob in order. A path that exists is never taken for a glob."""
    if not os.path.exists(path):
        path = Path(os.path.expanduser(path))
    if os.path.isdir(path):
        raise DataError(f"{path} is a folder", hint=f"name its files with a glob, such as '{path}/*'")
    if os.path.exists(path):
        return [path]
    pattern = str(path)
    if "\0" in pattern or not glob.has_magic(pattern):
        neighbours = os.listdir(path.parent) if os.path.isdir(path.parent) and os.access(path.parent, os.R_OK) else []
        raise DataError(f"there is no such file: {path}", hint=did_you_mean(path.name, neighbours[:2000]))
    # The second try is for brackets that are part of a name, as in 'data [old]/*.csv'.
    for attempt in (pattern, pattern.replace("[", "[[]")):
        if matches := sorted(name for name in glob.glob(attempt, recursive=True) if not os.path.isdir(name)):
            return [Path(name) for name in matches]
    raise DataError(f"no file matches {path}")


@dataclass
class File:
    """A file's first `size` bytes. It may grow, and any other change is an error."""

    path: str
    name: str
    size: int
    modified: int
    # Whether another process could open it by its path.
    portable: bool = True
    rereadable = True
    _ends: int | None = None
    # The checksum of each stretch that has been read through.
    _checksums: dict[tuple[int, int], int] = field(default_factory=dict)

    @classmethod
    def at(cls, path: Path | str, name: str | None = None) -> "File":
        with readable(name or str(path)):
            status = os.stat(path)
        if not stat.S_ISREG(status.st_mode):
            raise DataError(f"{path} is not a file")
        return cls(os.path.abspath(path), name or str(path), status.st_size, status.st_mtime_ns, name is None)

    @contextmanager
    def descriptor(self, may_grow: bool = True) -> Iterator[int]:
        with readable(self.name), open(self.path, "rb", buffering=0) as file:
            self._check(file.fileno(), may_grow)
            yield file.fileno()
            self._check(file.fileno(), may_grow)

    @contextmanager
    def reading(self, stop: Event, start: int = 0, end: int | None = None) -> Iterator[Fill]:
        end = self.size if end is None else end
        at, checksum = start, 0

        def fill(view: memoryview) -> int:
            nonlocal at, checksum
            if at >= end:
                if self._checksums.setdefault((start, end), checksum) != checksum:
                    raise self._changed()
                return 0
            count = os.preadv(descriptor, [view[: end - at]], at)
            if not count:
                raise self._changed()
            checksum = hash((checksum, _text.checksum(view[:count])))
            at += count
            return count

        with self.descriptor() as descriptor:
            yield fill

    @contextmanager
    def peeking(self) -> Iterator[Fill]:
        with self.descriptor() as descriptor:
            at = 0

            def fill(view: memoryview) -> int:
                nonlocal at
                count = os.preadv(descriptor, [view[: self.size - at]], at)
                at += count
                return count

            yield fill

    def _check(self, descriptor: int, may_grow: bool) -> None:
        status = os.fstat(descriptor)
        span = min(self.size, _SPOT_CHECK)
        ends = _text.checksum(os.pread(descriptor, span, 0) + os.pread(descriptor, span, self.size - span))
        if self._ends is None:
            self._ends = ends
        untouched = (status.st_size, status.st_mtime_ns) == (self.size, self.modified)
        # An append sets the time a moment before the length.
        if ends != self._ends or not (untouched or (may_grow and self._has_grown(descriptor))):
            raise self._changed()

    def _has_grown(self, descriptor: int) -> bool:
        for _ in range(10):
            if os.fstat(descriptor).st_size > self.size:
                return True
            Event().wait(0.01)
        return False

    def _changed(self) -> DataError:
        return DataError(f"{self.name} changed while it was being read", hint="query a copy of it, or use --follow")


@contextmanager
def readable(name: str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise DataError(f"cannot read {name}: {(error.strerror or str(error)).lower()}") from None
