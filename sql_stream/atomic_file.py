"""Replace a file in one step: whatever happens, a reader finds the old contents or all of the new."""

import os
import stat
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from typing import BinaryIO

from sql_stream.errors import DataError, SqlStreamError


class Draft:
    """A file beside `path` that takes its place when published, and is removed if it is closed before that."""

    def __init__(self, path: str) -> None:
        self._target = os.path.realpath(path)
        self._old = os.stat(path) if os.path.exists(path) else None
        if self._old:
            # Renaming would get round a file's being read-only.
            os.close(os.open(path, os.O_WRONLY))
        # Hidden and with another ending, so that no glob picks up what a killed process leaves behind.
        self._path = os.path.join(os.path.dirname(self._target), f".sql-stream-{os.urandom(6).hex()}.tmp")
        descriptor = os.open(self._path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600 if self._old else 0o666)
        self.file: BinaryIO = os.fdopen(descriptor, "wb")

    def publish(self) -> None:
        self.file.flush()
        if self._old:
            with suppress(OSError):
                os.fchown(self.file.fileno(), self._old.st_uid, self._old.st_gid)
            with suppress(OSError):
                os.fchmod(self.file.fileno(), stat.S_IMODE(self._old.st_mode))
        os.fsync(self.file.fileno())
        os.replace(self._path, self._target)

    def close(self) -> None:
        with suppress(FileNotFoundError):
            os.unlink(self._path)
        with suppress(OSError):
            self.file.close()


def is_replaceable(path: str) -> bool:
    """False for a device, a pipe or a folder, and for a file that the shell has opened already, as /dev/stdout is."""
    if not os.path.exists(path):
        return bool(os.path.basename(path))
    folder = os.path.realpath(os.path.dirname(path))
    if not os.path.isfile(path) or folder == "/dev/fd" or folder.startswith("/proc/"):
        return False
    return not os.path.islink(path) or is_replaceable(os.path.join(folder, os.readlink(path)))


@contextmanager
def explaining_failure(path: str, error_type: type[SqlStreamError] = DataError) -> Iterator[None]:
    """Name the file that could not be written. A reader's going away is no failure."""
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        raise error_type(f"cannot write {path}: {error.strerror or error}") from None


@contextmanager
def atomic_file(path: str) -> Iterator[BinaryIO]:
    """A file that takes the place of `path` if the block ends well. A device or pipe is written directly."""
    with explaining_failure(path):
        if is_replaceable(path):
            with closing(Draft(path)) as draft:
                yield draft.file
                draft.publish()
        else:
            with open(path, "ab") as file:
                yield file
