"""Decode the pieces of one scan on several threads, and hand over their results in order."""

import time
from collections.abc import Callable, Iterator
from functools import partial
from queue import Empty, SimpleQueue
from threading import Condition, Event, Semaphore
from typing import Generic, NamedTuple, TypeVar

from sql_stream.errors import LimitError
from sql_stream.executor.batches.split_batches import work_in_parts
from sql_stream.executor.scan.threads import GRACE_SECONDS, TICK_SECONDS, Busy, Task
from sql_stream.memory_guard import explain_refusal
from sql_stream.sources.row_filter import RowFilter
from sql_stream.sources.source import Piece, Rows, Scan, Source

T = TypeVar("T")
_PIECES_AHEAD_PER_LANE = 2
# A lane waits once the results that it has finished, and nobody has taken, hold this much.
_BYTES_AHEAD_PER_LANE = 16 << 20
# The memory guard ends with the statement, so nothing would stop a lane that outlived it from growing.
_SECONDS_TO_END_AT_A_LIMIT = 10.0
_READING_ADVICE = "use fewer --threads, or write the data with smaller records, pages or batches"


class Position(NamedTuple):
    """Where a batch stands in a scan, which is the same on every run."""

    lane: int
    piece: int
    batch: int


# One piece's results, each with its size in bytes. Then comes None, or the exception that ended the piece.
_Outbox = SimpleQueue[tuple[T, int] | BaseException | None]


class Lanes(Generic[T]):
    """Piece i is dealt to lane i mod n, so that a run repeats."""

    def __init__(
        self,
        source: Source,
        columns: list[str],
        row_filter: RowFilter | None,
        lanes: int,
        work: Callable[[Position, Rows], tuple[T, int]],
        changes_states: bool = False,
    ) -> None:
        """`work` gives its result for a batch, and about how many bytes that result keeps alive."""
        self.finished = False
        self._changes_states = changes_states
        self._name, self._work = source.name, work
        self._stop, self._stop_source = Event(), Event()
        self._room_for_pieces = Semaphore(_PIECES_AHEAD_PER_LANE * lanes)
        self._held_bytes, self._bytes_taken = [0] * lanes, Condition()
        self._outboxes: SimpleQueue[tuple[int, _Outbox[T]] | None] = SimpleQueue()
        self._current: tuple[int, _Outbox[T]] | None = None
        self._inboxes: list[SimpleQueue[tuple[int, Piece, _Outbox[T]] | None]] = [SimpleQueue() for _ in range(lanes)]
        self._workers = [Task(partial(self._serve, lane)) for lane in range(lanes)]
        self._reader = Task(partial(self._deal, source, Scan(columns, self._stop_source, row_filter)))

    def poll(self, timeout: float = TICK_SECONDS) -> T | None:
        """The next result; or None, if it takes longer, a piece has ended, or the scan has `finished`."""
        try:
            self._current = self._current or self._outboxes.get(timeout=timeout)
            if self._current is None:
                self._reader.result()
                self.finished = True
                return None
            lane, outbox = self._current
            outcome = outbox.get(timeout=timeout)
        except Empty:
            return None
        if isinstance(outcome, BaseException):
            raise outcome
        if outcome is None:
            self._current = None
            self._room_for_pieces.release()
            return None
        with self._bytes_taken:
            self._held_bytes[lane] -= outcome[1]
            self._bytes_taken.notify_all()
        return outcome[0]

    def wait_for_each(self, stop: Event) -> Iterator[T]:
        """All the results. Raises InterruptedError once `stop` is set."""
        while not self.finished:
            if stop.is_set():
                raise InterruptedError
            if (result := self.poll()) is not None:
                yield result

    def stop_source(self) -> None:
        """Have the source end with what it has read. Those results can still be polled."""
        self._stop_source.set()

    def __enter__(self) -> "Lanes[T]":
        return self

    def __exit__(self, kind: object, error: object, traceback: object) -> None:
        self._stop.set()
        self._stop_source.set()
        self._room_for_pieces.release()
        with self._bytes_taken:
            self._bytes_taken.notify_all()
        for inbox in self._inboxes:
            inbox.put(None)
        if isinstance(error, LimitError):
            _await_tasks(self._workers, _SECONDS_TO_END_AT_A_LIMIT)
        ended = _await_tasks([*self._workers, self._reader], GRACE_SECONDS)
        if self._changes_states and not all(ended[:-1]) and isinstance(error, KeyboardInterrupt):
            raise Busy from None

    def _deal(self, source: Source, scan: Scan) -> None:
        try:
            for number, piece in enumerate(source.pieces(scan)):
                lane = number % len(self._inboxes)
                outbox: _Outbox[T] = SimpleQueue()
                self._inboxes[lane].put((number, piece, outbox))
                self._outboxes.put((lane, outbox))
                del piece
                self._room_for_pieces.acquire()
                if self._stop.is_set():
                    break
        finally:
            self._outboxes.put(None)

    def _serve(self, lane: int) -> None:
        while (task := self._inboxes[lane].get()) and not self._stop.is_set():
            number, piece, outbox = task
            try:
                self._decode(lane, number, piece(), outbox)
                outbox.put(None)
            except BaseException as error:
                outbox.put(explain_refusal(error, f"reading {self._name}", _READING_ADVICE))
            del task, piece

    def _decode(self, lane: int, number: int, batches: Iterator[Rows], outbox: _Outbox[T]) -> None:
        batch = 0

        def work(rows: Rows) -> tuple[T, int]:
            return self._work(Position(lane, number, batch), rows)

        for outcome in (each for rows in batches for each in work_in_parts(rows, work)):
            batch += 1
            with self._bytes_taken:
                self._held_bytes[lane] += outcome[1]
                outbox.put(outcome)
                while self._held_bytes[lane] > _BYTES_AHEAD_PER_LANE and not self._stop.is_set():
                    self._bytes_taken.wait()
            if self._stop.is_set():
                return


def _await_tasks(tasks: list[Task[None]], seconds: float) -> list[bool]:
    """Whether each has ended in time."""
    deadline = time.monotonic() + seconds
    return [task.wait(max(deadline - time.monotonic(), 0)) for task in tasks]


def decoding_lanes(source: Source, columns: list[str], lanes: int) -> Lanes[Rows]:
    """A scan that only decodes."""
    return Lanes(source, columns, None, lanes, lambda position, rows: (rows, rows.frame.held_bytes))
