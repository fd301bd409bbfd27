"""What `query` gives a Python program."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from importlib.util import find_spec
from typing import Any

from sql_stream.columns.polars_bridge import pl
from sql_stream.errors import QueryError
from sql_stream.output.formats.html import html_table
from sql_stream.output.formats.writer import writer_for
from sql_stream.output.terminal import Style, printable
from sql_stream.output.text.value_text import python_values
from sql_stream.result import Block, Result, Statistics

_ROWS_SHOWN = 40


class QueryResult:
    """A statement's whole answer, in memory. Of a query with EMIT it is the last answer, or each window's."""

    def __init__(self, result: Result) -> None:
        self._columns = result.columns
        self._blocks: list[Block] = []
        for block in result.blocks:
            if result.cumulative:
                self._blocks.clear()
            if not block.provisional:
                self._blocks.append(block)
        # False for an answer from `watch` that a later one will replace.
        self.final = True
        self.columns: list[str] = [column.name for column in result.columns]
        # What the command would print on standard error, such as a count of skipped lines.
        self.notes: list[str] = result.notes
        self.statistics: Statistics = result.statistics

    def rows(self) -> list[dict[str, Any]]:
        """A dict for each row. A sketch's cell is an `Answer`, and the entries of its list are dicts."""
        return list(self)

    def to_polars(self, flat: bool = False) -> pl.DataFrame:
        """A frame in which a sketch's cell is a struct of value, lower, upper, confidence, exact and method.

        If `flat`, it has the columns of CSV output instead, with the types that DESCRIBE shows.
        """
        from sql_stream.output.frames.flat_frame import flat_frame
        from sql_stream.output.frames.polars_frame import frame_of

        return flat_frame(self._columns, self._blocks, self.notes) if flat else frame_of(self._columns, self._blocks)

    def to_pandas(self) -> Any:
        """The flat frame, for pandas."""
        from sql_stream.output.frames.pandas_frame import convert_to_pandas

        return convert_to_pandas(self.to_polars(flat=True))

    def plot(self, *values: str, by: str | Sequence[str] = (), kind: str | None = None) -> Any:
        """A matplotlib figure of some columns, or of all that hold measures, as "bars" or a "line" with its bounds."""
        from sql_stream.output.charts.chart_data import choose_chart

        if not find_spec("matplotlib"):
            raise QueryError("plot needs the plot extra", hint="pip install matplotlib")
        from sql_stream.output.charts.figure import draw_figure

        return draw_figure(choose_chart(self._columns, self._blocks, kind, values, [by] if isinstance(by, str) else by))

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        """The flat frame, for any library that reads Arrow."""
        return self.to_polars(flat=True).__arrow_c_stream__(requested_schema)

    def __iter__(self) -> Iterator[dict[str, Any]]:
        for block in self._blocks:
            for row in zip(*map(python_values, self._columns, block.columns), strict=True):
                yield dict(zip(self.columns, row, strict=True))

    def __len__(self) -> int:
        return sum(map(len, self._blocks))

    def __repr__(self) -> str:
        if not self._columns:
            return "(no result)"
        table = writer_for("table", self._columns, Style(fold=_ROWS_SHOWN)).whole(self._blocks).decode()
        return "\n".join([table.rstrip("\n"), *(f"note: {printable(note)}" for note in self.notes)])

    def _repr_html_(self) -> str:
        return html_table(self._columns, self._blocks, self.notes, _ROWS_SHOWN)
