"""Fetch the stretches that a reader is about to need, in few requests and in bounded memory."""

from bisect import bisect_right
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from threading import Lock
from typing import TypeVar

from sql_stream.sources.remote.fetching import MOST_IN_FLIGHT, Fetch
from sql_stream.sources.transport.byte_input import ByteInput

T = TypeVar("T")
U = TypeVar("U")
LARGEST_BLOCK = 4 << 20
# A usual Parquet page. With smaller blocks, a reader would step back into one that has been dropped.
_SMALLEST_BLOCK = 1 << 20
# About the most that is held of the long stretches together, unless there are so many that each gets the least.
_BUDGET = 32 << 20
# A gap this small costs less to fetch than another request does.
_LARGEST_GAP = 32 << 10


class ReadAhead:
    """Short stretches are merged with their neighbours, fetched at once, and kept.

    A long stretch is taken to be read from front to back. It is cut into blocks, of which only a few are held: the
    one being read, the one before it, and the next ones.
    """

    def __init__(self, fetch: Callable[[range], memoryview], stretches: Iterable[range]) -> None:
        wanted = sorted(filter(None, stretches), key=lambda stretch: stretch.start)
        # Long stretches share the budget, unless everything fits in it.
        is_too_much = sum(map(len, wanted)) > _BUDGET
        long_count = max(sum(len(stretch) > _SMALLEST_BLOCK for stretch in wanted if is_too_much), 1)
        self._block_size = min(max(_BUDGET // (4 * long_count), _SMALLEST_BLOCK), LARGEST_BLOCK)
        spare_blocks = max(_BUDGET // (long_count * self._block_size) - 2, 0)
        self._blocks_ahead = max(spare_blocks, 1)
        self._fetch = fetch
        self._runs = _merge_neighbours(wanted, self._block_size)
        self._held: list[dict[int, Fetch[memoryview]]] = [{} for _ in self._runs]
        self._lock = Lock()
        # Where the budget is tight, second blocks wait until the reading begins.
        self._is_waiting = not spare_blocks
        self._start_runs(spare_blocks)

    def end_of_run_at(self, offset: int) -> int:
        """How far the expected bytes go on from a place. It is the place itself if they do not cover it."""
        run = self._find_run(offset)
        return offset if run is None else self._runs[run].stop

    def read_into(self, view: memoryview, offset: int) -> int:
        """Fill as much of the view as was expected, and say how much. Where runs overlap, a read stays in one."""
        if (run := self._find_run(offset)) is None:
            return 0
        if self._is_waiting:
            self._is_waiting = False
            self._start_runs(self._blocks_ahead)
        done, count = 0, min(len(view), self._runs[run].stop - offset)
        while done < count:
            block, within = divmod(offset + done - self._runs[run].start, self._block_size)
            data = self._move_to(run, block, self._blocks_ahead).result()[within : within + count - done]
            view[done : done + len(data)] = data
            done += len(data)
        return count

    def _start_runs(self, ahead: int) -> None:
        for run in range(len(self._runs)):
            self._move_to(run, 0, ahead)

    def _find_run(self, offset: int) -> int | None:
        run = bisect_right(self._runs, offset, key=lambda each: each.start) - 1
        return run if run >= 0 and offset in self._runs[run] else None

    def _move_to(self, run: int, block: int, ahead: int) -> Fetch[memoryview]:
        size = self._block_size
        with self._lock:
            before = self._held[run]
            # A reader may step back a little, as to a Parquet dictionary, and then go on from where it was.
            held = {number: fetch for number, fetch in before.items() if -1 <= number - block <= ahead + 2}
            for number in range(block, block + 1 + ahead):
                if stretch := self._runs[run][number * size : (number + 1) * size]:
                    held[number] = before.get(number) or Fetch(partial(self._fetch, stretch))
            self._held[run] = held
            return held[block]


def _merge_neighbours(stretches: list[range], most: int) -> list[range]:
    runs: list[range] = []
    for stretch in stretches:
        if runs and stretch.start - runs[-1].stop <= _LARGEST_GAP and stretch.stop - runs[-1].start <= most:
            runs[-1] = range(runs[-1].start, max(runs[-1].stop, stretch.stop))
        elif not runs or stretch.stop > runs[-1].stop:
            runs.append(stretch)
    return runs


def start_early(items: Iterable[T], start: Callable[[T], U], measure: Callable[[T], int]) -> Iterator[U]:
    """Give `start` of each item, having called it on the next ones too, as far as the bytes that they hold allow."""
    started: deque[tuple[U, int]] = deque()
    held = 0
    for item in items:
        size = min(measure(item), _BUDGET)
        while started and (held + size > _BUDGET or len(started) >= 2 * MOST_IN_FLIGHT):
            held -= started[0][1]
            yield started.popleft()[0]
        started.append((start(item), size))
        held += size
    while started:
        yield started.popleft()[0]


def open_early(inputs: Iterable[ByteInput]) -> Iterator[ByteInput]:
    """For a scan of many objects, each of which would otherwise wait for its first answer."""
    return start_early(inputs, lambda input: input.opening(to_scan=True), lambda it: min(it.size or 0, LARGEST_BLOCK))
