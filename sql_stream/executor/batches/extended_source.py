"""What the sources that add columns to another's rows have in common."""

from collections.abc import Iterable

from sql_stream.executor.batches.derived_sources import Projected
from sql_stream.expressions import ColumnRef, Expr
from sql_stream.expressions.nodes import OTHER
from sql_stream.schema import Field, Type
from sql_stream.sources.source import Source


class Extended(Source):
    """The rows of `inner` that pass `where`. A scan can name the inner columns, and those that a subclass adds."""

    def __init__(self, inner: Source, where: Expr | None) -> None:
        self.inner, self._where = inner, where
        self.name, self.columns, self.size = inner.name, inner.columns, inner.size
        self.rereadable, self.skips_errors = inner.rereadable, inner.skips_errors
        self.estimated, self.decisions = inner.estimated, inner.decisions

    def project_inner(self, kept: Iterable[str], inputs: dict[str, Expr]) -> Projected:
        """Some inner columns as they are, and the inputs that the added ones are made from."""
        return Projected(self.inner, {name: ColumnRef(name, OTHER) for name in kept} | inputs, self._where)

    def late_column(self, path: tuple[str, ...]) -> Field | None:
        return self.inner.late_column(path)

    def unlisted_fields(self) -> list[tuple[tuple[str, ...], Type]]:
        return self.inner.unlisted_fields()

    def take_whole(self) -> None:
        self.inner.take_whole()

    def notes(self) -> list[str]:
        return self.inner.notes()
