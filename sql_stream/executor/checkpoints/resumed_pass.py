"""One pass over what is new, into the states of a checkpoint."""

from sql_stream.executor.checkpoints.checkpoint import Checkpoint
from sql_stream.executor.groups.group_table import GroupTable
from sql_stream.executor.passes import Passes
from sql_stream.executor.scan.reporting import Reporter
from sql_stream.executor.scan.threads import run_shielded
from sql_stream.plan.query_plan import AggregatePlan
from sql_stream.settings import Settings


class ResumedPass(Passes):
    """A run that fails or is stopped saves nothing, so the next one reads the same rows."""

    def __init__(self, plan: AggregatePlan, settings: Settings, reporter: Reporter, checkpoint: Checkpoint) -> None:
        super().__init__(plan, settings, reporter)
        self._checkpoint = checkpoint

    def fill(self) -> GroupTable:
        table, checkpoint = super().fill(), self._checkpoint
        assert checkpoint.source
        position = checkpoint.source.end_position()
        run_shielded(lambda: checkpoint.save(table, self._reporter.statistics.rows_read, position))
        return table

    def _first_table(self) -> GroupTable:
        table = super()._first_table()
        self._checkpoint.load(table)
        return table
