"""Sources made of other sources: filtered and projected, or one after another."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import polars as pl

from sql_stream.executor.batches.bad_rows import among, attempt, filtered, truth
from sql_stream.expressions import ColumnRef, Expr
from sql_stream.schema import Field, Kind, Type
from sql_stream.sources.source import Piece, Rows, Scan, Source, Split, frame_of
from sql_stream.value_class import value_class


@value_class
class _Projection:
    where: Expr | None
    outputs: dict[str, Expr]
    skips_errors: bool

    def columns(self) -> list[str]:
        expressions = [*self.outputs.values(), self.where]
        return sorted({name for expression in expressions if expression for name in expression.columns()})

    def pieces(self, inner: Split) -> Iterator[Piece]:
        for piece in inner():
            yield replace(piece, decode=partial(self._decode, piece))

    def _decode(self, piece: Piece) -> Rows:
        return attempt(piece.decode(), self._apply, self.skips_errors)

    def _apply(self, rows: Rows) -> Rows:
        mask = None if self.where is None else truth(self.where, rows.frame)
        rows = rows if mask is None else filtered(rows, mask)
        with among(mask):
            columns = {name: expression.evaluate(rows.frame) for name, expression in self.outputs.items()}
        return replace(rows, frame=frame_of(columns, rows.frame.height))


class Projected(Source):
    """`SELECT outputs FROM inner WHERE where`, which reads only the columns behind those that are asked for."""

    def __init__(self, inner: Source, outputs: dict[str, Expr], where: Expr | None, star: bool = False) -> None:
        self.inner, self.outputs, self._where, self._star = inner, outputs, where, star
        self._late: dict[str, Expr] = {}
        self.name, self.size, self.estimated_rows = inner.name, inner.size, inner.estimated_rows
        self.rereadable, self.skips_errors = inner.rereadable, inner.skips_errors
        self.columns = [Field(name, expression.type) for name, expression in outputs.items()]
        ends = [ColumnRef(column.name, column.type) for column in inner.columns[:2]]
        self.two_sided = inner.two_sided and list(outputs.values())[:2] == ends

    def with_outputs(self, outputs: dict[str, Expr]) -> "Projected":
        return Projected(self.inner, outputs, self._where, self._star)

    def pieces(self, scan: Scan) -> Iterator[Piece]:
        projection = self._projection(scan.columns)
        return projection.pieces(partial(self.inner.pieces, replace(scan, columns=projection.columns())))

    def splits(self, columns: Sequence[str]) -> list[Split] | None:
        projection = self._projection(columns)
        splits = self.inner.splits(projection.columns())
        return None if splits is None else [partial(projection.pieces, split) for split in splits]

    def late_column(self, path: tuple[str, ...]) -> Field | None:
        parent = next((value for name, value in self.outputs.items() if name.lower() == path[0].lower()), None)
        if isinstance(parent, ColumnRef):
            path = (parent.name, *path[1:])
        elif not self._star:
            return None
        column = self.inner.late_column(path)
        if column is None:
            return None
        self._late[column.name] = ColumnRef(column.name, column.type)
        return column

    def take_whole(self) -> None:
        if self._star:
            self.inner.take_whole()

    def notes(self) -> list[str]:
        return self.inner.notes()

    def _projection(self, columns: Sequence[str]) -> _Projection:
        known = self._late | self.outputs
        return _Projection(self._where, {name: known[name] for name in columns}, self.skips_errors)


class Chained(Source):
    """UNION ALL of sources that have the same columns."""

    def __init__(self, parts: Sequence[Source]) -> None:
        self._parts = parts
        self.name = " and ".join(dict.fromkeys(part.name for part in parts))
        self.columns = parts[0].columns
        self.rereadable = all(part.rereadable for part in parts)
        self.skips_errors = all(part.skips_errors for part in parts)
        self.two_sided = any(part.two_sided for part in parts)
        self.size = _total([part.size for part in parts])
        self.estimated_rows = _total([part.estimated_rows for part in parts])

    def pieces(self, scan: Scan) -> Iterator[Piece]:
        for part in self._parts:
            yield from part.pieces(scan)

    def splits(self, columns: Sequence[str]) -> list[Split] | None:
        shares = [part.splits(columns) for part in self._parts]
        return None if None in shares else [split for share in shares for split in share or ()]

    def late_column(self, path: tuple[str, ...]) -> Field | None:
        first, *others = (part.late_column(path) for part in self._parts)
        return first if all(other == first for other in others) else None

    def take_whole(self) -> None:
        for part in self._parts:
            part.take_whole()

    def notes(self) -> list[str]:
        return [note for part in self._parts for note in part.notes()]


class OneRow(Source):
    """What a SELECT without FROM reads."""

    name = "the query"

    def __init__(self) -> None:
        self.columns = []

    def pieces(self, scan: Scan) -> Iterator[Piece]:
        yield Piece(lambda: Rows(pl.DataFrame(height=1), lambda row: self.name))


class Silence(Source):
    """Stands in for a pipe that has said nothing yet, and so might have any column."""

    name = "the input"

    def __init__(self) -> None:
        self.columns = []

    def pieces(self, scan: Scan) -> Iterator[Piece]:
        return iter(())

    def late_column(self, path: tuple[str, ...]) -> Field:
        return Field(".".join(path), Type(Kind.NULL))


def _total(amounts: list[int | None]) -> int | None:
    return None if None in amounts else sum(amount or 0 for amount in amounts)
