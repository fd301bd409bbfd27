"""What subqueries in expressions give: one value, whether there is a row, or a set of values for IN.

Each is worked out once, before the outer query reads its first row. Planning and EXPLAIN run none of them.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from threading import Event, Lock
from typing import Any, Generic, TypeVar

import numpy as np

from sql_stream.answer_columns import PARTS, part_column
from sql_stream.columns import Column, Frame
from sql_stream.errors import DataError, Span
from sql_stream.executor.batches.extended_source import Extended
from sql_stream.executor.relations.held_table import make_null_row
from sql_stream.executor.relations.side_reader import SideReader
from sql_stream.expressions import Expr
from sql_stream.schema import Type
from sql_stream.sources.source import Piece, Scan, Source, Split, Step
from sql_stream.value_class import value_class

T = TypeVar("T")


class InnerAnswer(Generic[T]):
    """A pickled copy, as a cluster's worker gets, has the answer and not the means to work it out."""

    def __init__(self, compute: Callable[[Event], T]) -> None:
        self._compute, self._lock = compute, Lock()
        self._answer: T | None = None

    def get(self, stop: Event | None = None) -> T:
        if self._answer is None:
            with self._lock:
                if self._answer is None:
                    self._answer = self._compute(stop or Event())
        return self._answer

    def __getstate__(self) -> dict[str, Any]:
        return {"_answer": self.get()}

    def __deepcopy__(self, memo: object) -> "InnerAnswer[T]":
        return self


def read_value(source: Source, reader: SideReader, span: Span, stop: Event) -> Frame:
    """The only row, or a row of NULL. It has a `value`, and the parts of its interval if that is an estimate."""
    name = source.columns[0].name
    names = {"value": name} | {part: part_column(name, part) for part in PARTS if source.estimated}
    with closing(reader.read_frames(source, names.values(), stop)) as frames:
        first = next(frames, None)
        if first and (first.height > 1 or next(frames, None)):
            hint = "aggregate it, add ORDER BY … LIMIT 1, or test with IN"
            raise DataError("a subquery that stands for a value gave more than one row", span, hint)
    row = first.compact() if first else make_null_row(source.columns, names.values())
    return Frame({key: row[name] for key, name in names.items()}, 1)


def read_existence(source: Source, reader: SideReader, stop: Event) -> Frame:
    with closing(reader.read_frames(source, [], stop)) as frames:
        return Frame({"value": Column.of(np.array([next(frames, None) is not None]))}, 1)


@value_class
class InnerValue(Expr):
    """The same value in every row."""

    answer: InnerAnswer[Frame]
    type: Type

    def evaluate(self, frame: Frame) -> Column:
        return Column.coded(np.zeros(frame.height, np.int32), self.answer.get()["value"].take(slice(None)))


@value_class
class InnerSource:
    # For EXPLAIN.
    role: str
    source: Source
    # It fills up as expressions are bound.
    answers: list[InnerAnswer[Any]]


class AfterSubqueries(Extended):
    """The rows of a source, unchanged, once the subqueries in the query's expressions have their answers."""

    def __init__(self, outer: Source, subqueries: Sequence[InnerSource]) -> None:
        super().__init__(outer, None)
        self._subqueries, self.two_sided, self.estimated_rows = subqueries, outer.two_sided, outer.estimated_rows
        self.decisions = (
            *outer.decisions,
            *(one.uncountable() for each in subqueries for one in each.source.decisions),
        )

    def pieces(self, scan: Scan) -> Iterator[Piece]:
        try:
            self._work_out(scan.stop)
        except InterruptedError:
            return
        yield from self.inner.pieces(scan)

    def splits(self, scan: Scan) -> list[Split] | None:
        self._work_out(scan.stop)
        return self.inner.splits(scan)

    def describe_step(self) -> Step:
        inner = {f"{each.role} {number}": each.source for number, each in enumerate(self._subqueries, 1)}
        return Step("subqueries, each read once and held, and then the rows", inner | {"streamed": self.inner})

    def measure_pieces(self, columns: Sequence[str]) -> int:
        return self.inner.measure_pieces(columns)

    def _work_out(self, stop: Event) -> None:
        for each in self._subqueries:
            for answer in each.answers:
                answer.get(stop)
