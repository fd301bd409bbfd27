"""Bytes that come only once: standard input and named pipes."""

import fcntl
import os
import select
import stat
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from threading import Event, Lock

from sql_stream.errors import DataError
from sql_stream.sources.transport.byte_input import ByteInput, Fill
from sql_stream.sources.transport.file import File, reporting_failure
from sql_stream.sources.transport.spool import SpoolFile

# The longest that a read blocks, in seconds, so that its caller can check whether to stop.
MOMENT = 0.05
_PIPE_BUFFER = 1 << 20


def is_pipe(path: os.PathLike[str] | str) -> bool:
    """Whether the path gives its bytes only once, or does not know its length, as under /proc."""
    try:
        status = os.stat(path)
    except (OSError, ValueError):
        return False
    if stat.S_ISREG(status.st_mode):
        return status.st_size == 0 and os.path.realpath(path).startswith("/proc/")
    return not stat.S_ISDIR(status.st_mode)


class Pipe(ByteInput):
    """Peeked bytes stay in memory. Later ones go to disk if `keep` is set, and otherwise cannot be read again."""

    size = None

    def __init__(self, fd: int, name: str, cap: int) -> None:
        self.name = name
        self.cap = cap
        self.keep = False
        # All of it, decompressed, for a format that cannot be read from front to back.
        self.unpacked: SpoolFile | None = None
        self._fd = fd
        self._owns_fd = False
        self._head = bytearray()
        self._spool: SpoolFile | None = None
        self._received = 0
        self._ended = False
        self._spent = False
        self._lock = Lock()
        with suppress(OSError, AttributeError):
            fcntl.fcntl(fd, fcntl.F_SETPIPE_SZ, _PIPE_BUFFER)

    @classmethod
    def open(cls, path: Path | str, cap: int) -> "Pipe":
        with reporting_failure(str(path)):
            pipe = cls(os.open(path, os.O_RDONLY | os.O_NONBLOCK), str(path), cap)
        pipe._owns_fd = True
        return pipe

    @property
    def identity(self) -> tuple[int, int]:
        status = os.fstat(self._fd)
        return status.st_dev, status.st_ino

    @property
    def rereadable(self) -> bool:
        return bool(self.unpacked) or (not self._spent and (self.keep or self._ended))

    def is_at(self, path: Path | str) -> bool:
        """Whether the path is another name for this pipe, as /dev/stdin is."""
        with reporting_failure(str(path)):
            status = os.stat(path)
            return self.identity == (status.st_dev, status.st_ino)

    def as_file(self) -> File | None:
        """The file behind `< file`, which needs no spool."""
        with reporting_failure(self.name):
            status = os.fstat(self._fd)
            if stat.S_ISREG(status.st_mode) and status.st_size and os.lseek(self._fd, 0, os.SEEK_CUR) == 0:
                return File(f"/dev/fd/{self._fd}", self.name) if os.access(f"/dev/fd/{self._fd}", os.R_OK) else None
        return None

    def wait_for(self, enough: Callable[[bytes], bool], timeout: float) -> bool:
        """Whether enough of the start, or the end, came in time."""
        deadline, seen = time.monotonic() + timeout, 0
        view = memoryview(bytearray(1 << 16))
        while not (self._ended or seen >= _PIPE_BUFFER or enough(bytes(self._head))):
            count = self._read(view, seen, peek=True, wait=min(MOMENT, max(deadline - time.monotonic(), 0)))
            if count is None and time.monotonic() >= deadline:
                return False
            seen += count or 0
        return True

    @contextmanager
    def peeking(self) -> Iterator[Fill]:
        yield self._reader(peek=True)

    @contextmanager
    def reading(self, stop: Event) -> Iterator[Fill]:
        if self._spent:
            raise self._already_read()
        yield self._reader(peek=False)

    def discard(self) -> None:
        """Keep no more, and free the disk."""
        with self._lock:
            self.keep = False
            if self._spool:
                self._spool.close()
                self._spool, self._spent = None, True

    def close(self) -> None:
        self.discard()
        with self._lock:
            self._spent = True
            if self.unpacked:
                self.unpacked.close()
                self.unpacked = None
            if self._owns_fd:
                self._owns_fd = False
                os.close(self._fd)

    def _reader(self, peek: bool) -> Fill:
        at = 0

        def fill(view: memoryview) -> int | None:
            nonlocal at
            count = self._read(view, at, peek, MOMENT)
            at += count or 0
            return count

        return fill

    def _read(self, view: memoryview, at: int, peek: bool, wait: float) -> int | None:
        with self._lock, reporting_failure(self.name):
            if at < len(self._head):
                count = min(len(view), len(self._head) - at)
                view[:count] = self._head[at : at + count]
                return count
            if at < self._received:
                if self._spent or not self._spool:
                    raise self._already_read()
                return self._spool.read_into(view, at - len(self._head))
            if self._ended:
                return 0
            received = self._receive(view, wait)
            self._ended = received == 0
            if received:
                self._store(view[:received], peek)
            return received

    def _receive(self, view: memoryview, wait: float) -> int | None:
        if not select.select([self._fd], [], [], wait)[0]:
            return None
        try:
            return os.readv(self._fd, [view])
        except BlockingIOError:
            return None

    def _store(self, data: memoryview, peek: bool) -> None:
        follows_head = self._received == len(self._head)
        self._received += len(data)
        if peek and follows_head:
            self._head += data
            return
        # If writing to disk fails, these bytes are lost, so the pipe counts as spent until that has succeeded.
        whole, self._spent = not self._spent, True
        if whole and (self.keep or peek):
            self._spool = self._spool or SpoolFile(self.name, self.cap)
            self._spool.append(data)
            self._spent = False

    def _already_read(self) -> DataError:
        return DataError(f"{self.name} has already been read, and was not kept", hint="save it to a file first")
