"""Run an aggregate query to the end of its input, in as many passes as its states ask for."""

import time
from collections.abc import Iterator
from contextlib import ExitStack, closing
from functools import partial

from sql_stream.errors import SqlStreamError
from sql_stream.executor.answers.finish import as_partial, finish
from sql_stream.executor.groups.group_table import GroupTable
from sql_stream.executor.scan.reporting import Reporter
from sql_stream.executor.scan.threaded_pass import ThreadedPass
from sql_stream.executor.scan.threads import TICK_SECONDS, Busy, Task, run_shielded, start_grace
from sql_stream.memory_guard import needing_memory
from sql_stream.plan.query_plan import AggregatePlan, SavedSketches
from sql_stream.result import Block
from sql_stream.settings import Settings
from sql_stream.sources.source import Scan, Source

_MOST_BYTES_TO_ESTIMATE = 64 << 20
_MOST_SECONDS_TO_ESTIMATE = 0.15


class Passes:
    def __init__(self, plan: AggregatePlan, settings: Settings, reporter: Reporter) -> None:
        self._plan, self._settings, self._reporter = plan, settings, reporter
        self._first_pass: ThreadedPass | None = None
        self._table: GroupTable | None = None
        self._estimates_are_cheap = True

    def blocks(self) -> Iterator[Block]:
        try:
            table = self.fill()
        except Busy:
            raise KeyboardInterrupt from None
        except KeyboardInterrupt:
            so_far, has_time_left = Task(self._partial_answer), start_grace()
            while has_time_left() and not so_far.wait(TICK_SECONDS):
                pass
            if so_far.wait(0) and not so_far.error and (block := so_far.result()):
                yield block
            raise
        try:
            with needing_memory("the answer", "keep fewer groups with HAVING or LIMIT"):
                block = run_shielded(
                    lambda: finish(table, self._plan.finishing, self._reporter.notes), self._reporter.tick
                )
        except SqlStreamError as error:
            if isinstance(source := self._plan.source, SavedSketches):
                error.message = f"{source.name}: {error.message}"
            raise
        self._reporter.conclude()
        yield block

    def fill(self) -> GroupTable:
        """Make all the passes."""
        source = self._plan.source
        if isinstance(source, SavedSketches):
            from sql_stream.executor.saving import load_merged

            return load_merged(self._plan.aggregation, source, self._settings, self._reporter)
        with ExitStack() as resources:
            if self._plan.passes > 1 and not source.rereadable:
                from sql_stream.sources.spooled import Spooled

                source = resources.enter_context(closing(Spooled(source, self._settings.spool)))
            self._table = table = latest = self._scan(self._first_table(), source)
            if table.lacks_subtotals and self._plan.passes > 1:
                from sql_stream.executor.groups.subtotal_table import SubtotalTable

                # The candidates that a subtotal must count again are known only once its states are merged.
                self._table = table = latest = run_shielded(partial(SubtotalTable, table), self._reporter.tick)
            while latest.pass_number != self._plan.pass_limit:
                following = run_shielded(lambda latest=latest: table.next_pass(latest), self._reporter.tick)  # type: ignore[misc]
                if following is None:
                    break
                latest = self._scan(following, source)
                table.adopt(latest)
        self._reporter.conclude(source, table.skipped)
        return table

    def _first_table(self) -> GroupTable:
        return GroupTable(self._plan.aggregation)

    def _scan(self, start: GroupTable, source: Source) -> GroupTable:
        address = self._settings.cluster
        self._reporter.begin_pass(self._plan.passes, None if address else source.size, self._estimates)
        table = self._scan_on_cluster(address, start, source) if address else None
        peak = 0
        if table is None:
            scan = ThreadedPass(start, source, self._settings, self._plan.state_per_thread)
            if start.pass_number == 1:
                self._first_pass = scan
            table, peak = scan.run(self._reporter), scan.peak_bytes
        run_shielded(table.settle, self._reporter.tick)
        table.check_memory(table.size(), self._settings.memory)
        statistics = self._reporter.statistics
        statistics.sketch_bytes = max(statistics.sketch_bytes, peak, table.size())
        return table

    def _scan_on_cluster(self, address: str, start: GroupTable, source: Source) -> GroupTable | None:
        from sql_stream.executor.scan.cluster.cluster_pass import ClusterPass

        splits = source.splits(Scan(start.aggregation.columns(start.active), filter=start.aggregation.row_filter))
        if splits is not None:
            return ClusterPass(address, start, splits, self._settings).run(self._reporter)
        if start.pass_number == 1 and not _reads_only_aggregates(source):
            self._reporter.notes.append(f"{source.name} can only be read here, so the cluster was not used")
        return None

    def _partial_answer(self) -> Block | None:
        table = self._table or (self._first_pass and self._first_pass.merged())
        return as_partial(finish(table, self._plan.finishing, self._reporter.notes)) if table else None

    def _estimates(self) -> Block | None:
        scan = self._first_pass
        if not (scan and self._estimates_are_cheap and scan.peak_bytes < _MOST_BYTES_TO_ESTIMATE):
            return None
        table = self._table or run_shielded(scan.snapshot)
        started = time.monotonic()
        try:
            block = run_shielded(lambda: finish(table, self._plan.finishing, []))
        except SqlStreamError:
            # Half a stream may have no answer, as when a deletion has come before its insertion.
            return None
        self._estimates_are_cheap = time.monotonic() - started < _MOST_SECONDS_TO_ESTIMATE
        return as_partial(block)


def _reads_only_aggregates(source: Source) -> bool:
    """Whether all its rows come from aggregate subqueries. Those say themselves if they cannot use the cluster."""
    if source.makes_own_passes:
        return True
    inputs = source.describe_step().inputs.values()
    return bool(inputs) and all(map(_reads_only_aggregates, inputs))
