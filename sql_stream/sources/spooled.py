"""Keep on disk what a pipe gave, for the passes after the first."""

import io
from collections import Counter
from collections.abc import Iterator
from contextlib import ExitStack
from functools import partial
from threading import Lock

import polars as pl

from sql_stream.errors import DataError
from sql_stream.schema import Field
from sql_stream.sources.source import Piece, Rows, Scan, Source, frame_of
from sql_stream.sources.transport.spool import SpoolFile
from sql_stream.value_class import value_class


@value_class
class Stored:
    start: int
    size: int
    height: int


class FrameStore:
    """Frames in a spool file, which is made when the first one comes."""

    def __init__(self, of: str, cap: int) -> None:
        self._make_file = partial(SpoolFile, of, cap)
        self._file: SpoolFile | None = None
        self._lock = Lock()

    def save(self, frame: pl.DataFrame) -> Stored:
        if not frame.width:
            return Stored(0, 0, frame.height)
        with self._lock:
            self._file = self._file or self._make_file()
        # The old layout holds just the text, where string views would bring along the whole block they point into.
        data = io.BytesIO()
        frame.write_ipc_stream(data, compat_level=pl.CompatLevel.oldest())
        return Stored(self._file.append(data.getbuffer()), data.tell(), frame.height)

    def load(self, stored: Stored) -> pl.DataFrame:
        if not stored.size or not self._file:
            return pl.DataFrame(height=stored.height)
        return pl.read_ipc_stream(self._file.read(stored.start, stored.size))

    def close(self) -> None:
        if self._file:
            self._file.close()


class Spooled(Source):
    """Later scans replay the first one's pieces, and may ask for the same columns or fewer."""

    def __init__(self, source: Source, cap: int) -> None:
        self.name, self.columns, self.size = source.name, source.columns, source.size
        self.estimated_rows, self.skips_errors = source.estimated_rows, source.skips_errors
        self.two_sided = source.two_sided
        self._source = source
        self._store = FrameStore(source.name, cap)
        self._cleanup = ExitStack()
        self._raw = self._started = self._finished = False
        self._sizes: list[int] = []
        self._decoded: dict[int, tuple[Stored, Counter[str]]] = {}

    def pieces(self, scan: Scan) -> Iterator[Piece]:
        # With no column to leave out, the input's own bytes are the cheapest thing to store.
        if not self._started and not self._raw and {column.name for column in self.columns} <= set(scan.columns):
            self._raw = self._source.keep_raw(self._cleanup)
        if self._raw:
            return self._source.pieces(scan)
        return self._replay(scan) if self._started else self._record(scan)

    def late_column(self, path: tuple[str, ...]) -> Field | None:
        return self._source.late_column(path)

    def guesses(self) -> dict[str, str]:
        return self._source.guesses()

    def notes(self) -> list[str]:
        return self._source.notes()

    def close(self) -> None:
        self._store.close()
        self._cleanup.close()

    def _record(self, scan: Scan) -> Iterator[Piece]:
        self._started = True
        for number, piece in enumerate(self._source.pieces(scan)):
            self._sizes.append(piece.size)
            yield Piece(partial(self._decode_and_save, piece, number), piece.size)
        self._finished = not scan.stop.is_set()
        self.size = sum(self._sizes) or None

    def _decode_and_save(self, piece: Piece, number: int) -> Rows:
        rows = piece.decode()
        self._decoded[number] = self._store.save(rows.frame), rows.skipped.copy()
        return rows

    def _replay(self, scan: Scan) -> Iterator[Piece]:
        if not self._finished or len(self._decoded) < len(self._sizes):
            raise DataError(f"{self.name} cannot be read again, because the first reading stopped early")
        start = 0
        for number, size in enumerate(self._sizes):
            stored, skipped = self._decoded[number]
            yield Piece(partial(self._load, stored, skipped, scan, start), size)
            start += stored.height

    def _load(self, stored: Stored, skipped: Counter[str], scan: Scan, start: int) -> Rows:
        whole = self._store.load(stored)
        frame = frame_of({name: whole.get_column(name) for name in scan.columns}, stored.height)
        return Rows(frame, lambda row: f"{self.name}, record {start + row + 1}", skipped.copy())
