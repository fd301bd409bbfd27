"""Where answers go: standard output, or a file that is replaced only by a whole answer."""

import sys
from contextlib import suppress
from typing import TYPE_CHECKING, BinaryIO

from sql_stream.atomic_file import Draft, explaining_failure, is_replaceable
from sql_stream.errors import SqlStreamError
from sql_stream.output import BINARY_FORMATS, compression_for

if TYPE_CHECKING:
    from sql_stream.output.files.compress import Compressor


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
        self._compressor: Compressor | None = None

    def compress_with(self, compression: str | None) -> None:
        self._compressor = None
        if compression:
            from sql_stream.output.files.compress import Compressor

            self._compressor = Compressor(compression)

    def check_format(self, format_name: str) -> None:
        """Refuse, before the work is done, an answer in this format that nobody could read here."""
        if self.stream.isatty() and (self._compressor or format_name in BINARY_FORMATS):
            what = "compressed text" if self._compressor else format_name
            raise OutputError(f"{what} is not written to a terminal", hint="name a file, or pipe the output")
        if format_name in BINARY_FORMATS and self._compressor:
            hint = "leave out the .gz or .zst"
            raise OutputError(f"cannot write {self.name}: only text formats are compressed as a whole", hint=hint)
        if format_name in BINARY_FORMATS and self.size:
            hint = "COPY (query) TO 'file' writes each answer to a file of its own"
            raise OutputError(f"{self.name} has an answer already, and {format_name} holds only one", hint=hint)

    def write(self, text: bytes) -> None:
        if self._compressor and text:
            # What can be seen at once must be whole at once.
            text = self._compressor.compress(text) + (b"" if self.withheld else self._compressor.end_member())
        self._write_bytes(text)

    def end_answer(self) -> None:
        """Make what has been written readable by itself."""
        if self._compressor:
            self._write_bytes(self._compressor.end_member())

    def _write_bytes(self, text: bytes) -> None:
        with explaining_failure(self.name, OutputError):
            rest = memoryview(text)
            while rest:
                rest = rest[self.stream.write(rest) :]
            self.stream.flush()
        self.size += len(text)

    def take_back(self, size: int) -> None:
        """Forget all but the first bytes, if nobody has seen them."""

    def keep_old_start(self, size: int) -> None:
        """If it is withheld: write after the first bytes of the file that it would have replaced, and in sight."""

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
            self.end_answer()
            with explaining_failure(self.name, OutputError):
                self.size = self.stream.seek(self.stream.truncate(size))

    def keep_old_start(self, size: int) -> None:
        with explaining_failure(self.name, OutputError):
            self._draft.close()
            self.stream = open(self.name, "r+b")  # noqa: SIM115
            self.size, self.withheld = self.stream.seek(self.stream.truncate(size)), False

    def publish(self) -> None:
        if self.withheld:
            with explaining_failure(self.name, OutputError):
                self._draft.publish()
            self.withheld = False

    def close(self) -> None:
        self._draft.close()
        with suppress(OSError):
            self.stream.close()


def open_destination(path: str | None) -> Destination:
    """Standard output for None or `-`. A name that ends in .gz or .zst is compressed. Close it when done."""
    if path is None or path == "-":
        return Destination(sys.stdout.buffer, "standard output")
    if "://" in path:
        raise OutputError(f"cannot write {path}: answers are written only to local files")
    with explaining_failure(path, OutputError):
        destination = _Replacement(path) if is_replaceable(path) else _Device(open(path, "ab"), path)  # noqa: SIM115
    destination.compress_with(compression_for(path))
    return destination
