"""A section of a sketch file: compressed and checksummed contents. They are streamed, and never held whole."""

import hashlib
import io
import os
import struct
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from tempfile import SpooledTemporaryFile
from typing import IO, Any, NamedTuple

# The length as stored, the length once inflated, and the SHA-256 of those two and the stored bytes.
SECTION_HEAD = struct.Struct("<QQ32s")
_CHUNK_BYTES = 1 << 20
# zlib copies what it has not yet used at each call, so it is given little at once.
_STORED_BYTES_AT_ONCE = 1 << 16
_MOST_BYTES_HELD = 16 << 20


class PackedSection(NamedTuple):
    head: bytes
    stored: IO[bytes]

    def write_to(self, file: IO[bytes]) -> None:
        file.write(self.head)
        length = self.stored.seek(0, os.SEEK_END)
        self.stored.seek(0)
        file.writelines(_read_chunks(self.stored, length))


@contextmanager
def pack_section(parts: Iterable[bytes | memoryview], folder: str | None) -> Iterator[PackedSection]:
    """The head holds the checksum, so the stored bytes must wait for it: in a file in `folder` if they are many."""
    compressor, length = _new_compressor(), 0
    with SpooledTemporaryFile(_MOST_BYTES_HELD, dir=folder) as stored:
        for part in parts:
            length += len(part)
            for start in range(0, len(part), _CHUNK_BYTES):
                stored.write(compressor.compress(memoryview(part)[start : start + _CHUNK_BYTES]))
        stored.write(compressor.flush())
        stored_length = stored.tell()
        stored.seek(0)
        yield PackedSection(SECTION_HEAD.pack(stored_length, length, _checksum(stored, stored_length, length)), stored)


def open_section(file: IO[bytes]) -> tuple[io.BufferedReader, int]:
    """Check the section that comes next, and leave the file after it. Gives its contents to read, and their length."""
    stored_length, length, checksum = SECTION_HEAD.unpack(file.read(SECTION_HEAD.size))
    start = file.tell()
    if stored_length > file.seek(0, os.SEEK_END) - start:
        raise ValueError("it is cut short")
    file.seek(start)
    if _checksum(file, stored_length, length) != checksum:
        raise ValueError("its checksum does not match")
    return io.BufferedReader(_Inflater(file, start, start + stored_length)), length


def read_at(file: IO[bytes], offset: int, size: int) -> bytes:
    """Read a stretch, and leave the file where it was."""
    before = file.tell()
    file.seek(offset)
    data = file.read(size)
    file.seek(before)
    return data


class _Inflater(io.RawIOBase):
    def __init__(self, file: IO[bytes], start: int, end: int) -> None:
        self._file, self._position, self._end = file, start, end
        self._inflater = zlib.decompressobj()

    def readable(self) -> bool:
        return True

    def readinto(self, view: Any) -> int:
        while not self._inflater.eof:
            stored = self._inflater.unconsumed_tail or self._read_stored()
            if inflated := self._inflater.decompress(stored, min(len(view), _CHUNK_BYTES)):
                view[: len(inflated)] = inflated
                return len(inflated)
            if not stored:
                break
        return 0

    def _read_stored(self) -> bytes:
        stored = read_at(self._file, self._position, min(_STORED_BYTES_AT_ONCE, self._end - self._position))
        self._position += len(stored)
        return stored


def _new_compressor() -> Any:
    """isal writes the same format as zlib several times faster, but has no wheel for every machine."""
    try:
        from isal import isal_zlib
    except ImportError:
        return zlib.compressobj(1)
    return isal_zlib.compressobj(1)


def _checksum(file: IO[bytes], stored_length: int, length: int) -> bytes:
    digest = hashlib.sha256(struct.pack("<QQ", stored_length, length))
    for chunk in _read_chunks(file, stored_length):
        digest.update(chunk)
    return digest.digest()


def _read_chunks(file: IO[bytes], length: int) -> Iterator[bytes]:
    return (file.read(min(_CHUNK_BYTES, length - start)) for start in range(0, length, _CHUNK_BYTES))
