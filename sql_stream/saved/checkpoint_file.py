"""The checkpoint file: a signature, a format version, and one checksummed section. See docs/checkpoints.md."""

import fcntl
import os
import struct
from typing import Any

from sql_stream.atomic_file import atomic_file, explaining_failure
from sql_stream.errors import DataError
from sql_stream.saved.codec import decode_stream, encode_parts
from sql_stream.saved.sections import pack_section
from sql_stream.saved.sketch_file import ENCODING_ALLOWANCE, open_for_reading, open_limited_section

SIGNATURE = b"\x89SQLCKP\r\n\x1a\n"
VERSION = 1
_VERSION = struct.Struct("<I")
START_AGAIN = "name another file, or remove this one to start again"


class CheckpointFile:
    """Only one query at a time, in any process, can have it open."""

    def __init__(self, path: str) -> None:
        self.path = path
        folder, name = os.path.split(os.path.realpath(path))
        if "://" in path or not os.path.isdir(folder) or (os.path.exists(path) and not os.path.isfile(path)):
            raise DataError(f"the checkpoint {path} must be a local file, in a folder that exists")
        # Each save replaces the file, so the lock is on another. The system releases it even if we are killed.
        with explaining_failure(f"the checkpoint {path}"):
            self._lock = open(os.path.join(folder, f".{name}.lock"), "ab")  # noqa: SIM115
            try:
                fcntl.flock(self._lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                self._lock.close()
                raise DataError(f"the checkpoint {path} is in use by another query that is still running") from None

    def read(self, memory: int) -> dict[str, Any] | None:
        """None if nothing has been saved yet. An empty file, as mktemp makes, counts as none."""
        if not (os.path.exists(self.path) and os.path.getsize(self.path)):
            return None
        with open_for_reading(self.path) as file:
            if file.read(len(SIGNATURE)) != SIGNATURE:
                raise DataError(f"{self.path} is not a checkpoint, or is damaged, so it is left as it is")
            (version,) = _VERSION.unpack(file.read(_VERSION.size))
            if version != VERSION:
                message = f"the checkpoint {self.path} has format version {version}, and this release reads {VERSION}"
                raise DataError(message, hint="it is damaged, or needs a newer sql-stream")
            contents = decode_stream(*open_limited_section(file, self.path, ENCODING_ALLOWANCE * memory))
            if file.read(1):
                raise ValueError("there are bytes after its end")
            return dict(contents)

    def write(self, contents: dict[str, Any]) -> None:
        try:
            parts = encode_parts(contents)
        except TypeError as error:
            raise DataError(f"cannot write the checkpoint {self.path}: {error}") from error
        with atomic_file(self.path) as file, pack_section(parts, os.path.dirname(self.path) or ".") as section:
            file.writelines([SIGNATURE, _VERSION.pack(VERSION)])
            section.write_to(file)

    def close(self) -> None:
        self._lock.close()
