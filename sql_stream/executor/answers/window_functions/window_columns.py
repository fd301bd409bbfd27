"""Compute all the window functions of a query, with one sort for each sorting."""

from sql_stream.answer_columns import PARTS, part_column
from sql_stream.columns import Column, Frame, dtypes
from sql_stream.doubt import Doubt
from sql_stream.executor.answers.window_functions.partitions import SortedRows
from sql_stream.executor.answers.window_functions.window_values import compute_values
from sql_stream.expressions import Constant
from sql_stream.plan.window_plan import ANSWER, PARTITION, Sorting, WindowFunction


def compute_windows(
    functions: list[WindowFunction], inputs: Frame, doubt: Doubt, notes: list[str]
) -> dict[str, Column]:
    """A column for each function, and the parts of its intervals if it is estimated. `doubt` is that of the rows."""
    by_sorting: dict[Sorting, list[WindowFunction]] = {}
    for function in functions:
        by_sorting.setdefault(function.sorting, []).append(function)
    columns: dict[str, Column] = {}
    for sorting, sharing in by_sorting.items():
        rows = SortedRows(sorting, inputs) if inputs.height else None
        for function in sharing:
            columns |= _compute_columns(function, rows, doubt, notes) if rows else _make_empty_columns(function)
    return columns


def _compute_columns(function: WindowFunction, rows: SortedRows, doubt: Doubt, notes: list[str]) -> dict[str, Column]:
    frame = rows.take(function.list_inputs())
    if function.aggregate:
        partition = rows.partitions.number
        by_partition = function.aggregate(Frame(frame.columns | {PARTITION: Column.of(partition)}, frame.height), notes)
        frame.columns |= by_partition.take(partition).columns
    else:
        frame.columns[ANSWER] = compute_values(function, rows, frame)
    columns = {function.column: frame[ANSWER]}
    if function.estimated:
        from sql_stream.executor.answers.window_functions.window_bounds import WindowBounds

        parts = WindowBounds(function, rows, frame).find_parts(doubt, notes)
        columns |= {part_column(function.column, part): parts[part] for part in PARTS}
    return {name: rows.restore(column) for name, column in columns.items()}


def _make_empty_columns(function: WindowFunction) -> dict[str, Column]:
    values = Constant(None, function.type).column.take(slice(0))
    parts = [values, values, Column.nulls(0, dtypes.BOOLEAN), Column.nulls(0, dtypes.FLOAT64)]
    return {function.column: values} | {
        part_column(function.column, name): each for name, each in zip(PARTS, parts, strict=True)
    }
