"""ORDER BY, OFFSET and LIMIT."""

import numpy as np
import polars as pl

from sql_stream.errors import AmbiguousRows, BadRows
from sql_stream.executor.batches.bad_rows import without
from sql_stream.expressions import Expr, evaluate_where
from sql_stream.plugin import Integers
from sql_stream.schema import Spelling
from sql_stream.sources.values.read_values import to_numbers, to_times
from sql_stream.value_class import value_class


@value_class
class SortKey:
    expression: Expr
    descending: bool = False
    nulls_first: bool = False
    # For text that was guessed to hold numbers or times: its conversion. What does not convert comes after, as text.
    converted: Expr | None = None


@value_class
class Order:
    keys: tuple[SortKey, ...] = ()
    offset: int = 0
    limit: int | None = None

    @property
    def end(self) -> int | None:
        return None if self.limit is None else self.offset + self.limit

    def columns(self) -> set[str]:
        return {name for key in self.keys for name in key.expression.columns()}

    def sorted_rows(self, frame: pl.DataFrame) -> Integers:
        """The frame's rows in order, up to the limit's end. Ties keep their places."""
        parts = [(values, key) for key in self.keys for values in _sort_values(key, frame)]
        if not parts or frame.height < 2:
            return np.arange(frame.height)[: self.end]
        columns = pl.DataFrame({str(place): values for place, (values, _) in enumerate(parts)})
        ordered = (
            columns.lazy()
            .with_row_index("row")
            .sort(
                columns.columns,
                descending=[key.descending for _, key in parts],
                nulls_last=[not key.nulls_first for _, key in parts],
                maintain_order=True,
            )
        )
        rows = ordered.head(min(frame.height if self.end is None else self.end, frame.height)).select("row").collect()
        return rows.to_series().to_numpy().astype(np.int64)

    def chosen_rows(self, frame: pl.DataFrame) -> Integers:
        return self.sorted_rows(frame)[self.offset :]


def convertible(conversion: Expr, frame: pl.DataFrame) -> pl.Series:
    """The converted values, with NULL for those that do not convert."""
    usable = np.ones(frame.height, bool)
    while True:
        try:
            return evaluate_where(conversion, frame, pl.Series(usable))
        except BadRows as error:
            if isinstance(error, AmbiguousRows) or not usable[np.asarray(error.rows, np.int64)].any():
                raise
            usable &= without(error, frame.height)


def _sort_values(key: SortKey, frame: pl.DataFrame) -> list[pl.Series]:
    values = key.expression.evaluate(frame)
    if key.expression.type.undecided and values.dtype == pl.String:
        # Numbers, then times, then text: an order that no later row can change, so a LIMIT may drop rows early.
        spelling = key.expression.type.spelling or Spelling()
        return [to_numbers(values, spelling, lenient=True), to_times(values, spelling, lenient=True), values]
    if key.converted is None:
        return [] if values.dtype == pl.Null else [values]
    converted = convertible(key.converted, frame)
    return [converted, values] if converted.null_count() > values.null_count() else [converted]
