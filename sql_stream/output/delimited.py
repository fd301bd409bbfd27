"""CSV and TSV, quoted as RFC 4180 has it. Text is never altered, so it reads back as it was."""

import polars as pl

from sql_stream.output.column_text import delimited
from sql_stream.output.flat import flat_columns, flat_names
from sql_stream.output.writer import Writer
from sql_stream.result import Block


class CsvWriter(Writer):
    separator = ","

    def start(self) -> bytes:
        return self._lines([pl.Series([name]) for column in self.columns for name in flat_names(column)])

    def rows(self, block: Block) -> bytes:
        return self._lines(flat_columns(self.columns, block))

    def _lines(self, columns: list[pl.Series]) -> bytes:
        # A lone NULL would make a blank line, which most readers drop.
        return delimited(columns, separator=self.separator, null_value='""' if len(columns) == 1 else "")


class TsvWriter(CsvWriter):
    separator = "\t"
