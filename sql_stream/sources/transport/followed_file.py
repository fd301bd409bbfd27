"""Tail a file through rotation and truncation."""

import os
import re
import time

from sql_stream.errors import DataError
from sql_stream.sources.transport.pipe import Pipe

_REMEMBERED = 256


class FollowedFile(Pipe):
    """It never ends. Each new file under the name goes on where the last left off, without its header."""

    def __init__(self, fd: int, name: str, cap: int) -> None:
        super().__init__(fd, name, cap)
        self._path = os.path.abspath(name)
        self._at = 0
        # The bytes before `_at`. If they change, the file was truncated, even if it has since grown as long again.
        self._latest = b""
        self._preamble = b""
        self._restarted = False

    def as_file(self) -> None:
        return None

    def expect_header(self, preamble: bytes) -> None:
        self._preamble = preamble

    def _receive(self, view: memoryview, wait: float) -> int | None:
        # Asked before the read, so that the old file's last lines are not missed.
        replaced = self._is_replaced()
        truncated = os.pread(self._fd, len(self._latest), self._at - len(self._latest)) != self._latest
        if not truncated and self._pass_header() and (count := os.preadv(self._fd, [view], self._at)):
            self._at += count
            self._latest = (self._latest + bytes(view[:count][-_REMEMBERED:]))[-_REMEMBERED:]
            return count
        if not (replaced or truncated):
            time.sleep(wait)
            return None
        if replaced:
            old, self._fd = self._fd, os.open(self._path, os.O_RDONLY | os.O_NONBLOCK)
            os.close(old)
        unfinished = self._latest[-1:] not in (b"", b"\n", b"\r", b"\0")
        self._at, self._latest, self._restarted = 0, b"", True
        view[0] = ord("\n")
        return 1 if unfinished else None

    def _is_replaced(self) -> bool:
        """A writer keeps to the old file until it has begun the new one."""
        try:
            status = os.stat(self._path)
        except FileNotFoundError:
            return False
        return status.st_size > 0 and not os.path.samestat(status, os.fstat(self._fd))

    def _pass_header(self) -> bool:
        """False while too little has been written to tell whether there is one."""
        if not (self._restarted and self._preamble):
            return True
        start = os.pread(self._fd, len(self._preamble) + (1 << 16), 0)
        if start.startswith(self._preamble):
            self._at, self._latest = len(self._preamble), self._preamble[-_REMEMBERED:]
        elif self._preamble.startswith(start) or (len(start) < 1 << 16 and not re.search(b"[\r\n]", start)):
            return False
        elif 2 * len(_words(start.splitlines()[0]) & (names := _words(self._preamble.splitlines()[-1]))) > len(names):
            raise DataError(f"{self.name} was replaced by a file with another header", hint="start the query again")
        self._restarted = False
        return True


def _words(line: bytes) -> set[bytes]:
    return set(re.findall(rb"\w+", line.lower()))
