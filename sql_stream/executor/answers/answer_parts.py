"""Put answers that were found in parts, some in bulk and some one by one, into one set of columns."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from sql_stream.answer_columns import AnswerColumns, ListEntries, plain_values
from sql_stream.columns import Column, Frame
from sql_stream.columns.combine import concat
from sql_stream.columns.python_values import to_python, unmix
from sql_stream.plugin import EXACT_METHOD, Answer, Answers, Method, Yields
from sql_stream.plugin.kept_items import KeptItems, lossless_column

_ENDS = ("value", "lower", "upper")


def to_columns(answers: Answers, count: int, keys: Sequence[str]) -> AnswerColumns:
    """A plugin's answers for `count` groups, checked. `keys` are the planned columns, if the answers are lists."""
    entries = None
    if isinstance(answers.value, Mapping) != bool(keys):
        raise TypeError("the value must map names to columns if, and only if, the plan names columns")
    if isinstance(answers.value, Mapping):
        entries = _to_entries(answers.value, np.asarray(answers.lengths, np.int64), keys)
        value = Column.nulls(len(entries.starts) - 1)
    else:
        value = _to_column(answers.value)
    lower, upper = (value if end is None else _to_column(end) for end in (answers.lower, answers.upper))
    if not len(value) == len(lower) == len(upper) == count:
        raise ValueError(f"expected the answers of {count:,} groups")
    notes = None
    if answers.notes:
        notes = np.full(count, None, object)
        notes[list(answers.notes)] = list(answers.notes.values())
    confidence, exact = np.full(count, answers.confidence, np.float64), np.full(count, answers.exact, bool)
    return AnswerColumns(value, lower, upper, confidence, exact, entries, notes)


def to_answers(part: AnswerColumns, method: Method, method_name: str = "") -> list[Answer]:
    """An object for each answer, with values in the form that the input has them."""
    answers = part.to_answers(method_name)
    if method.yields != Yields.INPUT or part.entries or method.context.places is not None:
        return answers
    as_input = method.context.as_input
    return [
        replace(each, value=as_input(each.value), lower=as_input(each.lower), upper=as_input(each.upper))
        for each in answers
    ]


def share_columns(parts: list[AnswerColumns], singles: list[Answer]) -> bool:
    """Whether nothing is lost if these are joined. Outside of lists, one float makes all of a column floats."""
    if parts[0].entries:
        return all(each.lower is None and each.upper is None for each in singles)
    ends = [getattr(each, end) for each in singles for end in _ENDS]
    for column in (getattr(part, end) for part in parts for end in _ENDS):
        is_array = column.dtype.is_numeric and column.valid is None
        ends += np.array([column.values.min(), column.values.max()]).tolist() if is_array else to_python(column)
    types = set(map(type, ends)) - {type(None)}
    if types <= {int} or types <= {bool}:
        return True
    return types <= {int, float} and all(abs(end) <= 2**53 for end in ends if type(end) is int)


def join_parts(parts: list[AnswerColumns], singles: list[Answer]) -> AnswerColumns:
    """The parts' answers, and then the single ones."""
    if singles:
        parts = [*parts, _gather(singles, list(parts[0].entries.frame.columns) if parts[0].entries else [])]
    value, lower, upper = (concat([unmix(getattr(part, end)) for part in parts]) for end in _ENDS)
    confidence, exact = (np.concatenate([getattr(part, name) for part in parts]) for name in ("confidence", "exact"))
    lists, notes = [part.entries for part in parts if part.entries], None
    if any(part.notes is not None for part in parts):
        notes = np.concatenate([np.full(len(part), None) if part.notes is None else part.notes for part in parts])
    counted = None
    if any(part.counted is not None for part in parts):
        counted = np.concatenate(
            [np.zeros(len(part), bool) if part.counted is None else part.counted for part in parts]
        )
    return AnswerColumns(value, lower, upper, confidence, exact, _join_lists(lists) if lists else None, notes, counted)


def _to_entries(columns: Mapping[str, Any], lengths: Any, keys: Sequence[str]) -> ListEntries:
    made = {
        key: values.to_column() if isinstance(values := columns[key], KeptItems) else (_to_column(values), False)
        for key in keys
    }
    starts = np.concatenate([[0], np.cumsum(lengths)])
    if lengths.min(initial=0) < 0 or any(len(column) != starts[-1] for column, _ in made.values()):
        raise ValueError("the lengths of the lists do not fit their columns")
    frame = Frame({key: column for key, (column, _) in made.items()}, int(starts[-1]))
    return ListEntries(frame, starts, frozenset(key for key, (_, written) in made.items() if written))


def _to_column(values: Any) -> Column:
    if isinstance(values, list) or values.dtype == object:
        return lossless_column(list(values))
    return Column.of(np.ascontiguousarray(values))


def _gather(answers: list[Answer], keys: list[str]) -> AnswerColumns:
    value: Any
    value, lower, upper, confidence, exact = (
        np.fromiter((getattr(each, name) for each in answers), object) for name in (*_ENDS, "confidence", "exact")
    )
    lengths = None
    if keys:
        lengths = np.array(list(map(len, value)))
        value = {key: [entry[key] for entries in value for entry in entries] for key in keys}
    notes = {place: each.note for place, each in enumerate(answers) if each.note}
    columns = to_columns(Answers(value, lower, upper, confidence, exact, lengths, notes), len(answers), keys)
    counted = np.array([each.method == EXACT_METHOD for each in answers])
    return replace(columns, counted=counted) if counted.any() else columns


def _join_lists(lists: list[ListEntries]) -> ListEntries:
    starts = np.cumsum(np.concatenate([[0], *(np.diff(each.starts) for each in lists)]))
    lists = [each for each in lists if each.frame.height] or lists[:1]
    columns, written = {}, set(lists[0].written)
    for key in lists[0].frame.columns:
        pieces = [(each.frame[key], key in each.written) for each in lists]
        if len({(column.dtype, is_written) for column, is_written in pieces}) == 1:
            columns[key] = concat([column for column, _ in pieces])
        else:
            columns[key] = lossless_column([value for piece in pieces for value in plain_values(*piece)])
            written.discard(key)
    return ListEntries(Frame(columns, int(starts[-1])), starts, frozenset(written))
