"""Replace a file in one step: whatever happens, a reader finds the old contents or all of the new."""

import os
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import BinaryIO

from sql_stream.errors import DataError


@contextmanager
def atomic_file(path: str) -> Iterator[BinaryIO]:
    """A file that takes the place of `path` if the block ends without an error. A device or pipe is written directly."""
    try:
        if os.path.exists(path) and not os.path.isfile(path):
            with open(path, "wb") as file:
                yield file
        else:
            with _replacing(os.path.realpath(path)) as file:
                yield file
    except BrokenPipeError:
        raise
    except OSError as error:
        raise DataError(f"cannot write {path}: {error.strerror}") from None


@contextmanager
def _replacing(path: str) -> Iterator[BinaryIO]:
    # Hidden and with another ending, so that no glob picks up what a killed process leaves behind.
    temporary = os.path.join(os.path.dirname(path), f".sql-stream-{os.urandom(6).hex()}.tmp")
    try:
        with open(temporary, "xb") as file:
            with suppress(FileNotFoundError):
                os.chmod(temporary, stat.S_IMODE(os.stat(path).st_mode))
            yield file
            file.flush()
            os.fsync(file.fileno())
        os.replace(temporary, path)
    finally:
        with suppress(FileNotFoundError):
            os.unlink(temporary)
