"""Parquet and Arrow files, with the flat columns of CSV and real types.

A file states its types once, but the last row of a result may still widen a column. So the rows wait in a temporary
file until all have been seen, and then stream through Polars' writer.
"""

from __future__ import annotations

import tempfile
from abc import abstractmethod
from collections.abc import Callable, Iterator
from io import RawIOBase
from threading import Lock
from typing import Any

from sql_stream.atomic_file import explaining_failure
from sql_stream.columns.polars_bridge import pl, reporting_errors, stream_frames, to_ipc
from sql_stream.output.formats.writer import Writer
from sql_stream.output.frames.flat_frame import FlatSchema
from sql_stream.output.terminal import Style
from sql_stream.result import Block, OutputColumn

# Polars holds a few row groups or record batches at once, so these bound its memory.
_GROUP_ROWS, _GROUP_BYTES = 1 << 17, 8 << 20


class TypedWriter(Writer):
    def __init__(self, columns: list[OutputColumn], style: Style) -> None:
        super().__init__(columns, style)
        self._schema = FlatSchema(columns)
        self._place = f"a temporary file in {tempfile.gettempdir()}"
        with explaining_failure(self._place):
            self._spool = tempfile.TemporaryFile()  # noqa: SIM115
        self._part_sizes: list[int] = []
        self._group_rows = _GROUP_ROWS
        self._recent_rows = self._recent_bytes = 0

    def rows(self, block: Block) -> bytes:
        with reporting_errors(), explaining_failure(self._place):
            frame = self._schema.observe(block)
            self._part_sizes.append(self._spool.write(to_ipc(frame)))
            self._spool.flush()
        self._fit_groups(frame.height, self._part_sizes[-1])
        return b""

    def finish(self, write: Callable[[bytes], None]) -> None:
        self.notes += self._schema.list_notes()
        with self._spool, _SinkFile(write) as file, reporting_errors():
            frames = stream_frames(self._read_back, self._schema.empty_frame().schema)
            try:
                self.sink(frames, file, self._group_rows)
            except Exception as error:
                raise file.failure or error from None

    def close(self) -> None:
        self._spool.close()

    @abstractmethod
    def sink(self, frames: pl.LazyFrame, file: Any, group_rows: int) -> None: ...

    def _fit_groups(self, rows: int, size: int) -> None:
        """A group has few enough rows to stay small where the rows are widest."""
        self._recent_rows += rows
        self._recent_bytes += size
        if self._recent_bytes >= _GROUP_BYTES:
            self._group_rows = min(self._group_rows, max(self._recent_rows * _GROUP_BYTES // self._recent_bytes, 1))
            self._recent_rows = self._recent_bytes = 0

    def _read_back(self) -> Iterator[pl.DataFrame]:
        self._spool.seek(0)
        for size in self._part_sizes:
            yield self._schema.convert(pl.read_ipc_stream(self._spool.read(size)))


class ParquetWriter(TypedWriter):
    codec: Any = "zstd"

    def sink(self, frames: pl.LazyFrame, file: Any, group_rows: int) -> None:
        frames.sink_parquet(file, compression=self.codec, row_group_size=group_rows)


class ArrowWriter(TypedWriter):
    def sink(self, frames: pl.LazyFrame, file: Any, group_rows: int) -> None:
        # Many readers do not know string views yet.
        frames.sink_ipc(file, compat_level=pl.CompatLevel.oldest(), record_batch_size=group_rows)


class _SinkFile(RawIOBase):
    """The file that Polars writes to, from threads of its own, which may still be running just after Ctrl-C."""

    def __init__(self, write: Callable[[bytes], None]) -> None:
        self._write = write
        self._lock = Lock()
        # Polars would turn it into an error of its own.
        self.failure: Exception | None = None

    def write(self, data: Any) -> int:
        with self._lock:
            try:
                if not self.closed:
                    self._write(bytes(data))
            except Exception as error:
                self.failure = error
                raise
        return len(data)

    def close(self) -> None:
        with self._lock:
            super().close()
