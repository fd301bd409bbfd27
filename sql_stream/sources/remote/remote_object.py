"""An object in a store or on a web server, read in ranges as it was when the query first saw it."""

from collections.abc import Iterable
from contextlib import AbstractContextManager, nullcontext
from copy import copy
from functools import partial
from typing import Any, NamedTuple, Protocol, Self

from sql_stream.errors import DataError
from sql_stream.input_formats import BUILT_IN_FORMATS
from sql_stream.sources.remote.fetching import Fetch
from sql_stream.sources.remote.read_ahead import LARGEST_BLOCK, ReadAhead
from sql_stream.sources.transport import _transport
from sql_stream.sources.transport.byte_input import Ranges, SeekableInput
from sql_stream.sources.transport.contents import suffix_of

# Enough for a sample of text, and for the signature and the usual footer of a Parquet file.
_TEXT_HEAD, _PARQUET_HEAD, _PARQUET_TAIL = 256 << 10, 8 << 10, 64 << 10
# A sample of compressed text may need a whole block of the codec's.
_LONGEST_PEEK = 1 << 20


class Version(NamedTuple):
    size: int
    etag: str | None
    # In seconds since 1970.
    modified: float | None


class Changed(Exception):
    """The object is no longer of the version that was asked for."""


class Location(Protocol):
    """Where an object is. It can be pickled."""

    @property
    def name(self) -> str:
        """Without credentials."""

    def fetch(self, stretch: range, version: Version) -> memoryview: ...


def head_size(name: str) -> int:
    return _PARQUET_HEAD if _is_parquet(name) else _TEXT_HEAD


def _is_parquet(name: str) -> bool:
    return suffix_of(name) in BUILT_IN_FORMATS["parquet"].suffixes


class RemoteObject(SeekableInput, Ranges):
    """Fetched bytes belong to the copies that `expecting` makes, so they are freed with the reader that used them."""

    portable = True
    is_remote = True
    read_size = 512 << 10

    def __init__(self, location: Location, version: Version, head: bytes = b"") -> None:
        """`head` is its first bytes, if they came with the answer that told its version."""
        super().__init__()
        self.name, self.size, self.modified = location.name, version.size, version.modified
        self._location, self._version, self._head = location, version, head
        self._expected: tuple[ReadAhead, ...] = ()
        self._fetched_checksums: dict[range, int] = {}

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_expected": (), "_fetched_checksums": {}, "_head": self._head * self._is_all_held}

    def __copy__(self) -> Self:
        twin = object.__new__(type(self))
        vars(twin).update(vars(self))
        return twin

    @property
    def identity(self) -> tuple[int, str | float]:
        return self.size, self._version.etag or self.modified or _transport.checksum(self._head)

    def ranges(self, may_grow: bool = True) -> AbstractContextManager[Ranges]:
        return nullcontext(self)

    def expecting(self, stretches: Iterable[range]) -> Self:
        missing = [range(self._skip_expected(max(each.start, 0)), min(each.stop, self.size)) for each in stretches]
        if not any(missing):
            return self
        twin = copy(self)
        twin._expected = (*self._expected, ReadAhead(self._fetch, missing))
        return twin

    def opening(self, to_scan: bool = False) -> Self:
        if self.is_small:
            return self.expecting([range(self.size)])
        if _is_parquet(self.name):
            return self.expecting([range(_PARQUET_HEAD), range(self.size - _PARQUET_TAIL, self.size)])
        sampled = self.expecting([range(_TEXT_HEAD)])
        return sampled.expecting([range(LARGEST_BLOCK)]) if to_scan else sampled

    def _ranges_in_order(self, end: int, is_peek: bool) -> AbstractContextManager[Ranges]:
        return nullcontext(_InOrder(self, end, _LONGEST_PEEK if is_peek else _TEXT_HEAD))

    def read_into(self, view: memoryview, offset: int) -> None:
        while view and (count := self._read_expected(view, offset)):
            view, offset = view[count:], offset + count
        if view:
            view[:] = Fetch(partial(self._fetch, range(offset, offset + len(view)))).result()

    def changed_error(self) -> DataError:
        return DataError(f"{self.name} changed while it was being read", hint="run the query again, or query a copy")

    @property
    def _is_all_held(self) -> bool:
        return len(self._head) == self.size

    def _skip_expected(self, offset: int) -> int:
        offset = max(offset, len(self._head))
        for each in self._expected:
            offset = each.end_of_run_at(offset)
        return offset

    def _read_expected(self, view: memoryview, offset: int) -> int:
        if held := memoryview(self._head)[offset : offset + len(view)]:
            view[: len(held)] = held
            return len(held)
        return next(filter(None, (each.read_into(view, offset) for each in self._expected)), 0)

    def _fetch(self, stretch: range) -> memoryview:
        try:
            data = self._location.fetch(stretch, self._version)
        except Changed:
            raise self.changed_error() from None
        if len(data) != len(stretch):
            raise self.changed_error()
        etag = self._version.etag
        if not etag or etag.startswith("W/"):
            # Nothing vouches for the bytes, but each pass asks for much the same stretches, which can be compared.
            checksum = _transport.checksum(data)
            if self._fetched_checksums.setdefault(stretch, checksum) != checksum:
                raise self.changed_error()
        return data


class _InOrder(Ranges):
    """It starts to fetch ahead once more than a sample has been asked for."""

    def __init__(self, input: RemoteObject, end: int, sample_size: int) -> None:
        self._input, self._end, self._sample_left = input, end, sample_size

    def read_into(self, view: memoryview, offset: int) -> None:
        if 0 <= self._sample_left < len(view):
            self._input = self._input.expecting([range(offset, self._end)])
        self._sample_left -= len(view)
        self._input.read_into(view, offset)
