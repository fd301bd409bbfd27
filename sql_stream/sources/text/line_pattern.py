"""Lines taken apart by a regular expression: READ's pattern=."""

import re
from collections.abc import Collection, Sequence

import numpy as np

from sql_stream.columns import Column, Mask
from sql_stream.columns.polars_bridge import from_polars, pl, to_polars
from sql_stream.columns.text_ops import byte_lengths
from sql_stream.errors import QueryError
from sql_stream.sources.file_reader import FieldPath
from sql_stream.sources.text import _text
from sql_stream.sources.text.blocks import Block
from sql_stream.sources.text.layout import BAD_ROWS, Fields
from sql_stream.sources.text.lines import Lines
from sql_stream.value_class import keyword_class

# An escape, the start or the end of a class of characters, or the start of a group that captures.
_SYNTAX = re.compile(r"\\.|(?P<open>\[\^?\]?)|(?P<close>\])|(?P<group>\((?:\?P?<(?P<name>[^>]*)>|(?!\?)))", re.DOTALL)


@keyword_class
class Pattern(Lines):
    pattern: str
    # As the pattern names them. READ's columns= may give the columns other names.
    groups: list[str]

    title = "the pattern"

    def split(self, block: Block, paths: Sequence[FieldPath], skips_errors: bool) -> Fields:
        fields = super().split(block, [("line",)], skips_errors)
        lines, names = fields.columns[0], [name for (name,) in paths if name in self.names]
        extracted, matched = self._extract(lines, [self.groups[self.names.index(name)] for name in names])
        columns = [extracted[names.index(name)] if name in names else lines for (name,) in paths]
        if not matched.all():
            if not skips_errors:
                raise self.fault_error(_text.Fault.MISFIT_LINE, block, fields.starts[int(np.argmin(matched))])
            fields.starts = np.asarray(fields.starts)[matched].tolist()
            fields.skipped[BAD_ROWS] += len(matched) - len(fields.starts)
        fields.columns = [column.null_unless(byte_lengths(column) > 0).filter(matched) for column in columns]
        return fields

    def resolve(self, path: FieldPath, complete: bool) -> FieldPath | None:
        return ("line",) if [name.lower() for name in path] == ["line"] else None

    def _extract(self, lines: Column, groups: list[str]) -> tuple[list[Column], Mask]:
        """The groups' columns, and the lines that match. Only a line in which no group took part is tried again."""
        pattern, columns = _capture_only(self.pattern, groups), []
        matched = np.zeros(len(lines), bool)
        if groups:
            captured = to_polars(lines).str.extract_groups(pattern).struct.unnest()
            columns = [from_polars(captured[group]) for group in groups]
            matched = np.logical_or.reduce([column.is_valid() for column in columns])
        if not matched.all():
            matched[~matched] = to_polars(lines.filter(~matched)).str.contains(pattern).to_numpy()
        return columns, matched


def group_names(pattern: str) -> list[str]:
    try:
        groups = pl.Series([""]).str.extract_groups(pattern).struct.fields
    except pl.exceptions.PolarsError as error:
        reason = next((line[7:] for line in str(error).splitlines() if line.startswith("error: ")), str(error))
        raise QueryError(f"READ's pattern is not a regular expression: {reason}") from None
    if names := [name for name in groups if not name.isdigit()]:
        return names
    raise QueryError("READ's pattern has no named group", hint=r"each one is a column, as in (?P<status>\d+)")


def _capture_only(pattern: str, groups: Collection[str]) -> str:
    """The same pattern, in which no other group captures."""
    # Under the flag x a comment may hold any brackets, so such a pattern is left alone.
    if re.search(r"\(\?[a-zA-Z]*x", pattern):
        return pattern
    depth = 0

    def rewrite(found: re.Match[str]) -> str:
        nonlocal depth
        depth = max(depth + bool(found["open"]) - bool(found["close"]), 0)
        return "(?:" if found["group"] and not depth and found["name"] not in groups else found[0]

    return _SYNTAX.sub(rewrite, pattern)
