"""Work on other threads, so that the calling one stays free for Ctrl-C and for progress.

Unlike those of concurrent.futures they are daemons: one that is stuck on a pipe must not keep the process alive.
"""

import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from queue import Empty, SimpleQueue
from threading import Event, Semaphore, Thread
from typing import Any, Generic, TypeVar

from sql_stream.sources.source import Piece, Rows, Scan, Source

T = TypeVar("T")
TICK_SECONDS = 0.1
_GRACE_SECONDS = 0.4
_PIECES_AHEAD_PER_LANE = 2


class Busy(KeyboardInterrupt):
    """Ctrl-C came during work that would not end soon, so what it was changing cannot be read."""


def in_background(work: Callable[[], T]) -> Future[T]:
    future: Future[T] = Future()
    Thread(target=_settle, args=(future, work), daemon=True).start()
    return future


def shielded(work: Callable[[], T], tick: Callable[[], None] = lambda: None) -> T:
    """Do work that Ctrl-C must neither cut in half nor wait long for."""
    future = in_background(work)
    try:
        while not wait([future], TICK_SECONDS).done:
            tick()
    except KeyboardInterrupt:
        if not wait([future], _GRACE_SECONDS).done:
            raise Busy from None
        raise
    return future.result()


class Lanes(Generic[T]):
    """One scan. Piece i is dealt to lane i mod n, so that a run repeats, and the results come back in order."""

    def __init__(self, source: Source, columns: list[str], lanes: int, work: Callable[[int, int, Piece], T]) -> None:
        """`work` is given the lane, the piece's number and the piece."""
        self._work = work
        self._stop = Event()
        self._room = Semaphore(_PIECES_AHEAD_PER_LANE * lanes)
        self._results: SimpleQueue[Future[T] | None] = SimpleQueue()
        self._waiting: Future[T] | None = None
        self._inboxes: list[SimpleQueue[tuple[Future[T], int, Piece] | None]] = [SimpleQueue() for _ in range(lanes)]
        self._workers = [in_background(lambda lane=lane: self._serve(lane)) for lane in range(lanes)]  # type: ignore[misc]
        self._reader = in_background(lambda: self._deal(source.pieces(Scan(columns, self._stop))))
        self.finished = False

    def poll(self, timeout: float = TICK_SECONDS) -> T | None:
        """The next result; or None, if it takes longer or the scan has `finished`."""
        if self._waiting is None:
            try:
                self._waiting = self._results.get(timeout=timeout)
            except Empty:
                return None
            if self._waiting is None:
                self._reader.result()
                self.finished = True
                return None
        if not wait([self._waiting], timeout).done:
            return None
        done, self._waiting = self._waiting, None
        self._room.release()
        return done.result()

    def __enter__(self) -> "Lanes[T]":
        return self

    def __exit__(self, kind: object, error: object, traceback: object) -> None:
        self._stop.set()
        self._room.release()
        for inbox in self._inboxes:
            inbox.put(None)
        deadline = time.monotonic() + _GRACE_SECONDS
        busy = wait(self._workers, _GRACE_SECONDS).not_done
        wait([self._reader], max(deadline - time.monotonic(), 0))
        if busy and isinstance(error, KeyboardInterrupt):
            raise Busy from None

    def _deal(self, pieces: Iterator[Piece]) -> None:
        try:
            for number, piece in enumerate(pieces):
                future: Future[T] = Future()
                self._inboxes[number % len(self._inboxes)].put((future, number, piece))
                self._results.put(future)
                self._room.acquire()
                if self._stop.is_set():
                    break
        finally:
            self._results.put(None)

    def _serve(self, lane: int) -> None:
        while (task := self._inboxes[lane].get()) and not self._stop.is_set():
            _settle(task[0], self._work, lane, *task[1:])
            del task


def decoding_lanes(source: Source, columns: list[str], lanes: int) -> Lanes[tuple[Rows, int]]:
    """A scan that only decodes, giving each piece's rows and size."""
    return Lanes(source, columns, lanes, lambda lane, number, piece: (piece.decode(), piece.size))


def _settle(future: Future[T], work: Callable[..., T], *arguments: Any) -> None:
    try:
        future.set_result(work(*arguments))
    except BaseException as error:
        future.set_exception(error)
