"""Ask a sketch for the answers of some groups."""

from dataclasses import replace
from typing import Any

import numpy as np

from sql_stream.answer_columns import AnswerColumns
from sql_stream.columns import Column, dtypes
from sql_stream.columns.python_values import from_python
from sql_stream.executor.groups.sketches import Sketches
from sql_stream.plan.query_plan import Sketch
from sql_stream.plugin import Answer, Answers, Integers, Yields
from sql_stream.result import Cells
from sql_stream.schema import Type

_FIELDS = ("value", "lower", "upper", "confidence", "exact")
_MOST_GROUPS_AS_OBJECTS = 1000


def cells_of(sketch: Sketch, sketches: Sketches, groups: Integers) -> Cells:
    """`groups` are ascending, and the sketches have settled."""
    counts = sketches.buffer.counts()
    buffered = np.zeros(len(groups), bool)
    buffered[groups < len(counts)] = counts[groups[groups < len(counts)]] > 0
    with sketch.plugin.blamed():
        bulk = _answer_together(sketch, sketches, groups[buffered]) if buffered.any() else None
        singly = groups if bulk is None else groups[~buffered]
        states = sketches.final_states(singly, sketch.method.context.passes)
        answers = [_check_answer(sketch, sketch.method.answer(state)) for state in states]
    if bulk is None:
        return answers
    order = np.argsort(np.argsort(~buffered, kind="stable"))
    if (
        len(groups) > _MOST_GROUPS_AS_OBJECTS
        and not sketch.method.context.types[0].temporal
        and _fit_columns(bulk, answers)
    ):
        return AnswerColumns.concat([bulk, AnswerColumns.of(answers)]).take(order) if answers else bulk
    together = [*(_in_input_form(sketch, answer) for answer in bulk.to_answers(sketch.plugin.method)), *answers]
    return [together[place] for place in order]


def values_of(cells: Cells, type_: Type) -> Column:
    """What the cells stand for in an expression."""
    if isinstance(cells, AnswerColumns):
        return cells.value
    values = [cell.value for cell in cells]
    if type_.written:
        return from_python([None if value is None else str(value) for value in values], dtypes.TEXT)
    return from_python(values)


def _check_answer(sketch: Sketch, answer: Answer) -> Answer:
    if not isinstance(answer, Answer):
        raise TypeError(f"answer gave a {type(answer).__name__}, not an Answer")
    columns = sketch.plan.columns
    if columns and not (
        isinstance(answer.value, list) and all(each.keys() == set(columns) for each in answer.value[:1])
    ):
        raise TypeError(f"the answer is not a list of dicts with the planned columns {columns}")
    plain = {name: _plain(getattr(answer, name)) for name in _FIELDS}
    return replace(answer, method=sketch.plugin.method, **plain)


def _plain(value: Any) -> Any:
    return value.item() if isinstance(value, np.generic) else value


def _answer_together(sketch: Sketch, sketches: Sketches, groups: Integers) -> AnswerColumns | None:
    rows, starts = sketches.buffer.by_group()
    lengths = np.diff(starts)[groups]
    own_starts = np.concatenate([[0], np.cumsum(lengths)])
    if own_starts[-1] < len(rows):
        rows = rows.take(np.arange(own_starts[-1]) + np.repeat(starts[groups] - own_starts[:-1], lengths))
    answers: Answers | None = sketch.method.answer_groups(rows, own_starts)
    if answers is None:
        return None
    value, lower, upper = (
        Column.of(np.ascontiguousarray(answers.value if end is None else end))
        for end in (None, answers.lower, answers.upper)
    )
    return AnswerColumns(
        value, lower, upper, np.full(len(value), float(answers.confidence)), np.full(len(value), answers.exact)
    )


def _fit_columns(bulk: AnswerColumns, answers: list[Answer]) -> bool:
    """Whether nothing is lost if these share columns, where one float makes all of them floats."""
    ends = [end for each in answers for end in (each.value, each.lower, each.upper) if end is not None]
    if any(each.note for each in answers) or not all(isinstance(end, int | float) for end in ends):
        return False
    integers = [end for end in ends if isinstance(end, int)]
    if bulk.value.dtype.is_integer:
        if len(integers) == len(ends):
            return True
        integers += [int(bulk.value.values.min()), int(bulk.value.values.max())]
    return all(abs(integer) <= 2**53 for integer in integers)


def _in_input_form(sketch: Sketch, answer: Answer) -> Answer:
    if sketch.method.yields != Yields.INPUT:
        return answer
    value, lower, upper = map(sketch.method.context.as_input, (answer.value, answer.lower, answer.upper))
    return replace(answer, value=value, lower=lower, upper=upper)
