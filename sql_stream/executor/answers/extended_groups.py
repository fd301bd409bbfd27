"""Take the steps between HAVING and ORDER BY: window functions, QUALIFY and UNNEST."""

from collections.abc import Iterable

import numpy as np

from sql_stream.answer_columns import split_part_column
from sql_stream.columns import Column, Frame
from sql_stream.columns.compare import is_true
from sql_stream.doubt import total_doubt
from sql_stream.executor.answers.group_columns import GroupColumns
from sql_stream.executor.answers.ordering import choose_rows
from sql_stream.executor.answers.unnesting import unnest
from sql_stream.executor.answers.window_functions.window_columns import compute_windows
from sql_stream.expressions import Expr
from sql_stream.plan.estimates_plan import EstimatesPlan
from sql_stream.plan.final_steps import FinalSteps
from sql_stream.plugin import Integers
from sql_stream.result import Cells, take_cells


class ExtendedGroups:
    """Rows that each stand for a group, and have further columns. Its methods take row numbers in place of groups."""

    def __init__(self, inner: GroupColumns, groups: Integers, added: dict[str, Column], notes: list[str]) -> None:
        self._inner, self._groups, self._added, self._notes = inner, groups, added, notes

    def frame(self, names: Iterable[str], groups: Integers) -> Frame:
        own = {name: split_part_column(name)[0] in self._added for name in names}
        asked, places = np.unique(self._groups[groups], return_inverse=True)
        frame = self._inner.frame([name for name, is_own in own.items() if not is_own], asked).take(places)
        frame.columns |= {name: self._find_added(name).take(groups) for name, is_own in own.items() if is_own}
        return frame

    def cells(self, index: int, groups: Integers) -> Cells:
        asked, places = np.unique(self._groups[groups], return_inverse=True)
        return take_cells(self._inner.cells(index, asked), places)

    def notes(self, groups: Integers) -> list[str]:
        return list(dict.fromkeys(self._inner.notes(np.unique(self._groups[groups])) + self._notes))

    def _find_added(self, name: str) -> Column:
        """LOWER_BOUND may ask for the parts of a column that is certain."""
        if name in self._added:
            return self._added[name]
        whole, part = split_part_column(name)
        if part in ("lower", "upper"):
            return self._added[whole]
        return Column.of(np.full(len(self._groups), True if part == "settled" else 0.0))


def take_final_steps(
    steps: FinalSteps, columns: GroupColumns, groups: Integers, estimates: EstimatesPlan | None
) -> tuple[GroupColumns, Integers]:
    """The columns after the steps, and the rows that are left of them."""
    doubt = total_doubt(estimates.before_windows if estimates else ())
    groups = groups[choose_rows(steps.by_key, columns.frame(steps.by_key.columns(), groups))]
    notes: list[str] = []
    added = compute_windows(steps.windows.functions, _evaluate_all(steps.windows.inputs, columns, groups), doubt, notes)
    columns, rows = ExtendedGroups(columns, groups, added, notes), np.arange(len(groups))
    if steps.qualify_in_doubt:
        from sql_stream.executor.answers.estimates.bounded_groups import judge_groups

        judge_groups(*steps.qualify_in_doubt, columns, rows)
    if steps.qualify:
        rows = rows[is_true(steps.qualify.evaluate(columns.frame(steps.qualify.columns(), rows)))]
    for unnesting in steps.unnestings:
        cells = [columns.cells(answer.call, rows) for answer in unnesting.answers]
        owners, added = unnest(unnesting, _evaluate_all(unnesting.inputs, columns, rows), cells)
        # A group whose list is empty loses its row, but its notes may say why it is empty.
        dropped = np.delete(rows, owners)
        notes = columns.notes(dropped) if cells and len(dropped) else []
        columns, rows = ExtendedGroups(columns, rows[owners], added, notes), np.arange(len(owners))
    return columns, rows


def _evaluate_all(expressions: dict[str, Expr], columns: GroupColumns, groups: Integers) -> Frame:
    frame = columns.frame({name for each in expressions.values() for name in each.columns()}, groups)
    return Frame({name: each.evaluate(frame) for name, each in expressions.items()}, len(groups))
