"""Where answers go: standard output, or a file that is replaced only by a whole answer."""

import os
import stat
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import BinaryIO

from sql_stream.errors import SqlStreamError


class OutputError(SqlStreamError):
    """The answer cannot be written."""


class Destination:
    """A stream that is written as the answer comes."""

    # Whether what is written stays out of sight until `publish`.
    withheld = False

    def __init__(self, stream: BinaryIO, name: str) -> None:
        self.stream = stream
        self.name = name
        self.size = 0

    def write(self, text: bytes) -> None:
        with _explained(self.name):
            rest = memoryview(text)
            while rest:
                rest = rest[self.stream.write(rest) :]
            self.stream.flush()
        self.size += len(text)

    def take_back(self, size: int) -> None:
        """Forget all but the first bytes, if nobody has seen them."""

    def publish(self) -> None:
        """Make what has been written, and whatever follows, visible."""

    def close(self) -> None:
        """Let go, dropping whatever was not published."""


class _Device(Destination):
    def close(self) -> None:
        with suppress(OSError):
            self.stream.close()


class _Replacement(_Device):
    """A hidden file beside the target, which is renamed over it."""

    def __init__(self, name: str, old: os.stat_result | None) -> None:
        self._target = os.path.realpath(name)
        self._draft = os.path.join(os.path.dirname(self._target), f".sql-stream-{os.urandom(6).hex()}.part")
        self._old = old
        if old:
            # Renaming would get round a file's being read-only.
            os.close(os.open(name, os.O_WRONLY))
        descriptor = os.open(self._draft, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600 if old else 0o666)
        super().__init__(os.fdopen(descriptor, "wb", buffering=0), name)
        self.withheld = True

    def take_back(self, size: int) -> None:
        if self.withheld:
            with _explained(self.name):
                self.size = self.stream.seek(self.stream.truncate(size))

    def publish(self) -> None:
        if not self.withheld:
            return
        with _explained(self.name):
            if self._old:
                with suppress(PermissionError):
                    os.fchown(self.stream.fileno(), self._old.st_uid, self._old.st_gid)
                with suppress(PermissionError):
                    os.fchmod(self.stream.fileno(), stat.S_IMODE(self._old.st_mode))
            os.fsync(self.stream.fileno())
            os.replace(self._draft, self._target)
        self.withheld = False

    def close(self) -> None:
        super().close()
        with suppress(FileNotFoundError):
            os.unlink(self._draft)


def open_destination(path: str | None) -> Destination:
    """Standard output for None or `-`. Close it when done."""
    if path is None or path == "-":
        return Destination(sys.stdout.buffer, "standard output")
    with _explained(path):
        old = os.stat(path) if os.path.exists(path) else None
        if not os.path.basename(path) or (old and (not stat.S_ISREG(old.st_mode) or _is_descriptor(path))):
            return _Device(open(path, "ab", buffering=0), path)
        return _Replacement(path, old)


def _is_descriptor(path: str) -> bool:
    """Whether the path, like /dev/stdout, stands for a file that the shell has opened already."""
    folder = os.path.realpath(os.path.dirname(path))
    if folder == "/dev/fd" or folder.startswith("/proc/"):
        return True
    return os.path.islink(path) and _is_descriptor(os.path.join(folder, os.readlink(path)))


@contextmanager
def _explained(name: str) -> Iterator[None]:
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        raise OutputError(f"cannot write {name}: {error.strerror or error}") from error
