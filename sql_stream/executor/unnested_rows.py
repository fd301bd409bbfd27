"""UNNEST on the rows of a source, which stream through."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

from sql_stream.answer_columns import split_part_column
from sql_stream.columns import Frame
from sql_stream.errors import BadRows
from sql_stream.executor.answers.unnesting import unnest
from sql_stream.executor.batches.bad_rows import add_location
from sql_stream.executor.batches.derived_sources import Projected
from sql_stream.executor.batches.extended_source import Extended
from sql_stream.expressions import ColumnRef, Expr
from sql_stream.plan.unnest_plan import Unnesting
from sql_stream.plugin import Integers
from sql_stream.schema import Field
from sql_stream.sources.source import Piece, Rows, Scan, Source, Split, Step

_BATCH_ROWS = 1 << 16


class Unnested(Extended):
    def __init__(self, inner: Source, where: Expr | None, plan: Unnesting) -> None:
        super().__init__(inner, where)
        self._plan = plan
        self.estimated |= plan.estimated
        # The fields of the items that have been named, each as an expression over the items.
        self.fields: dict[str, Expr] = {}

    def pieces(self, scan: Scan) -> Iterator[Piece]:
        source, inner_scan = self._plan_reading(scan)
        return _unnest_pieces(self._plan, self.fields, scan.columns, partial(source.pieces, inner_scan))

    def splits(self, scan: Scan) -> list[Split] | None:
        source, inner_scan = self._plan_reading(scan)
        splits = source.splits(inner_scan)
        return (
            None
            if splits is None
            else [partial(_unnest_pieces, self._plan, self.fields, scan.columns, each) for each in splits]
        )

    def measure_pieces(self, columns: Sequence[str]) -> int:
        source, inner_scan = self._plan_reading(Scan(columns))
        return source.measure_pieces(inner_scan.columns)

    def describe_step(self) -> Step:
        return Step(self._plan.describe(), {"": self.inner})

    def late_column(self, path: tuple[str, ...]) -> Field | None:
        from sql_stream.expressions.further.subscripts import find_nested_field

        if path[0] not in self._plan.inputs:
            return super().late_column(path)
        item_type = self._plan.inputs[path[0]].type.item
        assert item_type
        field = find_nested_field(ColumnRef(path[0], item_type), path[1:])
        if field and len(path) > 1:
            self.fields[".".join(path)] = field
        return Field(".".join(path), field.type) if field else None

    def _plan_reading(self, scan: Scan) -> tuple[Projected, Scan]:
        kept = (name for name in scan.columns if split_part_column(name)[0] not in self._plan.inputs | self.fields)
        source = self.project_inner(kept, self._plan.inputs)
        return source, Scan(list(source.outputs), scan.stop)


def _unnest_pieces(plan: Unnesting, fields: dict[str, Expr], names: Sequence[str], inner: Split) -> Iterator[Piece]:
    return (partial(_unnest_piece, plan, fields, names, piece) for piece in inner())


def _unnest_piece(plan: Unnesting, fields: dict[str, Expr], names: Sequence[str], piece: Piece) -> Iterator[Rows]:
    for rows in piece():
        try:
            owners, items = unnest(plan, rows.frame)
        except BadRows as error:
            error.column = None
            raise add_location(error, rows.locate) from None
        items |= {name: fields[name].evaluate(Frame(items, len(owners))) for name in names if name in fields}
        for start in range(0, max(len(owners), 1), _BATCH_ROWS):
            part = slice(start, start + _BATCH_ROWS)
            own = owners[part]
            columns = {name: items[name].take(part) if name in items else rows.frame[name].take(own) for name in names}
            frame, locate = Frame(columns, len(own)), partial(_locate_owner, rows, own)
            if part.stop < len(owners):
                yield Rows(frame, locate, mark=rows.mark and rows.mark.for_first_rows())
            else:
                yield replace(rows, frame=frame, locate=locate)


def _locate_owner(rows: Rows, owners: Integers, row: int) -> str:
    return rows.locate(int(owners[row]))
