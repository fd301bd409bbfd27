"""Answers as columns: those of very many groups, and plain values that carry their intervals."""

from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from sql_stream.columns import Column, Frame, Mask, RowNumbers
from sql_stream.columns.python_values import from_python, to_python
from sql_stream.plugin import EXACT_METHOD, Answer, Floats, Integers, Numbers
from sql_stream.schema import as_written
from sql_stream.value_class import value_class

# What goes with a column of estimates: its ends, whether its truth is its value, and the chance that either is wrong.
PARTS = ("lower", "upper", "settled", "risk")
_PART_MARK = "\0"


@value_class
class ListEntries:
    """The entries of all the lists, end to end: list i is the rows from starts[i] to starts[i + 1]."""

    frame: Frame
    starts: Integers
    # The keys whose values are text as it was written in a file.
    written: frozenset[str] = frozenset()

    def take(self, lists: RowNumbers | slice) -> "ListEntries":
        firsts, lengths = self.starts[:-1][lists], np.diff(self.starts)[lists]
        starts = np.concatenate([[0], np.cumsum(lengths)])
        rows = np.arange(starts[-1]) + np.repeat(firsts - starts[:-1], lengths)
        return replace(self, frame=self.frame.take(rows), starts=starts)

    def to_lists(self) -> list[list[dict[str, Any]]]:
        keys = list(self.frame.columns)
        columns = [plain_values(self.frame[key], key in self.written) for key in keys]
        entries = [dict(zip(keys, row, strict=True)) for row in zip(*columns, strict=True)]
        return [entries[start:end] for start, end in pairwise(self.starts.tolist())]


@value_class
class AnswerColumns:
    """A row for each answer, with the fields of `Answer`. If the answers are lists, `value` is all NULL."""

    value: Column
    lower: Column
    upper: Column
    confidence: Floats
    exact: Mask
    entries: ListEntries | None = None
    # An object for each answer, which is its note or None.
    notes: Numbers | None = None
    # The answers for which a default counted exactly, if there are any.
    counted: Mask | None = None

    def __len__(self) -> int:
        return len(self.exact)

    def take(self, rows: RowNumbers | slice) -> "AnswerColumns":
        value, lower, upper = (end.take(rows) for end in (self.value, self.lower, self.upper))
        entries = self.entries and self.entries.take(rows)
        notes = None if self.notes is None else self.notes[rows]
        counted = None if self.counted is None else self.counted[rows]
        return AnswerColumns(value, lower, upper, self.confidence[rows], self.exact[rows], entries, notes, counted)

    def fields(self) -> dict[str, Column]:
        ends = {"value": self.value, "lower": self.lower, "upper": self.upper}
        return ends | {"confidence": Column.of(self.confidence), "exact": Column.of(self.exact)}

    def methods(self, method: str) -> Column:
        """What gave each answer, for a call of this method."""
        codes = np.zeros(len(self), np.int64) if self.counted is None else self.counted.astype(np.int64)
        return from_python([method, EXACT_METHOD]).take(codes)

    def to_answers(self, method: str) -> list[Answer]:
        values, *others = map(to_python, self.fields().values())
        notes = [None] * len(self) if self.notes is None else self.notes
        methods = [method] * len(self) if self.counted is None else to_python(self.methods(method))
        rows = zip(self.entries.to_lists() if self.entries else values, *others, notes, methods, strict=True)
        return [Answer(*row) for row in rows]


class BoundedColumn(Column):
    """The values of an expression over estimates. To a writer that shows no intervals, it is a plain column."""

    __slots__ = ("parts", "plain")

    def __init__(self, plain: Column, parts: Frame) -> None:
        super().__init__(plain.dtype, plain.values, plain.valid, plain.buffers)
        self.plain, self.parts = plain, parts

    def take(self, rows: RowNumbers | slice) -> "BoundedColumn":
        return BoundedColumn(self.plain.take(rows), self.parts.take(rows))

    def list_estimates(self, written: bool) -> tuple[Integers, list[Answer]]:
        """The rows that are not certain, and an answer for each. One that is settled has no interval to show."""
        rows = np.flatnonzero(~self.parts["settled"].values | (self.parts["risk"].values > 0))
        parts = map(to_python, self.parts.take(rows).columns.values())
        return rows, [
            Answer(value, confidence=(1 - risk) * settled)
            if settled or isinstance(value, bool)
            else Answer(value, lower, upper, confidence=0)
            for value, lower, upper, settled, risk in zip(
                plain_values(self.plain.take(rows), written), *parts, strict=True
            )
        ]


def part_column(column: str, part: str) -> str:
    """The name under which a frame holds a part of a column's intervals. No query can spell it."""
    return f"{column}{_PART_MARK}{part}"


def split_part_column(name: str) -> tuple[str, str | None]:
    column, mark, part = name.rpartition(_PART_MARK)
    return (column, part) if mark and part in PARTS else (name, None)


def plain_values(column: Column, written: bool) -> list[Any]:
    """Python values, with written text as a number where it spells one."""
    values = to_python(column)
    return [as_written(value) if isinstance(value, str) else value for value in values] if written else values
