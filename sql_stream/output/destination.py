"""Where answers go: standard output, or a file that is replaced only by a whole answer."""

import sys
from contextlib import suppress
from typing import BinaryIO

from sql_stream.atomic_file import Draft, explaining_failure, is_replaceable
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
        with explaining_failure(self.name, OutputError):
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


class _Replacement(Destination):
    def __init__(self, path: str) -> None:
        self._draft = Draft(path)
        super().__init__(self._draft.file, path)
        self.withheld = True

    def take_back(self, size: int) -> None:
        if self.withheld:
            with explaining_failure(self.name, OutputError):
                self.size = self.stream.seek(self.stream.truncate(size))

    def publish(self) -> None:
        if self.withheld:
            with explaining_failure(self.name, OutputError):
                self._draft.publish()
            self.withheld = False

    def close(self) -> None:
        self._draft.close()


def open_destination(path: str | None) -> Destination:
    """Standard output for None or `-`. Close it when done."""
    if path is None or path == "-":
        return Destination(sys.stdout.buffer, "standard output")
    with explaining_failure(path, OutputError):
        return _Replacement(path) if is_replaceable(path) else _Device(open(path, "ab"), path)
