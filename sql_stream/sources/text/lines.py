"""Lines, words, and lines taken apart by a regular expression."""

from collections.abc import Sequence
from dataclasses import dataclass

import polars as pl

from sql_stream.errors import DataError, QueryError
from sql_stream.sources.file_reader import FieldPath
from sql_stream.sources.text import _text
from sql_stream.sources.text._text import Buffer, Cells
from sql_stream.sources.text.blocks import Block
from sql_stream.sources.text.layout import BAD_ROWS, SKIP_HINT, Fields, Layout

_QUOTED = r'[^"\\]*(?:\\.[^"\\]*)*'
# The common and combined formats of Apache and nginx. A request that is not HTTP leaves its three columns NULL.
ACCESS_LOG = (
    r"^(?P<ip>[^ ]+) [^ ]+ (?P<user>[^\[]*) \[(?P<time>[^\]]+)\] "
    rf'"(?:(?P<method>[A-Z_-]+) (?P<path>(?:[^"\\]|\\.)*?)(?: (?P<protocol>[A-Z]+/[0-9.]+))?|{_QUOTED})" '
    rf'(?P<status>[0-9]{{3}}|-) (?P<bytes>[0-9]+|-)(?: "(?P<referrer>{_QUOTED})" "(?P<agent>{_QUOTED})")?(?:[ \t]|$)'
)


class Lines(Layout):
    def split(self, block: Block, paths: Sequence[FieldPath], skips_errors: bool) -> Fields:
        cells = Cells(block.buffer, len(paths), block.line_ends + 1, skips_errors)
        _text.split_lines(cells, self.newline)
        return self.collect(cells, block, len(paths))


class Words(Layout):
    def split(self, block: Block, paths: Sequence[FieldPath], skips_errors: bool) -> Fields:
        cells = Cells(block.buffer, len(paths), len(block.buffer) // 2 + 1, skips_errors)
        _text.split_words(cells)
        return self.collect(cells, block, len(paths))

    def end_of_records(self, buffer: Buffer) -> int:
        return _text.end_of_words(buffer)


@dataclass(kw_only=True)
class Pattern(Lines):
    pattern: str

    def split(self, block: Block, paths: Sequence[FieldPath], skips_errors: bool) -> Fields:
        fields = super().split(block, [("line",)], skips_errors)
        (lines,) = fields.columns
        matches = lines.str.contains(self.pattern)
        if not matches.all():
            if not skips_errors:
                start = fields.starts[(~matches).arg_true()[0]]
                wanted = "an access log" if self.pattern == ACCESS_LOG else "the pattern"
                raise DataError(f"{block.locate(start)}: {block.excerpt(start)} does not fit {wanted}", hint=SKIP_HINT)
            fields.starts = [fields.starts[row] for row in matches.arg_true()]
            fields.skipped[BAD_ROWS] += len(lines) - len(fields.starts)
            lines = lines.filter(matches)
        groups = lines.str.extract_groups(self.pattern).struct.unnest() if paths else pl.DataFrame()
        named = [name for name in groups.columns if not name.isdigit()]
        columns = [groups[named[self.names.index(name)]] for (name,) in paths]
        fields.columns = [column.set((column == "").fill_null(False), None) for column in columns]
        return fields


def group_names(pattern: str) -> list[str]:
    try:
        groups = pl.Series([""]).str.extract_groups(pattern).struct.fields
    except pl.exceptions.PolarsError as error:
        reason = next((line[7:] for line in str(error).splitlines() if line.startswith("error: ")), str(error))
        raise QueryError(f"READ's pattern is not a regular expression: {reason}") from None
    if names := [name for name in groups if not name.isdigit()]:
        return names
    raise QueryError("READ's pattern has no named group", hint=r"each one is a column, as in (?P<status>\d+)")
