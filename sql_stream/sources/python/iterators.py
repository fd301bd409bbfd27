"""Python objects that give their rows only once: iterators and some Arrow streams."""

from __future__ import annotations

import time
from collections.abc import Iterator, Mapping
from itertools import islice
from queue import Empty, Queue
from threading import Event, Lock, Thread
from typing import Any

from sql_stream.columns.polars_bridge import pl, to_ipc
from sql_stream.errors import DataError
from sql_stream.sources.transport.pipe import MOMENT
from sql_stream.sources.transport.spool import ChunkStore

BATCH_ROWS = 1 << 16
_END = object()


def is_one_shot(data: object) -> bool:
    return isinstance(data, Iterator) or (hasattr(data, "__arrow_c_stream__") and not hasattr(data, "__len__"))


class OneShot:
    """The first batch stays in memory. Later ones go to disk if `keep` is set, and otherwise cannot be read again."""

    name = "the iterator"

    def __init__(self, data: Any, cap: int) -> None:
        self.keep = False
        # Whether dicts are yet to come, which may have keys that the first batch lacks.
        self.open_ended = False
        self._data = data
        self._store = ChunkStore(self.name, cap)
        self._batches: Iterator[pl.DataFrame | None] | None = None
        self._head: pl.DataFrame | None = None
        self._stored: list[range] = []
        self._spent = False
        self._lock = Lock()
        self._closed = Event()

    @property
    def rereadable(self) -> bool:
        return self.keep and not self._spent

    def head(self, live: bool) -> pl.DataFrame:
        if self._head is None:
            self._batches = self._batches or self._start(live)
            self._head = next((frame for frame in self._batches if frame is not None), pl.DataFrame())
        return self._head

    def frames(self, stop: Event) -> Iterator[pl.DataFrame]:
        if self._spent:
            raise DataError(f"{self.name} has already been read, and was not kept", hint="make a list of it first")
        yield self.head(live=False)
        yield from (pl.read_ipc_stream(self._store.load(place)) for place in list(self._stored))
        while self._batches and not stop.is_set():
            with self._lock:
                # Spent until the batch is safely on disk: an iterator that raises has lost its place too.
                whole, self._spent = not self._spent, True
                frame = next(self._batches, _END)
                if isinstance(frame, pl.DataFrame) and whole and self.keep:
                    self._stored.append(self._store.save(to_ipc(frame)))
                self._spent = not whole or (isinstance(frame, pl.DataFrame) and not self.keep)
            if frame is _END:
                return
            if isinstance(frame, pl.DataFrame):
                yield frame

    def close(self) -> None:
        self._spent = True
        self._closed.set()
        self._store.close()

    def _start(self, live: bool) -> Iterator[pl.DataFrame | None]:
        """Yields None whenever no batch is ready, so that the caller can check whether to stop."""
        from sql_stream.sources.python import python_data

        if hasattr(self._data, "__arrow_c_stream__"):
            yield from python_data.arrow_frames(self._data)
            return
        for batch in self._as_they_come(self._data) if live else _in_full_batches(self._data):
            if batch and isinstance(batch[0], Mapping) and (live or len(batch) >= BATCH_ROWS):
                self.open_ended = True
            if batch and _is_batch(batch[0]):
                yield from map(python_data.to_frame, batch)
            else:
                yield python_data.from_records(batch) if batch else None

    def _as_they_come(self, items: Iterator[Any]) -> Iterator[list[Any]]:
        """An iterator may block for ever, so it runs on a thread of its own."""
        queue: Queue[Any] = Queue(BATCH_ROWS)
        failures: list[BaseException] = []

        def pump() -> None:
            try:
                for item in items:
                    queue.put(item)
                    if self._closed.is_set():
                        return
            except Exception as error:
                failures.append(error)
            queue.put(_END)

        Thread(target=pump, daemon=True).start()
        while True:
            batch: list[Any] = []
            deadline = time.monotonic() + MOMENT
            while len(batch) < BATCH_ROWS and (wait := deadline - time.monotonic()) > 0:
                try:
                    item = queue.get(timeout=wait)
                except Empty:
                    break
                if item is _END:
                    yield batch
                    if failures:
                        raise failures[0]
                    return
                batch.append(item)
            yield batch


def _in_full_batches(items: Iterator[Any]) -> Iterator[list[Any]]:
    for first in items:
        batch = [first]
        while not _is_batch(first) and len(batch) < BATCH_ROWS and (more := list(islice(items, 255))):
            batch += more
            # An empty batch lets the caller check whether to stop.
            yield []
        yield batch


def _is_batch(item: object) -> bool:
    """Whether an iterator gives whole frames, and not rows."""
    return hasattr(item, "__arrow_c_stream__") or hasattr(item, "__arrow_c_array__")
