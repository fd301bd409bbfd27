"""All that a live query remembers: one group table, and a few numbers."""

from typing import Any

import numpy as np

from sql_stream.executor.answers.finish import finish
from sql_stream.executor.batches.prepare import Prepared, prepare
from sql_stream.executor.batches.split_batches import work_in_parts
from sql_stream.executor.groups.group_table import GroupTable
from sql_stream.plan.query_plan import AggregatePlan
from sql_stream.plugin import Booleans
from sql_stream.result import Block
from sql_stream.settings import Settings
from sql_stream.sources.source import Rows


class LiveState:
    """Answers for all rows so far. Subclasses let old rows go.

    To go on in another process, fill a new state's `table` with this one's groups, and load its counters.
    """

    def __init__(self, plan: AggregatePlan, settings: Settings, notes: list[str]) -> None:
        self._plan, self._settings, self._notes = plan, settings, notes
        self.table = GroupTable(plan.aggregation)
        self.rows_taken = 0
        self._batches_taken = 0

    def list_columns(self) -> list[str]:
        """The columns that the source must give."""
        return self._plan.aggregation.columns(self.table.active)

    def take(self, rows: Rows) -> None:
        self.rows_taken += rows.frame.height
        list(work_in_parts(rows, self._count))

    def check_memory(self) -> None:
        self.table.check_memory(self.table.size(), self._settings.memory)

    def close_windows(self) -> list[Block]:
        """The final answers of the windows that have closed, which are then forgotten."""
        return []

    def answer(self) -> list[Block]:
        """The answer so far, apart from closed windows."""
        return [finish(self.table, self._plan.finishing, self._notes)]

    def save_counters(self) -> dict[str, Any]:
        """Everything but the table, as values that JSON can hold."""
        return {"rows": self.rows_taken, "batches": self._batches_taken}

    def load_counters(self, saved: dict[str, Any]) -> None:
        self.rows_taken, self._batches_taken = int(saved["rows"]), int(saved["batches"])

    def _count(self, rows: Rows) -> None:
        self.table.update(self._prepare(rows))

    def _prepare(self, rows: Rows) -> Prepared:
        aggregation = self.table.aggregation
        prepared = prepare(aggregation, self.table.active, rows, (aggregation.seed, 1, self._batches_taken))
        self._batches_taken += bool(rows.frame.height)
        return prepared

    def _keep_groups(self, kept: Booleans) -> None:
        remaining = GroupTable(self.table.aggregation)
        remaining.absorb(self.table, np.flatnonzero(kept))
        remaining.skipped, self.table = self.table.skipped, remaining
