"""The one interface to bytes, wherever they are kept."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager
from threading import Event
from typing import Self

from sql_stream.errors import DataError
from sql_stream.sources.transport import _transport

# Puts bytes at the start of a view and gives their number: 0 at the end, and None if none has come for a moment.
Fill = Callable[[memoryview], int | None]
# An input that this many reads would cover is read whole.
_MOST_READS_AT_ONCE = 4


class ByteInput(ABC):
    """Bytes that can be read from front to back."""

    name: str
    # None until the end has been reached, as for a pipe.
    size: int | None
    # Whether more may be written after what is its end now, so that no sample is the whole of it.
    may_grow = False
    # Whether each read is a request that takes a while, so that it pays to ask early and for much at once.
    is_remote = False
    # When it was last written, in seconds since 1970, if that is known.
    modified: float | None = None

    @property
    @abstractmethod
    def identity(self) -> Hashable:
        """A value that changes when other bytes come to have the same name, such as a file's size and time."""

    @property
    @abstractmethod
    def rereadable(self) -> bool: ...

    @abstractmethod
    def peeking(self) -> AbstractContextManager[Fill]:
        """Read from the start, leaving the bytes to be read again."""

    @abstractmethod
    def reading(self, stop: Event) -> AbstractContextManager[Fill]:
        """Read from the start to the end."""

    def opening(self, to_scan: bool = False) -> Self:
        """The same input, for a reader that is about to open it. A remote one starts to fetch what that takes."""
        return self


class Ranges(ABC):
    """An open input, of which any stretch can be read."""

    @abstractmethod
    def read_into(self, view: memoryview, offset: int) -> None:
        """Fill the whole view. The stretch must lie within the input's size."""

    def read(self, offset: int, size: int) -> bytearray:
        data = bytearray(size)
        self.read_into(memoryview(data), offset)
        return data


class SeekableInput(ByteInput):
    """Bytes of a known size that can be read in any order. They must be the same each time."""

    size: int
    # Whether another process could read it, after pickling.
    portable: bool
    # About how many bytes are worth asking for at once.
    read_size = 1 << 18

    def __init__(self) -> None:
        # The checksum of each stretch that has been read through.
        self._checksums: dict[tuple[int, int], int] = {}
        self._checksum_of_whole: int | None = None

    @property
    def rereadable(self) -> bool:
        return True

    @property
    def is_small(self) -> bool:
        return self.size <= _MOST_READS_AT_ONCE * self.read_size

    def expecting(self, stretches: Iterable[range]) -> Self:
        """The same input, for a reader that is about to read these bytes. A remote one starts to fetch them."""
        return self

    @abstractmethod
    def ranges(self, may_grow: bool = True) -> AbstractContextManager[Ranges]:
        """Open the input. A change before or during the block is an error; appending is not if it `may_grow`."""

    def read_whole(self) -> bytes:
        """For a small input."""
        with self.ranges() as ranges:
            return self._require_unchanged(bytes(ranges.read(0, self.size)))

    def peeking(self) -> AbstractContextManager[Fill]:
        return self._filling(0, self.size, checked=False)

    def reading(self, stop: Event, start: int = 0, end: int | None = None) -> AbstractContextManager[Fill]:
        return self._filling(start, self.size if end is None else end, checked=True)

    def changed_error(self) -> DataError:
        return DataError(f"{self.name} changed while it was being read", hint="query a copy of it, or use --follow")

    def _require_unchanged(self, whole: bytes) -> bytes:
        checksum = _transport.checksum(whole)
        if self._checksum_of_whole not in (None, checksum):
            raise self.changed_error()
        self._checksum_of_whole = checksum
        return whole

    def _ranges_in_order(self, end: int, is_peek: bool) -> AbstractContextManager[Ranges]:
        """Open the input for reads that each start where the last one ended."""
        return self.ranges()

    @contextmanager
    def _filling(self, start: int, end: int, checked: bool) -> Iterator[Fill]:
        at, checksum = start, 0

        def fill(view: memoryview) -> int:
            nonlocal at, checksum
            if at >= end:
                if checked and self._checksums.setdefault((start, end), checksum) != checksum:
                    raise self.changed_error()
                return 0
            view = view[: end - at]
            ranges.read_into(view, at)
            checksum = hash((checksum, _transport.checksum(view))) if checked else 0
            at += len(view)
            return len(view)

        with self._ranges_in_order(end, is_peek=not checked) as ranges:
            yield fill
