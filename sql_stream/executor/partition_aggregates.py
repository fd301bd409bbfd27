"""Run any aggregate or sketch on the whole partitions of a window, as a query that groups by the partition."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from sql_stream.answer_columns import PARTS, part_column
from sql_stream.columns import Frame
from sql_stream.columns.combine import concat_frames
from sql_stream.executor.run import Subquery
from sql_stream.plan.query_plan import AggregatePlan
from sql_stream.plan.window_plan import ANSWER
from sql_stream.schema import Field
from sql_stream.settings import Settings
from sql_stream.sources.source import Piece, Rows, Scan, Source, slice_batch

_BATCH_ROWS = 1 << 16


class PartitionRows(Source):
    """While the query is planned, it has columns but no rows."""

    name = "the window"

    def __init__(self, columns: list[Field], estimated: frozenset[str], frame: Frame | None = None) -> None:
        self.columns, self.estimated, self._frame = columns, estimated, frame or Frame({}, 0)

    def pieces(self, scan: Scan) -> Iterator[Piece]:
        frame = Frame({name: self._frame[name] for name in scan.columns}, self._frame.height)
        rows = Rows(frame, lambda row: self.name)
        return (partial(iter, [slice_batch(rows, at, at + _BATCH_ROWS)]) for at in range(0, frame.height, _BATCH_ROWS))


def aggregate_partitions(plan: AggregatePlan, settings: Settings, frame: Frame, notes: list[str]) -> Frame:
    """The answer for each partition, with the parts of its interval."""
    assert isinstance(plan.source, PartitionRows)
    query = Subquery(replace(plan, source=PartitionRows(plan.source.columns, plan.source.estimated, frame)), settings)
    parts = [part_column(ANSWER, part) for part in PARTS if query.estimated]
    answers = concat_frames([rows.frame for piece in query.pieces(Scan([ANSWER, *parts])) for rows in piece()])
    notes += query.notes()
    return answers
