"""Ask a method for the answers of many groups at once, wherever it can give them so."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from sql_stream.executor.answers.answer_parts import join_parts, share_columns, to_answers, to_columns
from sql_stream.executor.groups.sketches import Sketches
from sql_stream.executor.groups.sketches_together import SketchesTogether
from sql_stream.executor.groups.totals import padded
from sql_stream.plan.query_plan import Sketch
from sql_stream.plugin import Answer, Answers, Booleans, Integers, Method, Yields
from sql_stream.result import Cells

_MOST_GROUPS_AS_OBJECTS = 1000
# An answer may work on a sorted copy of its states, so only about this many bytes of them are read at once.
_STATE_BYTES_AT_ONCE = 2 << 20


def answer_in_bulk(
    sketch: Sketch, sketches: Sketches, groups: Integers, answer_singly: Callable[[Integers], list[Answer]]
) -> Cells:
    """`groups` are ascending. Those that cannot be answered in bulk are left to `answer_singly`."""
    answered, parts = [], []
    with sketch.plugin.blamed():
        for some, answers in _ask_in_bulk(sketch, sketches, groups):
            answered.append(np.searchsorted(groups, some))
            part = to_columns(_from_units(answers, sketch.method), len(some), sketch.plan.columns)
            # A call that counts first has only its small groups answered in bulk, and those from all of their rows.
            parts.append(replace(part, counted=np.ones(len(some), bool)) if sketch.plan.exact_start else part)
    is_left = np.ones(len(groups), bool)
    for rows in answered:
        is_left[rows] = False
    # The groups with no rows all have the same answer, so only the first of them is asked.
    empty = np.flatnonzero(is_left & ~_have_rows(sketches, groups))
    is_left[empty[1:]] = False
    singles = answer_singly(groups[is_left])
    order = np.empty(len(groups), np.int64)
    asked = np.concatenate([*answered, np.flatnonzero(is_left)])
    order[asked] = np.arange(len(asked))
    order[empty[1:]] = order[empty[:1]]
    may_be_columns = sketch.plan.columns or not sketch.method.context.types[0].temporal
    if parts and len(groups) > _MOST_GROUPS_AS_OBJECTS and may_be_columns and share_columns(parts, singles):
        joined = join_parts(parts, singles)
        return joined if np.array_equal(order, np.arange(len(groups))) else joined.take(order)
    together = [answer for part in parts for answer in to_answers(part, sketch.method, sketch.plugin.method)] + singles
    return [together[place] for place in order.tolist()]


def _ask_in_bulk(sketch: Sketch, sketches: Sketches, groups: Integers) -> Iterator[tuple[Integers, Answers]]:
    method, together = sketch.method, sketches if isinstance(sketches, SketchesTogether) else None
    small = groups[padded(sketches.buffer.counts(), int(groups[-1]) + 1)[groups] > 0]
    for some in sketches.buffer.split_groups(small):
        rows, starts = sketches.buffer.rows_of(some)
        answers = method.answer_groups(rows, starts)
        if answers is None and together and (states := together.sketch_small_groups(rows, starts)):
            places = np.flatnonzero(~states.unfinished()) if sketches.slot.multipass else np.arange(len(some))
            some, answers = some[places], method.answer_many(states, places) if len(places) else None
        if answers is not None:
            yield some, answers
    if together and (states := together.group_states) and states.count:
        places = together.places_of(groups)
        groups, places = groups[places >= 0], places[places >= 0]
        step = 1 + states.count * _STATE_BYTES_AT_ONCE // max(states.size(), 1)
        for start in range(0, len(groups), step):
            if (answers := method.answer_many(states, places[start : start + step])) is not None:
                yield groups[start : start + step], answers


def _from_units(answers: Answers, method: Method) -> Answers:
    """Decimals that were counted in units of their last place, as the input has them."""
    if method.context.places is None or method.yields != Yields.INPUT or isinstance(answers.value, Mapping):
        return answers
    ends: list[Any] = [answers.value, answers.lower, answers.upper]
    ends = [end if end is None else method.context.as_inputs(end) for end in ends]
    return replace(answers, value=ends[0], lower=ends[1], upper=ends[2])


def _have_rows(sketches: Sketches, groups: Integers) -> Booleans:
    have_rows = padded(sketches.buffer.counts(), int(groups[-1]) + 1) > 0
    have_rows[[group for group in sketches.states if group < len(have_rows)]] = True
    is_placed = isinstance(sketches, SketchesTogether) and sketches.places_of(groups) >= 0
    return np.asarray(have_rows[groups] | is_placed)
