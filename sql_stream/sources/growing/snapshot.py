"""A file's bytes as they were at one moment, although it may be renamed, truncated or written to at any other."""

import os
import re
import weakref
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cached_property

from sql_stream.errors import DataError
from sql_stream.sources.transport.byte_input import Ranges, SeekableInput
from sql_stream.sources.transport.file import reporting_failure

_GUARDED_BYTES = 4096
_CHUNK = 1 << 16
# Big-endian UTF-16 and UTF-32 begin with NULs too.
_WIDE_TEXT = rb"(?s)\0\0\xfe\xff|\0[^\0]\0|\0\0\0[^\0]\0"


class FileMoved(DataError):
    """The file is no longer what it was when it was listed, so the files must be listed again."""

    def __init__(self, name: str) -> None:
        super().__init__(f"{name} was moved or truncated while it was being read")


class Handle:
    """An open file, which can be read even after it has been renamed or removed. It closes when it is dropped."""

    def __init__(self, path: str, name: str, inode: int) -> None:
        with reporting_failure(name):
            try:
                self.descriptor = os.open(path, os.O_RDONLY | os.O_NONBLOCK)
            except FileNotFoundError:
                raise FileMoved(name) from None
        weakref.finalize(self, os.close, self.descriptor)
        if os.fstat(self.descriptor).st_ino != inode:
            raise FileMoved(name)


def starts_with_gap(head: bytes) -> bool:
    """A writer that does not append keeps its offset through a truncation, and NULs fill the gap before it."""
    return head.startswith(b"\0") and not re.match(_WIDE_TEXT, head)


class Snapshot(SeekableInput):
    """It leaves out leading NULs. Reading it raises `FileMoved` once its first bytes have changed."""

    portable, may_grow = False, True

    def __init__(self, path: str, name: str, status: os.stat_result, handle: Handle | None) -> None:
        super().__init__()
        self.name, self._path, self._status, self._handle = name, path, status, handle
        with self._opened() as descriptor:
            self._start = _measure_gap(descriptor, status.st_size)
            self.size = status.st_size - self._start
            self._first_bytes = os.pread(descriptor, min(self.size, _GUARDED_BYTES), self._start)

    @cached_property
    def identity(self) -> tuple[int, int]:
        return self._status.st_size, self._status.st_mtime_ns

    @contextmanager
    def ranges(self, may_grow: bool = True) -> Iterator[Ranges]:
        with self._opened() as descriptor:
            yield _GuardedRanges(self.name, descriptor, self._start, self._first_bytes)

    @contextmanager
    def _opened(self) -> Iterator[int]:
        handle = self._handle or Handle(self._path, self.name, self._status.st_ino)
        with reporting_failure(self.name):
            yield handle.descriptor


class _GuardedRanges(Ranges):
    def __init__(self, name: str, descriptor: int, start: int, first_bytes: bytes) -> None:
        self._name, self._descriptor, self._start, self._first_bytes = name, descriptor, start, first_bytes

    def read_into(self, view: memoryview, offset: int) -> None:
        while view:
            if not (count := os.preadv(self._descriptor, [view], self._start + offset)):
                raise FileMoved(self._name)
            view, offset = view[count:], offset + count
        # A file that was truncated may have grown past this place again.
        if os.pread(self._descriptor, len(self._first_bytes), self._start) != self._first_bytes:
            raise FileMoved(self._name)


def _measure_gap(descriptor: int, size: int) -> int:
    if not starts_with_gap(os.pread(descriptor, 8, 0)):
        return 0
    at = 0
    with suppress(OSError):
        at = os.lseek(descriptor, 0, os.SEEK_DATA)
    while at < size and (chunk := os.pread(descriptor, _CHUNK, at)):
        text = chunk.lstrip(b"\0")
        at += len(chunk) - len(text)
        if text:
            break
    return min(at, size)
