"""Ask a sketch for the answers of some groups."""

from dataclasses import replace
from datetime import date, datetime, time
from typing import Any

import numpy as np
import polars as pl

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
        answers = [_checked(sketch, sketch.method.answer(state)) for state in states]
    if bulk is None:
        return answers
    order = np.argsort(np.argsort(~buffered, kind="stable"))
    if (
        len(groups) > _MOST_GROUPS_AS_OBJECTS
        and not sketch.method.context.types[0].temporal
        and _fit_a_frame(bulk, answers)
    ):
        rest = [pl.DataFrame({name: [getattr(each, name) for each in answers] for name in _FIELDS}, strict=False)]
        return pl.concat([bulk, *rest], how="vertical_relaxed")[order] if answers else bulk
    together = [*(_from_row(sketch, *row) for row in bulk.iter_rows()), *answers]
    return [together[place] for place in order]


def take_cells(cells: Cells, rows: Integers) -> Cells:
    return cells[rows] if isinstance(cells, pl.DataFrame) else [cells[row] for row in rows.tolist()]


def values_of(cells: Cells, type_: Type) -> pl.Series:
    """What the cells stand for in an expression."""
    if isinstance(cells, pl.DataFrame):
        return cells["value"]
    values = [cell.value for cell in cells]
    if type_.written:
        return pl.Series([None if value is None else str(value) for value in values], dtype=pl.String)
    if any(isinstance(value, datetime) for value in values):
        values = [datetime.combine(value, time()) if type(value) is date else value for value in values]
    if any(isinstance(value, float) for value in values):
        return pl.Series(values, dtype=pl.Float64, strict=False)
    return pl.Series(values, strict=False)


def _checked(sketch: Sketch, answer: Answer) -> Answer:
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


def _answer_together(sketch: Sketch, sketches: Sketches, groups: Integers) -> pl.DataFrame | None:
    rows, starts = sketches.buffer.by_group()
    lengths = np.diff(starts)[groups]
    own_starts = np.concatenate([[0], np.cumsum(lengths)])
    if own_starts[-1] < len(rows):
        rows = rows.take(np.arange(own_starts[-1]) + np.repeat(starts[groups] - own_starts[:-1], lengths))
    answers: Answers | None = sketch.method.answer_groups(rows, own_starts)
    if answers is None:
        return None
    ends = {"lower": answers.lower, "upper": answers.upper}
    frame = pl.DataFrame(
        {"value": answers.value} | {name: answers.value if end is None else end for name, end in ends.items()}
    )
    return frame.with_columns(confidence=pl.lit(float(answers.confidence)), exact=pl.lit(answers.exact))


def _fit_a_frame(bulk: pl.DataFrame, answers: list[Answer]) -> bool:
    """Whether nothing is lost if these share columns, where one float makes all of them floats."""
    ends = [end for each in answers for end in (each.value, each.lower, each.upper) if end is not None]
    if any(each.note for each in answers) or not all(isinstance(end, int | float) for end in ends):
        return False
    integers = [end for end in ends if isinstance(end, int)]
    if bulk["value"].dtype.is_integer():
        if len(integers) == len(ends):
            return True
        integers += [int(bulk["value"].to_numpy().min()), int(bulk["value"].to_numpy().max())]
    return all(abs(integer) <= 2**53 for integer in integers)


def _from_row(sketch: Sketch, value: Any, lower: Any, upper: Any, confidence: float, exact: bool) -> Answer:
    if sketch.method.yields == Yields.INPUT:
        value, lower, upper = map(sketch.method.context.as_input, (value, lower, upper))
    return Answer(value, lower, upper, confidence, exact, method=sketch.plugin.method)
