"""Sources made of other sources: filtered and projected, or one after another."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

from sql_stream.answer_columns import split_part_column
from sql_stream.columns import Frame
from sql_stream.executor.batches.bad_rows import locate_filtered, renumbering_bad_rows, retry_without_bad_rows
from sql_stream.executor.batches.split_batches import work_in_parts
from sql_stream.executor.batches.where import apply_where
from sql_stream.expressions import ColumnRef, Expr, WhereFilter
from sql_stream.schema import Field, Kind, Type
from sql_stream.sources.row_filter import RowFilter
from sql_stream.sources.source import Piece, Rows, Scan, Source, Split, Step
from sql_stream.value_class import value_class


@value_class
class _Projection:
    where: Expr | None
    outputs: dict[str, Expr]
    skips_errors: bool
    # The outer scan's filter, if the inner source gets it in place of `where`.
    passed_on: RowFilter | None

    def inner_scan(self, scan: Scan) -> Scan:
        columns = self._columns_after_where().union(self.where.columns() if self.where else ())
        return Scan(sorted(columns), scan.stop, WhereFilter(self.where) if self.where else self.passed_on)

    def pieces(self, inner: Split) -> Iterator[Piece]:
        return (partial(self._decode_piece, piece) for piece in inner())

    def _decode_piece(self, piece: Piece) -> Iterator[Rows]:
        for rows in piece():
            yield from work_in_parts(rows, self._decode)

    def _columns_after_where(self) -> set[str]:
        return {name for expression in self.outputs.values() for name in expression.columns()}

    def _decode(self, rows: Rows) -> Rows:
        return retry_without_bad_rows(rows, self._apply, self.skips_errors)

    def _apply(self, rows: Rows) -> Rows:
        frame, mask = apply_where(None if rows.filtered else self.where, rows.frame, self._columns_after_where())
        with renumbering_bad_rows(mask):
            columns = {name: expression.evaluate(frame) for name, expression in self.outputs.items()}
        rows = replace(rows, frame=Frame(columns, frame.height), locate=locate_filtered(rows.locate, mask))
        return rows if self.passed_on else replace(rows, ruled_out=0, filtered=False)


class Projected(Source):
    """`SELECT outputs FROM inner WHERE where`, which reads only the columns behind those that are asked for."""

    def __init__(
        self,
        inner: Source,
        outputs: dict[str, Expr],
        where: Expr | None,
        star: bool = False,
        hidden: frozenset[str] = frozenset(),
        title: str = "",
    ) -> None:
        """With `star`, an outer query can name the inner source's unlisted columns, except those that are `hidden`.

        EXPLAIN draws it only if it has a `title`.
        """
        self._hidden, self._title = hidden, title
        self.inner, self.outputs, self._where, self._star = inner, outputs, where, star
        self._late: dict[str, Expr] = {}
        self.name, self.size, self.estimated_rows = inner.name, inner.size, inner.estimated_rows
        self.rereadable, self.skips_errors = inner.rereadable, inner.skips_errors
        amounts = {column.name for column in inner.columns if column.aggregated}
        self.columns = [
            Field(name, each.type, bool(amounts and amounts & each.columns())) for name, each in outputs.items()
        ]
        ends = [ColumnRef(column.name, column.type) for column in inner.columns[:2]]
        self.two_sided = inner.two_sided and list(outputs.values())[:2] == ends
        self.decisions = inner.decisions
        self.estimated = frozenset(
            name
            for name, each in outputs.items()
            if each.estimated or (isinstance(each, ColumnRef) and each.name in inner.estimated)
        )

    def trace_output(self, name: str) -> Expr:
        """An output as an expression that can give intervals, if it holds estimates."""
        from sql_stream.expressions.estimates.estimate_nodes import Estimate

        output = self.outputs[name]
        return Estimate(output) if name in self.estimated and not output.estimated else output

    def with_outputs(self, outputs: dict[str, Expr]) -> "Projected":
        return Projected(self.inner, outputs, self._where, self._star, self._hidden, self._title)

    def pieces(self, scan: Scan) -> Iterator[Piece]:
        projection = self._projection(scan)
        return projection.pieces(partial(self.inner.pieces, projection.inner_scan(scan)))

    def describe_step(self) -> Step:
        return Step(self._title, {"": self.inner})

    def splits(self, scan: Scan) -> list[Split] | None:
        projection = self._projection(scan)
        splits = self.inner.splits(projection.inner_scan(scan))
        return None if splits is None else [partial(projection.pieces, split) for split in splits]

    def measure_pieces(self, columns: Sequence[str]) -> int:
        scan = Scan(columns)
        return self.inner.measure_pieces(self._projection(scan).inner_scan(scan).columns)

    def late_column(self, path: tuple[str, ...]) -> Field | None:
        name = next((name for name in self.outputs if name.lower() == path[0].lower()), None)
        parent, column = None if name is None else self.outputs[name], None
        if isinstance(parent, ColumnRef):
            column = self.inner.late_column((parent.name, *path[1:]))
        elif self._star and path[0].lower() not in self._hidden and not (parent and parent.type.fields):
            column = self.inner.late_column(path)
        if column:
            self._late[column.name] = ColumnRef(column.name, column.type)
        elif name and parent and parent.type.fields and name not in self.estimated:
            return self._add_field(name, path[1:])
        return column

    def take_whole(self) -> None:
        if self._star:
            self.inner.take_whole()

    def notes(self) -> list[str]:
        return self.inner.notes()

    def _projection(self, scan: Scan) -> _Projection:
        known = self._late | self.outputs
        unchanged = {name for name, each in known.items() if isinstance(each, ColumnRef) and each.name == name}
        passes_on = scan.filter and not self._where and scan.filter.columns <= unchanged
        outputs = {name: known.get(name) or self._bind_part(name) for name in scan.columns}
        return _Projection(self._where, outputs, self.skips_errors, scan.filter if passes_on else None)

    def _add_field(self, name: str, path: tuple[str, ...]) -> Field | None:
        """A field of an output that no file can give by itself, because it was computed, sorted or grouped."""
        from sql_stream.expressions.further.subscripts import find_nested_field

        if not (value := find_nested_field(self.outputs[name], path)):
            return None
        name += "".join(f"[{key!r}]" for key in path)
        self._late[name] = value
        return Field(name, value.type)

    def _bind_part(self, name: str) -> Expr:
        from sql_stream.expressions.estimates.estimate_nodes import Part

        column, part = split_part_column(name)
        assert part
        return Part(self.trace_output(column), part)


class Chained(Source):
    """UNION ALL of sources that have the same columns."""

    def __init__(self, parts: Sequence[Source]) -> None:
        self.parts = parts
        self.name = " and ".join(dict.fromkeys(part.name for part in parts))
        self.columns = parts[0].columns
        self.rereadable = all(part.rereadable for part in parts)
        self.skips_errors = all(part.skips_errors for part in parts)
        self.two_sided = any(part.two_sided for part in parts)
        self.estimated = frozenset().union(*(part.estimated for part in parts))
        self.decisions = tuple(decision for part in parts for decision in part.decisions)
        self.size = _total([part.size for part in parts])
        self.estimated_rows = _total([part.estimated_rows for part in parts])

    def pieces(self, scan: Scan) -> Iterator[Piece]:
        for part in self.parts:
            yield from part.pieces(scan)

    def describe_step(self) -> Step:
        sides = {str(number): part for number, part in enumerate(self.parts, 1)}
        return Step(f"UNION ALL of {len(sides):,} sides, read in turn", sides)

    def splits(self, scan: Scan) -> list[Split] | None:
        shares = [part.splits(scan) for part in self.parts]
        return None if None in shares else [split for share in shares for split in share or ()]

    def measure_pieces(self, columns: Sequence[str]) -> int:
        return max(part.measure_pieces(columns) for part in self.parts)

    def late_column(self, path: tuple[str, ...]) -> Field | None:
        first, *others = (part.late_column(path) for part in self.parts)
        return first if all(other == first for other in others) else None

    def take_whole(self) -> None:
        for part in self.parts:
            part.take_whole()

    def notes(self) -> list[str]:
        return [note for part in self.parts for note in part.notes()]


class OneRow(Source):
    """What a SELECT without FROM reads."""

    name = "the query"

    def __init__(self) -> None:
        self.columns = []

    def pieces(self, scan: Scan) -> Iterator[Piece]:
        yield lambda: iter([Rows(Frame({}, 1), lambda row: self.name)])

    def describe_step(self) -> Step:
        return Step("one row")


class Silence(Source):
    """Stands in for a pipe that has said nothing yet, and so might have any column."""

    name = "the input"

    def __init__(self) -> None:
        self.columns = []

    def pieces(self, scan: Scan) -> Iterator[Piece]:
        return iter(())

    def late_column(self, path: tuple[str, ...]) -> Field:
        return Field(".".join(path), Type(Kind.NULL))


def pass_columns(source: Source) -> dict[str, Expr]:
    """The outputs of a Projected that gives a source's columns unchanged."""
    return {column.name: ColumnRef(column.name, column.type) for column in source.columns}


def _total(amounts: list[int | None]) -> int | None:
    return None if None in amounts else sum(amount or 0 for amount in amounts)
