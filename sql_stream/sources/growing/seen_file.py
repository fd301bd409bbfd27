"""A file as a listing found it: its name, size and time, and its text on demand."""

import os
import time
from functools import cached_property

from sql_stream.sources.growing.file_text import FileText
from sql_stream.sources.growing.snapshot import Handle, Snapshot
from sql_stream.sources.request import Options
from sql_stream.sources.transport.byte_input import ByteInput
from sql_stream.sources.transport.file import File
from sql_stream.value_class import mutable_class


def find_place(name: str) -> str:
    """An address as it is, and a path in full."""
    return name if "://" in name else os.path.abspath(name)


@mutable_class
class SeenFile:
    name: str
    options: Options
    # A file on this machine has a status. An object in a store, or a member of an archive, has an input.
    status: os.stat_result | None = None
    input: ByteInput | None = None
    handle: Handle | None = None
    # The folder that was searched for it, or None if it was named.
    base: str | None = None
    # Whether the query's paths stand for it. If not, it is read only as the rest of a file that they once stood for.
    is_listed: bool = True

    @cached_property
    def place(self) -> str:
        return find_place(self.name)

    @property
    def inode(self) -> int | None:
        return self.status.st_ino if self.status else None

    @property
    def size(self) -> int:
        return self.status.st_size if self.status else (self.input and self.input.size) or 0

    @property
    def is_remote(self) -> bool:
        return bool(self.input and self.input.is_remote)

    @property
    def is_removed(self) -> bool:
        return bool(self.status and not self.status.st_nlink)

    @cached_property
    def stamp(self) -> str:
        if self.status:
            return f"{self.status.st_ino} {self.status.st_size} {self.status.st_mtime_ns}"
        return f"{self.place} {self.input and self.input.identity}"

    @property
    def written_at(self) -> int:
        return self.status.st_mtime_ns if self.status else 0

    @property
    def idle_seconds(self) -> float:
        """How long it had not been written or renamed. A store shows an object only once it is whole."""
        return abs(time.time() - self.status.st_ctime) if self.status else float("inf")

    @cached_property
    def text(self) -> FileText:
        stored = Snapshot(self.place, self.name, self.status, self.handle) if self.status else self.input
        assert stored
        return FileText(stored, self.options)

    def forget_text(self) -> None:
        """Its first bytes are held in memory, which adds up over many files."""
        vars(self).pop("text", None)

    def measure_again(self) -> int:
        """Its size now, or -1 if it has gone."""
        try:
            return os.stat(self.place).st_size if self.status else self.size
        except OSError:
            return -1

    def as_whole_input(self) -> ByteInput:
        return self.input or File(self.name)
