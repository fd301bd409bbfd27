"""The rows of VALUES."""

from collections.abc import Iterator

from sql_stream.columns import Frame
from sql_stream.columns.combine import concat
from sql_stream.expressions import Expr
from sql_stream.schema import Field
from sql_stream.sources.source import Piece, Rows, Scan, Source, Step


class ListedRows(Source):
    name = "VALUES"

    def __init__(self, columns: dict[str, list[Expr]]) -> None:
        """Each column is a constant for each row, all of one type."""
        self.columns = [Field(name, values[0].type) for name, values in columns.items()]
        self._values = {name: concat([each.evaluate(Frame({}, 1)) for each in row]) for name, row in columns.items()}
        self._height = self.estimated_rows = len(next(iter(columns.values())))

    def pieces(self, scan: Scan) -> Iterator[Piece]:
        frame = Frame({name: self._values[name] for name in scan.columns}, self._height)
        yield lambda: iter([Rows(frame, lambda row: f"VALUES, row {row + 1}")])

    def describe_step(self) -> Step:
        return Step(f"VALUES of {self._height:,} row{'s' * (self._height != 1)}")
