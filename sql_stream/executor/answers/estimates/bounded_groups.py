"""The keys and answers of groups, with bounds that allow for the estimates that went into them."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from sql_stream.answer_columns import AnswerColumns, split_part_column
from sql_stream.columns import Column, Frame, Mask
from sql_stream.columns.convert import to_float
from sql_stream.doubt import Decision, Doubt, describe_risk, total_doubt
from sql_stream.executor.answers.estimates.cell_intervals import parts_of_cells
from sql_stream.executor.answers.estimates.ranking import Ranking
from sql_stream.executor.answers.estimates.watched_rows import judge_condition
from sql_stream.executor.answers.estimates.widened_cells import drop_bounds, widen_cell
from sql_stream.executor.answers.group_columns import GroupColumns
from sql_stream.expressions import Expr
from sql_stream.expressions.estimates.estimate_nodes import columns_for_intervals, parts_of, shared_risk_of
from sql_stream.expressions.estimates.interval import Interval
from sql_stream.plan.estimates_plan import EstimatesPlan
from sql_stream.plan.order import Order
from sql_stream.plan.query_plan import Call, call_column
from sql_stream.plugin import Answer, Floats, Integers
from sql_stream.result import Cells
from sql_stream.value_class import value_class


@value_class
class _Inputs:
    """For each group, how far a call's input rows can be trusted when they come from estimates."""

    # Exact inputs would have given the same rows with the same values.
    settled: Mask
    # Otherwise, whether the call can still be bounded.
    bounded: Mask
    # The chance that one of the estimates behind the rows is outside its bounds.
    risk: Floats


class BoundedGroups:
    """Takes the place of `GroupColumns`, and can also give each column's bounds and risk."""

    def __init__(self, plain: GroupColumns, calls: list[Call], plan: EstimatesPlan) -> None:
        self._plain, self._calls, self._plan = plain, calls, plan
        self._call_named = {call_column(index): index for index in range(len(calls))}
        self._doubt = total_doubt(plan.on_rows)
        self._bounded_calls: set[int] = set()

    def frame(self, names: Iterable[str], groups: Integers) -> Frame:
        wanted = {name: split_part_column(name) for name in names}
        parts = {whole: self._parts(whole, groups) for whole in {whole for whole, part in wanted.values() if part}}
        plain = self._plain.frame([name for name, (_, part) in wanted.items() if not part], groups)
        columns = {name: parts[whole][part] if part else plain[name] for name, (whole, part) in wanted.items()}
        return Frame(columns, len(groups))

    def cells(self, index: int, groups: Integers) -> Cells:
        inputs = self._judge_inputs(index, groups)
        if inputs.settled.all() and not inputs.risk.any():
            return self._plain.cells(index, groups)
        cells, companions = self._list_cells(index, groups), self._plan.companions.get(index)
        least = most = cells
        if companions and companions.ends:
            least, most = (self._list_cells(end, groups) for end in companions.ends)
        widened = []
        for row, (cell, risk) in enumerate(zip(cells, inputs.risk.tolist(), strict=True)):
            if not inputs.settled[row]:
                cell = widen_cell(cell, least[row], most[row]) if inputs.bounded[row] else drop_bounds(cell)
            widened.append(replace(cell, confidence=max(cell.confidence - risk, 0.0), exact=False) if risk else cell)
        return widened

    def notes(self, groups: Integers) -> list[str]:
        notes = self._plain.notes(groups) + [note for each in self._plan.on_groups for note in each.notes()]
        for index in sorted(self._bounded_calls):
            inputs, text = self._judge_inputs(index, groups), self._calls[index].text
            has_bounds = inputs.settled | inputs.bounded
            if not has_bounds.all():
                cause = "estimates left its rows in doubt" if self._doubt.rows else "its input is made from estimates"
                notes.append(f"{text}: it has no bounds, because {cause}")
            notes += describe_risk(text, inputs.risk[has_bounds].max(initial=0))
        return notes

    def _parts(self, name: str, groups: Integers) -> Frame:
        index = self._call_named.get(name)
        if index is not None and self._calls[index].sketch:
            return parts_of_cells(self.cells(index, groups), self._calls[index].type)
        value = self._plain.frame([name], groups)[name]
        if index is None:
            doubt = total_doubt([self._plan.on_keys[name]] if name in self._plan.on_keys else [])
            interval = Interval.unknown(value, np.full(len(groups), not doubt.rows))
            return parts_of(interval, np.full(len(groups), min(doubt.risk, 1.0)))
        inputs, companions = self._judge_inputs(index, groups), self._plan.companions.get(index)
        lower = upper = value
        if companions and companions.ends:
            lower, upper = (self._values(end, groups) for end in companions.ends)
        if self._calls[index].function == "count":
            lower = Column.of(np.maximum(lower.values_or(0) - self._doubt.extra, 0))
            upper = Column.of(upper.values_or(0) + self._doubt.missing)
        lower, upper = lower.null_unless(inputs.bounded), upper.null_unless(inputs.bounded)
        return parts_of(Interval.between(value, lower, upper, inputs.settled), inputs.risk)

    def _judge_inputs(self, index: int, groups: Integers) -> _Inputs:
        self._bounded_calls.add(index)
        doubt, companions = self._doubt, self._plan.companions.get(index)
        counts_rows = self._calls[index].function == "count" and doubt.countable and not self._plan.weighted
        settled, bounded = np.full(len(groups), not doubt.rows), np.full(len(groups), counts_rows or not doubt.rows)
        risk = np.full(len(groups), doubt.risk)
        if companions:
            risk += self._sums(companions.risk, groups)
            # These counts are sums of floats if the query has weights.
            settled &= self._sums(companions.unsettled, groups) < 0.5
            bounded &= companions.ends is not None
            if companions.unbounded is not None:
                bounded &= self._sums(companions.unbounded, groups) < 0.5
        return _Inputs(settled, bounded, np.minimum(risk, 1))

    def _values(self, index: int, groups: Integers) -> Column:
        return self._plain.frame([call_column(index)], groups)[call_column(index)]

    def _sums(self, index: int, groups: Integers) -> Floats:
        return to_float(self._values(index, groups)).values_or(0)

    def _list_cells(self, index: int, groups: Integers) -> list[Answer]:
        cells, sketch = self._plain.cells(index, groups), self._calls[index].sketch
        assert sketch
        return cells.to_answers(sketch.plugin.method) if isinstance(cells, AnswerColumns) else cells


def judge_groups(condition: Expr, decision: Decision, columns: GroupColumns, groups: Integers) -> None:
    """Count the groups that HAVING or QUALIFY may have kept or dropped wrongly."""
    _, doubt = judge_condition(condition, columns.frame(columns_for_intervals([condition]), groups))
    decision.found = doubt + Doubt(risk=shared_risk_of([condition]))


def judge_order(order: Order, decision: Decision, columns: GroupColumns, groups: Integers) -> None:
    """Count the groups that ORDER BY with LIMIT may have kept or dropped wrongly."""
    ranking = Ranking(order)
    ranking.observe(columns.frame(ranking.columns, groups))
    decision.found = ranking.doubt()
