"""An input together with the layers to undo before its bytes can be read: compression, and an encoding."""

import os
import time
from collections.abc import Callable
from dataclasses import field
from threading import Event

from sql_stream.settings import Settings
from sql_stream.sources.transport import decompress
from sql_stream.sources.transport.byte_input import ByteInput, Fill, SeekableInput
from sql_stream.sources.transport.file import File
from sql_stream.sources.transport.pipe import Pipe
from sql_stream.sources.transport.spool import SpoolFile
from sql_stream.value_class import value_class

_HEAD_BYTES = 8192
# How long a live input may go on adding to its sample, in seconds.
_LIVE_SAMPLING = 0.2
_COMPRESSED_SUFFIXES = (".gz", ".gzip", ".zst", ".zstd", ".bz2", ".xz")
# These are checked and mended piece by piece, on any thread. Other encodings are transcoded as a stream.
BYTE_ENCODINGS = (None, "utf-8", "utf-8-sig", "cp1252")


def has_compressed_suffix(name: str) -> bool:
    return name.lower().endswith(_COMPRESSED_SUFFIXES)


def suffix_of(name: str) -> str:
    """The ending that tells the format, as .csv does in hits.csv.gz."""
    stem, suffix = os.path.splitext(name.lower())
    return os.path.splitext(stem)[1] if suffix in _COMPRESSED_SUFFIXES else suffix


@value_class
class Contents:
    input: ByteInput
    compression: str | None = None
    encoding: str | None = None
    # All the bytes of a small file that is not compressed, so that its reader need not open it again.
    whole: bytes | None = field(default=None, repr=False, compare=False)

    @classmethod
    def of(cls, input: ByteInput, live: bool) -> tuple["Contents", bytes]:
        """Also gives the first bytes, decompressed."""
        input = input.opening()
        if isinstance(input, SeekableInput) and input.is_small:
            whole = input.read_whole()
            contents, head = cls(input, whole=whole), whole[:_HEAD_BYTES]
        else:
            contents = cls(input)
            head, _ = contents.peek(_HEAD_BYTES, bool if live else None)
        if compression := decompress.compression_of(head):
            contents = cls(input, compression)
            head, _ = contents.peek(_HEAD_BYTES, bool if live else None)
        return contents, head

    @property
    def name(self) -> str:
        return self.input.name

    @property
    def suffix(self) -> str:
        return suffix_of(self.name)

    @property
    def plain_file(self) -> SeekableInput | None:
        """The input, if any stretch of it can be read by itself."""
        layered = self.compression or self.encoding not in BYTE_ENCODINGS
        return self.input if isinstance(self.input, SeekableInput) and not layered else None

    def unwrap(self, fill: Fill) -> Fill:
        fill = decompress.decompressed(fill, self.compression, self.name)
        return fill if self.encoding in BYTE_ENCODINGS else decompress.transcoded(fill, self.encoding or "", self.name)

    def peek(self, size: int, enough: Callable[[bytes], bool] | None = None) -> tuple[bytes, bool]:
        """The first bytes, and whether they are all that there is. A pipe is not waited on for long once it has given
        `enough`.
        """
        if self.whole and self.plain_file:
            return self.whole[:size], len(self.whole) < size
        view, count, deadline = memoryview(bytearray(size)), 0, None
        with self.input.peeking() as raw:
            fill = self.unwrap(raw)
            while count < size:
                if (got := fill(view[count:])) == 0:
                    return bytes(view[:count]), True
                count += got or 0
                if enough and self.input.size is None and got and deadline is None and enough(bytes(view[:count])):
                    deadline = time.monotonic() + _LIVE_SAMPLING
                if deadline and (got is None or time.monotonic() > deadline):
                    break
        return bytes(view[:count]), False

    def as_seekable(self) -> SeekableInput:
        """For a format that keeps its index at the end. A pipe or a compressed file must first go to disk."""
        return self.plain_file or self.as_local_file()

    def as_local_file(self) -> File:
        if isinstance(file := self.plain_file, File):
            return file
        pipe = self.input if isinstance(self.input, Pipe) else None
        spool = pipe and pipe.unpacked
        if not spool:
            spool = SpoolFile(self.name, pipe.cap if pipe else Settings.spool)
            with self.input.reading(Event()) as raw:
                for chunk in filter(None, decompress.chunks_of(self.unwrap(raw))):
                    spool.append(chunk)
        if pipe:
            pipe.unpacked = spool
        return SpooledFile(spool, self.name)


class SpooledFile(File):
    def __init__(self, spool: SpoolFile, name: str) -> None:
        super().__init__(spool.path, name)
        # The path is valid only while the spool is open.
        self._spool = spool
