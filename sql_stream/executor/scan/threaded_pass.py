"""One pass over a source, on this machine's threads."""

from contextlib import suppress
from functools import partial
from threading import Lock

from sql_stream.errors import DataError
from sql_stream.executor.batches.prepare import Prepared, prepare
from sql_stream.executor.groups.group_table import GroupTable
from sql_stream.executor.scan.lanes import Lanes, Position
from sql_stream.executor.scan.reporting import Reporter
from sql_stream.executor.scan.threads import Busy, run_shielded, start_grace
from sql_stream.expressions.text_sizes import measure_text_made
from sql_stream.memory_guard import explain_refusal, needing_memory
from sql_stream.settings import Settings
from sql_stream.sources.source import Rows, Source

# A batch's rows and bytes, and the batch itself if it has still to be counted.
_Outcome = tuple[int, int, Prepared | None]


class ThreadedPass:
    """Threads decode pieces side by side. Each fills its own table, or else one table takes the pieces in order."""

    def __init__(self, start: GroupTable, source: Source, settings: Settings, table_per_thread: bool) -> None:
        self._columns = start.aggregation.columns(start.active)
        self._lanes = settings.count_lanes(source.measure_pieces(self._columns))
        # A later pass may be sized by what an earlier one found, which the planner could not know.
        table_per_thread = table_per_thread and start.size() * self._lanes <= settings.memory
        self._source, self._settings, self._table_per_thread = source, settings, table_per_thread
        # A first pass may start from a checkpoint's rows, which only one table must hold.
        new_table = start.clone if start.pass_number > 1 else partial(GroupTable, start.aggregation)
        self._tables = [start, *(new_table() for _ in range(self._lanes - 1 if table_per_thread else 0))]
        self._locks = [Lock() for _ in self._tables]
        self._sizes = [table.size() for table in self._tables]
        self.peak_bytes = sum(self._sizes)

    def run(self, reporter: Reporter) -> GroupTable:
        row_filter = self._tables[0].aggregation.row_filter
        with Lanes(self._source, self._columns, row_filter, self._lanes, self._work, changes_states=True) as lanes:
            try:
                while not lanes.finished:
                    self._take_outcome(lanes, reporter)
                    reporter.tick()
            except KeyboardInterrupt as interrupt:
                if self._source.size is None and not isinstance(interrupt, Busy):
                    self._count_rows_already_read(lanes, reporter)
                raise
        return run_shielded(self.merged)

    def _take_outcome(self, lanes: Lanes[_Outcome], reporter: Reporter) -> None:
        if outcome := lanes.poll():
            rows, size, prepared = outcome
            if prepared:
                run_shielded(lambda: self._update(0, prepared))
            reporter.advance(rows, size)

    def _count_rows_already_read(self, lanes: Lanes[_Outcome], reporter: Reporter) -> None:
        """After Ctrl-C, count the rows of a pipe that have not filled a piece yet. On a slow pipe, that is all."""
        lanes.stop_source()
        has_time_left = start_grace()
        # A subquery ends by raising InterruptedError, and Ctrl-C may have cut the pipe's writer off in mid-record.
        with suppress(InterruptedError, DataError):
            while not lanes.finished and has_time_left():
                self._take_outcome(lanes, reporter)
            if not lanes.finished:
                reporter.notes.append("some rows that had come may not be counted, as the query was stopped first")

    def merged(self) -> GroupTable:
        """All that the threads saw, once they have stopped."""
        while len(self._tables) > 1:
            with needing_memory(*self._tables[0].describe_largest_holder()):
                self._tables[0].absorb(self._tables.pop(1))
        return self._tables[0]

    def snapshot(self) -> GroupTable:
        """A copy of what has been seen so far."""
        copies = []
        for table, lock in zip(self._tables, self._locks, strict=False):
            with lock:
                copies.append(table.clone())
        for other in copies[1:]:
            copies[0].absorb(other)
        return copies[0]

    def _work(self, position: Position, rows: Rows) -> tuple[_Outcome, int]:
        start = self._tables[0]
        entropy = (start.aggregation.seed, start.pass_number, position.piece, position.batch)
        prepared = prepare(start.aggregation, start.active, rows, entropy)
        if not self._table_per_thread:
            return (rows.count, rows.size, prepared), rows.frame.held_bytes + measure_text_made()
        self._update(position.lane, prepared)
        return (rows.count, rows.size, None), 0

    def _update(self, lane: int, prepared: Prepared) -> None:
        with self._locks[lane]:
            try:
                self._tables[lane].update(prepared)
            except MemoryError as error:
                raise explain_refusal(error, *self._tables[lane].describe_largest_holder()) from None
            self._sizes[lane] = self._tables[lane].size()
            self.peak_bytes = max(self.peak_bytes, sum(self._sizes))
            self._tables[lane].check_memory(sum(self._sizes), self._settings.memory)
