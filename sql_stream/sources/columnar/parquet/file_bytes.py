"""The bytes of a Parquet file, in as few reads as will do."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext

import numpy as np

from sql_stream.sources.columnar.parquet import _parquet
from sql_stream.sources.columnar.parquet.faults import Damaged, Unreadable
from sql_stream.sources.transport.byte_input import Ranges, SeekableInput

MAGIC = b"PAR1"
_USUAL_FOOTER_BYTES = 1 << 16


class FileBytes:
    def __init__(self, input: SeekableInput, source: Ranges | bytes) -> None:
        """`source` is the open input, or else all of its bytes."""
        self.size, self.read_size = input.size, input.read_size
        self._source = memoryview(source) if isinstance(source, bytes) else source

    def read(self, start: int, size: int, ahead_to: int = 0) -> memoryview:
        """The bytes from `start` on: `size` of them, or more if they come cheaply and lie before `ahead_to`."""
        if not 0 <= start <= start + size <= self.size:
            raise Damaged("the footer points outside the file")
        if isinstance(self._source, memoryview):
            return self._source[start : max(start + size, ahead_to)]
        view = np.empty(max(size, min(self.read_size, ahead_to - start)), np.uint8).data
        self._source.read_into(view, start)
        return view


def open_bytes(input: SeekableInput, whole: bytes | None) -> AbstractContextManager[FileBytes]:
    return _open_ranges(input) if whole is None else nullcontext(FileBytes(input, whole))


@contextmanager
def _open_ranges(input: SeekableInput) -> Iterator[FileBytes]:
    with input.ranges(may_grow=False) as ranges:
        yield FileBytes(input, ranges)


def read_footer(file: FileBytes) -> _parquet.Footer:
    size = min(file.size, _USUAL_FOOTER_BYTES)
    tail = file.read(file.size - size, size)
    magic = bytes(tail[-4:])
    if magic == b"PARE":
        raise Unreadable("it is encrypted")
    length = int.from_bytes(tail[-8:-4], "little")
    if magic != MAGIC or length + 12 > file.size:
        raise Damaged("it does not end with a footer")
    return _parquet.Footer(
        bytes(tail[-8 - length : -8] if length + 8 <= size else file.read(file.size - 8 - length, length))
    )
