"""Files on disk, each read as it was when the query first saw it."""

import os
import stat
import time
from collections.abc import Iterator
from contextlib import contextmanager

from sql_stream.errors import DataError
from sql_stream.sources.transport import _transport
from sql_stream.sources.transport.byte_input import Ranges, SeekableInput

_SPOT_CHECK = 4096


class File(SeekableInput):
    """A file's first `size` bytes. It may grow, and any other change is an error."""

    def __init__(self, path: os.PathLike[str] | str, name: str | None = None) -> None:
        """Give a `name` if the path means nothing to the user, or to another process."""
        super().__init__()
        self.name = name or str(path)
        with reporting_failure(self.name):
            status = os.stat(path)
        if not stat.S_ISREG(status.st_mode):
            raise DataError(f"{path} is not a file")
        self.path, self.portable = os.path.abspath(path), name is None
        self.size, self._modified = status.st_size, status.st_mtime_ns
        self._checksum_of_ends: int | None = None
        # The times of copies on other machines that were found to hold the same bytes.
        self.times_of_copies: frozenset[int] = frozenset()

    @property
    def identity(self) -> tuple[int, int]:
        return self.size, self._modified

    @contextmanager
    def ranges(self, may_grow: bool = True) -> Iterator[Ranges]:
        with reporting_failure(self.name):
            descriptor = os.open(self.path, os.O_RDONLY)
            try:
                self._check(descriptor, may_grow)
                yield _OpenFile(self, descriptor)
                self._check(descriptor, may_grow)
            finally:
                os.close(descriptor)

    def read_whole(self) -> bytes:
        whole, identity = _transport.read_start(os.fsencode(self.path), self.size) or (b"", None)
        if identity != self.identity:
            # The longer way allows for a file that has grown, and names any fault.
            return super().read_whole()
        self._check_ends(whole[:_SPOT_CHECK] + whole[-_SPOT_CHECK:])
        return self._require_unchanged(whole)

    def _check(self, descriptor: int, may_grow: bool) -> None:
        status = os.fstat(descriptor)
        is_same = status.st_size == self.size and status.st_mtime_ns in (self._modified, *self.times_of_copies)
        if not is_same and not (may_grow and self._has_grown(descriptor)):
            raise self.changed_error()
        span = min(self.size, _SPOT_CHECK)
        self._check_ends(os.pread(descriptor, span, 0) + os.pread(descriptor, span, self.size - span))

    def _check_ends(self, ends: bytes) -> None:
        checksum = _transport.checksum(ends)
        if self._checksum_of_ends not in (None, checksum):
            raise self.changed_error()
        self._checksum_of_ends = checksum

    def _has_grown(self, descriptor: int) -> bool:
        # An append sets the file's time a moment before its length, so this waits a little.
        for _ in range(10):
            if os.fstat(descriptor).st_size > self.size:
                return True
            time.sleep(0.01)
        return False


class _OpenFile(Ranges):
    def __init__(self, file: File, descriptor: int) -> None:
        self._file, self._descriptor = file, descriptor

    def read_into(self, view: memoryview, offset: int) -> None:
        while view:
            count = os.preadv(self._descriptor, [view], offset)
            if not count:
                raise self._file.changed_error()
            view, offset = view[count:], offset + count


@contextmanager
def reporting_failure(name: str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise DataError(f"cannot read {name}: {(error.strerror or str(error)).lower()}") from None
