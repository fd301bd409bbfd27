"""Where answers go: standard output, or a file or an object that is replaced only by a whole answer."""

import sys
from contextlib import suppress
from typing import TYPE_CHECKING, BinaryIO, cast

from sql_stream.atomic_file import Draft, explaining_failure, is_replaceable
from sql_stream.errors import SqlStreamError
from sql_stream.output import BINARY_FORMATS, compression_for
from sql_stream.output.terminal import printable

if TYPE_CHECKING:
    from sql_stream.output.files.compress import Compressor

# Opened by its name, a redirected standard output would get a second position, and answers would overwrite each other.
_STANDARD_OUTPUT = ("-", "/dev/stdout", "/dev/fd/1")


class OutputError(SqlStreamError):
    """The answer cannot be written."""


class Destination:
    """A stream that is written as the answer comes."""

    # Whether what is written goes to a temporary file until `publish`.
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

    def check_appendable(self) -> None:
        """Refuse, before the work is done, an answer that must be seen as it grows, if it could not be."""

    def write_answer(self, format_name: str, text: bytes) -> None:
        self.write(self.escape_for_terminal(format_name, text))

    def escape_for_terminal(self, format_name: str, text: bytes) -> bytes:
        """CSV carries text unchanged, except to a terminal. A table escapes its own cells, and has colours."""
        if format_name == "table" or not self.stream.isatty():
            return text
        return printable(text.decode(), keep="\n\t").encode()

    def write(self, text: bytes) -> None:
        if self._compressor and text:
            # A reader may already have the file open, so each write must be a complete member.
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
        """Truncate to `size` bytes, unless the output has been published."""

    def keep_old_start(self, size: int) -> None:
        """Instead of replacing the target, keep its first `size` bytes and append to it."""

    def publish(self) -> None:
        """Make what has been written, and whatever follows, visible."""

    def close(self) -> None:
        """Close the file, and discard whatever was not published."""


class _Device(Destination):
    def close(self) -> None:
        with suppress(OSError):
            self.stream.close()


class _Withheld(Destination):
    """It is written to a file that nobody sees yet."""

    withheld = True

    def take_back(self, size: int) -> None:
        if self.withheld:
            self.end_answer()
            with explaining_failure(self.name, OutputError):
                self.size = self.stream.seek(self.stream.truncate(size))


class _Replacement(_Withheld):
    def __init__(self, path: str) -> None:
        self._draft = Draft(path)
        super().__init__(self._draft.file, path)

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


class _Upload(_Withheld):
    """An object in a store. Each `publish` replaces it by all that has been written."""

    def __init__(self, address: str) -> None:
        from tempfile import NamedTemporaryFile

        from sql_stream.sources.remote.upload import check_writable

        check_writable(address)
        self._file = NamedTemporaryFile(prefix="sql-stream-")  # noqa: SIM115
        super().__init__(cast(BinaryIO, self._file), address)

    def check_appendable(self) -> None:
        hint = "write to a local file; if the input has an end, COPY (query) TO uploads the last answer"
        raise OutputError(f"a live query adds to its output, and {self.name} cannot be added to", hint=hint)

    def publish(self) -> None:
        from sql_stream.sources.remote.upload import upload_file

        upload_file(self._file.name, self.name)

    def close(self) -> None:
        with suppress(OSError):
            self._file.close()


def _open_local(path: str) -> Destination:
    return _Replacement(path) if is_replaceable(path) else _Device(open(path, "ab"), path)


def open_destination(path: str | None) -> Destination:
    """Standard output for None or `-`. A name that ends in .gz or .zst is compressed. Close it when done."""
    if path is None or path in _STANDARD_OUTPUT:
        if not hasattr(sys.stdout, "buffer"):
            raise OutputError("standard output takes no bytes here, as in a notebook", hint="name a file")
        sys.stdout.flush()
        return Destination(sys.stdout.buffer, "standard output")
    with explaining_failure(path, OutputError):
        destination = _Upload(path) if "://" in path else _open_local(path)
    destination.compress_with(compression_for(path))
    return destination
