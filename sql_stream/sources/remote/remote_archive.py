"""The files inside a remote ZIP archive."""

import io
from collections.abc import Sequence
from functools import lru_cache
from typing import IO, Any, cast

from sql_stream.sources.transport.byte_input import ByteInput, SeekableInput
from sql_stream.sources.transport.contents import Contents
from sql_stream.sources.transport.zip_archive import open_members

_BLOCK = 1 << 20
_BLOCKS_AHEAD, _BLOCKS_HELD = 3, 24


def unpack_archive(input: ByteInput, pattern: str | None) -> Sequence[ByteInput]:
    """Its members, or the input itself if it is no archive after all."""
    contents = Contents(input.opening())
    if contents.peek(2)[0] != b"PK":
        return [input]
    return open_members(input.name, pattern, cast(IO[bytes], _ArchiveBytes(contents.as_seekable())))


class _ArchiveBytes(io.RawIOBase):
    """Several members may be read by turns, so the latest blocks are kept wherever they lie."""

    def __init__(self, input: SeekableInput) -> None:
        self.name, self._size, self._at = input.name, input.size, 0
        self._block = lru_cache(_BLOCKS_HELD)(lambda at: input.expecting([range(at * _BLOCK, (at + 1) * _BLOCK)]))

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        offset += (0, self._at, self._size)[whence]
        if offset < 0:
            raise OSError("it points before its own start")
        self._at = offset
        return offset

    def readinto(self, buffer: Any) -> int:
        view = memoryview(buffer)[: max(self._size - self._at, 0)]
        count = len(view)
        while view:
            number, within = divmod(self._at, _BLOCK)
            blocks = [self._block(each) for each in range(number, number + 1 + _BLOCKS_AHEAD)]
            part, view = view[: _BLOCK - within], view[_BLOCK - within :]
            with blocks[0].ranges() as ranges:
                ranges.read_into(part, self._at)
            self._at += len(part)
        return count
