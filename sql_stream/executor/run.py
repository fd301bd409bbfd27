"""Turn a plan into a result, or into a source for an outer query."""

from collections.abc import Iterator
from functools import partial

from sql_stream.columns import Column, Frame
from sql_stream.executor.answers.sketch_answers import values_of
from sql_stream.executor.passes import Passes
from sql_stream.executor.scan.reporting import Reporter
from sql_stream.plan.query_plan import AggregatePlan, RowPlan
from sql_stream.result import Block, Result
from sql_stream.schema import Field
from sql_stream.settings import Settings
from sql_stream.sources.source import Piece, Rows, Scan, Source


def result_of(plan: AggregatePlan | RowPlan, settings: Settings, notes: list[str]) -> Result:
    cumulative = isinstance(plan, AggregatePlan) and plan.live and not plan.aggregation.window
    result = Result(plan.columns, [], live=plan.live, cumulative=cumulative, notes=notes)
    result.blocks = blocks_of(plan, settings, result)
    return result


def blocks_of(plan: AggregatePlan | RowPlan, settings: Settings, result: Result) -> Iterator[Block]:
    reporter = Reporter(result)
    if isinstance(plan, RowPlan):
        from sql_stream.executor.row_query import row_blocks

        yield from row_blocks(plan, settings, reporter)
    elif plan.live and isinstance(plan.source, Source):
        from sql_stream.executor.live import Live

        yield from Live(plan, plan.source, settings, reporter).blocks()
    else:
        yield from Passes(plan, settings, reporter).blocks()


class Subquery(Source):
    """The answer of a query that aggregates, sorts or limits. A sketch in it stands for its value."""

    name = "the subquery"

    def __init__(self, plan: AggregatePlan | RowPlan, settings: Settings) -> None:
        self.plan, self._settings = plan, settings
        self._notes: list[str] = []
        self.columns = [Field(column.name, column.type) for column in plan.columns]
        # Spooling the answer is cheaper than working it out again.
        self.rereadable = False

    def pieces(self, scan: Scan) -> Iterator[Piece]:
        def stop_if_asked(progress: object) -> None:
            if scan.stop.is_set():
                raise InterruptedError

        result = result_of(self.plan, self._settings, self._notes)
        result.on_progress = stop_if_asked
        for block in result.blocks:
            columns = {
                column.name: values if isinstance(values, Column) else values_of(values, column.type)
                for column, values in zip(self.columns, block.columns, strict=True)
                if column.name in scan.columns
            }
            frame = Frame(columns, len(block))
            yield partial(iter, [Rows(frame, lambda row: self.name)])

    def notes(self) -> list[str]:
        return self._notes
