"""From a table of groups to a block of the answer: HAVING, ORDER BY, LIMIT and the select list."""

from collections.abc import Iterable
from dataclasses import replace
from typing import TYPE_CHECKING, cast

import numpy as np

from sql_stream.answer_columns import AnswerColumns
from sql_stream.columns import Column, Frame
from sql_stream.columns.compare import is_true
from sql_stream.errors import BadRows
from sql_stream.executor.answers.ordering import choose_rows
from sql_stream.executor.answers.sketch_answers import cells_of, values_of
from sql_stream.executor.batches.bad_rows import add_location
from sql_stream.executor.groups.exact import Exact
from sql_stream.executor.groups.group_table import GroupTable
from sql_stream.executor.groups.sketches import Sketches
from sql_stream.plan.query_plan import Finishing, call_column, key_column
from sql_stream.plugin import Integers
from sql_stream.result import Block, Cells, take_cells

if TYPE_CHECKING:
    from sql_stream.executor.answers.group_columns import GroupColumns

_MOST_NOTES_PER_CALL = 3


def finish(table: GroupTable, finishing: Finishing, notes: list[str], groups: Integers | None = None) -> Block:
    """The answer for all of a table's groups, or for some. The table can go on taking rows afterwards."""
    table.settle()
    if table.lacks_subtotals:
        from sql_stream.executor.groups.subtotal_table import SubtotalTable

        table, groups = SubtotalTable(table, groups), None
    columns: GroupColumns = _GroupColumns(table, finishing)
    groups = np.arange(len(table.groups)) if groups is None else groups
    try:
        columns, groups = _choose_groups(finishing, columns, groups)
        outputs = [
            columns.cells(output, groups)
            if isinstance(output, int)
            else output.evaluate(columns.frame(output.columns(), groups))
            for output in finishing.outputs
        ]
    except BadRows as error:
        error.column = None
        raise add_location(error, lambda row: "in the result") from None
    notes += [note for note in columns.notes(groups) if note not in notes]
    return Block(outputs)


def _choose_groups(finishing: Finishing, columns: "GroupColumns", groups: Integers) -> tuple["GroupColumns", Integers]:
    """The rows of the answer in order, and the columns in which to look them up."""
    estimates = finishing.estimates
    if estimates:
        from sql_stream.executor.answers.estimates import bounded_groups

        columns = bounded_groups.BoundedGroups(columns, finishing.calls, estimates)
        if estimates.having:
            bounded_groups.judge_groups(*estimates.having, columns, groups)
    if finishing.having:
        groups = groups[is_true(finishing.having.evaluate(columns.frame(finishing.having.columns(), groups)))]
    if finishing.steps:
        from sql_stream.executor.answers.extended_groups import take_final_steps

        columns, groups = take_final_steps(finishing.steps, columns, groups, estimates)
    if estimates and estimates.order:
        bounded_groups.judge_order(*estimates.order, columns, groups)
    return columns, groups[choose_rows(finishing.order, columns.frame(finishing.order.columns(), groups))]


def as_partial(block: Block) -> Block:
    """An answer for part of the input, in which nothing may pass for exact."""

    def inexact(column: Column | Cells) -> Column | Cells:
        if isinstance(column, AnswerColumns):
            return replace(column, exact=np.zeros(len(column), bool))
        return [replace(cell, exact=False) for cell in column] if isinstance(column, list) else column

    return replace(block, columns=list(map(inexact, block.columns)), partial=True)


class _GroupColumns:
    """Keys and answers by group. A sketch is asked only for the groups that are left when it is first needed."""

    def __init__(self, table: GroupTable, finishing: Finishing) -> None:
        self._table = table
        self._calls = finishing.calls
        self._plain = {key_column(key): values for key, values in enumerate(table.groups.key_columns())}
        self._call_named = {call_column(index): index for index in range(len(self._calls))}
        self._cells: dict[int, tuple[Integers, Cells]] = {}

    def frame(self, names: Iterable[str], groups: Integers) -> Frame:
        columns = {name: self._values(name, groups) for name in names}
        return Frame(columns, len(groups))

    def cells(self, index: int, groups: Integers) -> Cells:
        call = self._calls[index]
        if index not in self._cells:
            assert call.sketch
            asked = np.sort(groups)
            self._cells[index] = (
                asked,
                cells_of(call.sketch, cast(Sketches, self._table.accumulators[call.slot]), asked),
            )
        asked, cells = self._cells[index]
        return take_cells(cells, np.searchsorted(asked, groups))

    def notes(self, groups: Integers) -> list[str]:
        notes = []
        for index in self._cells:
            cells = self.cells(index, groups)
            each = [cell.note for cell in cells] if isinstance(cells, list) else cells.notes
            own = [] if each is None else list(dict.fromkeys(filter(None, each)))
            if len(own) > _MOST_NOTES_PER_CALL:
                own[_MOST_NOTES_PER_CALL:] = [f"and {len(own) - _MOST_NOTES_PER_CALL:,} more notes for other groups"]
            notes += [f"{self._calls[index].text}: {note}" for note in own]
        return notes

    def _values(self, name: str, groups: Integers) -> Column:
        if name not in self._plain:
            index = self._call_named[name]
            call = self._calls[index]
            if call.sketch:
                return values_of(self.cells(index, groups), call.type)
            self._plain[name] = cast(Exact, self._table.accumulators[call.slot]).values(len(self._table.groups))
        return self._plain[name].take(groups)
