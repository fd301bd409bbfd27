"""Turn a plan into a result, or into a source for an outer query."""

from collections.abc import Iterator
from functools import partial

from sql_stream.answer_columns import PARTS, BoundedColumn, part_column
from sql_stream.columns import Column, Frame
from sql_stream.executor.answers.sketch_answers import values_of
from sql_stream.executor.groups.exact_aggregates import AGGREGATES
from sql_stream.executor.passes import Passes
from sql_stream.executor.scan.reporting import Reporter
from sql_stream.plan.query_plan import AggregatePlan, RowPlan
from sql_stream.result import Block, Cells, Result
from sql_stream.schema import Field, Type
from sql_stream.settings import Settings
from sql_stream.sources.source import MOST_BATCH_ROWS, Piece, Rows, Scan, Source, Step, split_batch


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
    elif (plan.live or plan.last) and isinstance(plan.source, Source):
        from sql_stream.executor.live.live_query import Live

        yield from Live(plan, plan.source, settings, reporter).blocks()
    else:
        yield from Passes(plan, settings, reporter).blocks()


class Subquery(Source):
    """The answer of a query that aggregates, sorts or limits. A sketch in it gives a column of estimates."""

    name = "the subquery"

    def __init__(self, plan: AggregatePlan | RowPlan, settings: Settings) -> None:
        self.plan, self._settings = plan, settings
        self._notes: list[str] = []
        # Set if the query reads it in several places. The first reading then keeps the answer for the others.
        self.is_shared = False
        self._kept: list[Block] = []
        self.columns = [Field(each.name, each.type, each.aggregated or bool(each.method)) for each in plan.columns]
        # Spooling the answer is cheaper than working it out again.
        self.rereadable = False
        self.makes_own_passes = isinstance(plan, AggregatePlan) and not (plan.live or plan.last)
        self.estimated = frozenset(column.name for column in plan.columns if column.method or column.estimated)
        if isinstance(plan, RowPlan):
            self.decisions, order = plan.source.decisions, plan.order
        else:
            estimates, order = plan.finishing.estimates, plan.finishing.order
            self.decisions = estimates.pass_on_decisions(grouped=bool(plan.aggregation.keys)) if estimates else ()
        if order.cuts:
            self.decisions = tuple(decision.uncountable() for decision in self.decisions)

    def pieces(self, scan: Scan) -> Iterator[Piece]:
        for block in self._kept or self._work_out(scan):
            columns: dict[str, Column] = {}
            for column, values in zip(self.columns, block.columns, strict=True):
                if column.name in scan.columns:
                    columns[column.name] = _plain_values(values, column.type)
                if any(part_column(column.name, part) in scan.columns for part in PARTS):
                    parts = _interval_parts(values, column.type).columns
                    columns |= {part_column(column.name, part): each for part, each in parts.items()}
            rows = Rows(Frame(columns, len(block)), lambda row: self.name)
            yield partial(split_batch, rows, 1 + len(block) // MOST_BATCH_ROWS)

    def describe_step(self) -> Step:
        work, source, grows = _describe_work(self.plan), self.plan.source, _grows_with_data(self.plan)
        work += " (worked out once)" * self.is_shared
        if isinstance(source, Source):
            return Step(work, {"": source}, grows)
        return Step(f"{work} over saved sketches", grows=grows)

    def notes(self) -> list[str]:
        return self._notes

    def _work_out(self, scan: Scan) -> Iterator[Block]:
        kept = []
        for block in _read_until_stopped(result_of(self.plan, self._settings, self._notes), scan):
            kept += [block] * self.is_shared
            yield block
        self._kept = kept


def _describe_work(plan: AggregatePlan | RowPlan) -> str:
    if isinstance(plan, RowPlan):
        return "ORDER BY" if plan.order.keys else "LIMIT"
    calls = [call.text + (f" by {call.sketch.plugin.method}" if call.sketch else "") for call in plan.finishing.calls]
    grouping = "DISTINCT" if plan.aggregation.distinct_for else "GROUP BY"
    work = ", ".join(calls or [grouping]) + (f" in {plan.passes} passes" if plan.passes > 1 else "")
    steps, subtotals = plan.finishing.steps, plan.aggregation.subtotals
    merging = [f"a merge into {len(subtotals.sets):,} grouping sets"] if subtotals else []
    return " over ".join([*(steps.describe() if steps else ()), *merging, work])


def _grows_with_data(plan: AggregatePlan | RowPlan) -> bool:
    if isinstance(plan, RowPlan):
        return bool(plan.order.keys) and plan.order.end is None
    return bool(plan.aggregation.keys) or any(
        call.sketch.plan.grows if call.sketch else not AGGREGATES[call.function].bytes_per_group
        for call in plan.finishing.calls
    )


def _read_until_stopped(result: Result, scan: Scan) -> Iterator[Block]:
    """A subquery is stopped as by Ctrl-C, so that its reader's partial answer is made from its own."""

    def stop_if_asked(progress: object) -> None:
        if scan.stop.is_set():
            raise KeyboardInterrupt

    result.on_progress = stop_if_asked
    try:
        yield from result.blocks
    except KeyboardInterrupt:
        if scan.stop.is_set():
            raise InterruptedError from None
        raise


def _plain_values(values: Column | Cells, type_: Type) -> Column:
    if isinstance(values, Column):
        return values.plain if isinstance(values, BoundedColumn) else values
    return values_of(values, type_)


def _interval_parts(values: Column | Cells, type_: Type) -> Frame:
    from sql_stream.executor.answers.estimates.cell_intervals import parts_of_cells

    if isinstance(values, Column):
        assert isinstance(values, BoundedColumn)
        return values.parts
    return parts_of_cells(values, type_)
