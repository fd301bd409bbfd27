"""Keep on disk what a pipe gave, for the passes after the first."""

from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import replace
from functools import partial

from sql_stream.columns import Frame
from sql_stream.columns.plain_parts import from_plain_parts, to_plain_parts
from sql_stream.errors import DataError
from sql_stream.saved import codec
from sql_stream.schema import Field
from sql_stream.sources.source import Piece, Rows, Scan, Source
from sql_stream.sources.transport.spool import ChunkStore


class Spooled(Source):
    """Later scans replay the first one's pieces, and may ask for the same columns or fewer, with the same filter."""

    def __init__(self, source: Source, cap: int) -> None:
        self.name, self.columns = source.name, source.columns
        self.estimated_rows, self.skips_errors = source.estimated_rows, source.skips_errors
        self.two_sided = source.two_sided
        self._source = source
        self._store = ChunkStore(source.name, cap)
        self._cleanup = ExitStack()
        self._raw = self._started = self._finished = False
        self._piece_count = 0
        # By piece: each batch without its columns, and where those are stored.
        self._decoded: dict[int, list[tuple[Rows, range]]] = {}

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
        for piece in self._source.pieces(scan):
            self._piece_count += 1
            yield partial(self._decode_and_save, piece, self._piece_count - 1)
        self._finished = not scan.stop.is_set()

    def _is_fully_recorded(self) -> bool:
        return self._finished and len(self._decoded) == self._piece_count

    def _decode_and_save(self, piece: Piece, number: int) -> Iterator[Rows]:
        batches = []
        for rows in piece():
            stored = codec.encode({name: to_plain_parts(column) for name, column in rows.frame.columns.items()})
            batches.append((replace(rows, frame=Frame({}, rows.frame.height), locate=str), self._store.save(stored)))
            yield rows
        self._decoded[number] = batches

    def _replay(self, scan: Scan) -> Iterator[Piece]:
        if not self._is_fully_recorded():
            raise DataError(f"{self.name} cannot be read again, because the first reading stopped early")
        start = 0
        for number in range(self._piece_count):
            yield partial(self._load, self._decoded[number], scan, start)
            start += sum(rows.count for rows, _ in self._decoded[number])

    @property
    def size(self) -> int | None:  # type: ignore[override]
        if self._is_fully_recorded():
            return sum(rows.size for batches in self._decoded.values() for rows, _ in batches) or None
        return self._source.size

    def _load(self, batches: list[tuple[Rows, range]], scan: Scan, start: int) -> Iterator[Rows]:
        for rows, place in batches:
            stored = codec.decode(self._store.load(place))
            frame = Frame({name: from_plain_parts(*stored[name]) for name in scan.columns}, rows.frame.height)
            yield replace(rows, frame=frame, locate=partial(self._locate, start))
            start += rows.count

    def _locate(self, start: int, row: int) -> str:
        return f"{self.name}, record {start + row + 1}"
