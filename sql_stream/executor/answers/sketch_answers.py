"""Ask a sketch for the answers of some groups."""

from dataclasses import replace
from typing import Any

import numpy as np

from sql_stream.answer_columns import AnswerColumns
from sql_stream.columns import Column, dtypes
from sql_stream.columns.python_values import from_python
from sql_stream.executor.groups.sketches import Sketches
from sql_stream.plan.query_plan import Sketch
from sql_stream.plugin import EXACT_METHOD, Answer, Integers, State
from sql_stream.result import Cells
from sql_stream.schema import Type

_FIELDS = ("value", "lower", "upper", "confidence", "exact")


def cells_of(sketch: Sketch, sketches: Sketches, groups: Integers) -> Cells:
    """`groups` are ascending, and the sketches have settled."""
    if all(group in sketches.states for group in map(int, groups)):
        return _answer_singly(sketch, sketches, groups)
    from sql_stream.executor.answers.bulk_answers import answer_in_bulk

    return answer_in_bulk(sketch, sketches, groups, lambda some: _answer_singly(sketch, sketches, some))


def values_of(cells: Cells, type_: Type) -> Column:
    """What the cells stand for in an expression."""
    if isinstance(cells, AnswerColumns):
        return cells.value
    return make_typed_column([cell.value for cell in cells], type_)


def make_typed_column(values: list[Any], type_: Type) -> Column:
    """An answer gives an item that spells a number as that number, but a column of a text file holds its text."""
    if type_.written:
        return from_python([None if value is None else str(value) for value in values], dtypes.TEXT)
    return from_python(values)


def _answer_singly(sketch: Sketch, sketches: Sketches, groups: Integers) -> list[Answer]:
    with sketch.plugin.blamed():
        states = sketches.final_states(groups, sketch.method.context.passes)
        return [_check_answer(sketch, _answer(sketch, state)) for state in states]


def _answer(sketch: Sketch, state: State) -> Answer:
    if not sketch.plan.exact_start:
        return sketch.method.answer(state)
    from sql_stream.plugin.counts_first import answer_either

    return answer_either(sketch.method, state)


def _check_answer(sketch: Sketch, answer: Answer) -> Answer:
    if not isinstance(answer, Answer):
        raise TypeError(f"answer gave a {type(answer).__name__}, not an Answer")
    columns = sketch.plan.columns
    if columns and not (
        isinstance(answer.value, list) and all(each.keys() == set(columns) for each in answer.value[:1])
    ):
        raise TypeError(f"the answer is not a list of dicts with the planned columns {columns}")
    plain = {name: _plain(getattr(answer, name)) for name in _FIELDS}
    return replace(answer, method=EXACT_METHOD if answer.method == EXACT_METHOD else sketch.plugin.method, **plain)


def _plain(value: Any) -> Any:
    return value.item() if isinstance(value, np.generic) else value
