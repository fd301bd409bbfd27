"""A GitHub-flavoured Markdown table with the columns of CSV, escaped so that every value renders as itself."""

import re

import polars as pl

from sql_stream.output.column_text import join_lines, rewrite
from sql_stream.output.flat import flat_columns, flat_names
from sql_stream.output.terminal import CONTROLS
from sql_stream.output.writer import Writer
from sql_stream.result import Block

_PUNCTUATION = r"[\\|`*_\[\]<>&~$]"
# An underscore within a word starts no emphasis, and names are full of them.
_ESCAPED_INNER_UNDERSCORE = r"([0-9A-Za-z])\\_\B"
# A table trims the space around a cell.
_INVISIBLE = rf"[{CONTROLS}]|^\s|\s$"


class MarkdownWriter(Writer):
    gap = b"\n"

    def start(self) -> bytes:
        names = [(name, column) for column in self.columns for name in flat_names(column)]
        rules = [" ---: |" if column.type.numeric and not column.entries else " --- |" for _, column in names]
        return _lines([pl.Series([name]) for name, _ in names]) + f"|{''.join(rules)}\n".encode()

    def rows(self, block: Block) -> bytes:
        return _lines(flat_columns(self.columns, block))


def _lines(columns: list[pl.Series]) -> bytes:
    parts: list[pl.Series | str] = []
    for column in columns:
        parts += [" | " if parts else "| ", _escape(column) if column.dtype == pl.String else column]
    return join_lines(parts, end=" |\n")


def _escape(texts: pl.Series) -> pl.Series:
    texts = texts.str.replace_all(_PUNCTUATION, r"\$0").str.replace_all(_ESCAPED_INNER_UNDERSCORE, "${1}_")
    return rewrite(texts, _INVISIBLE, lambda text: re.sub(_INVISIBLE, _entity, text))


def _entity(found: re.Match[str]) -> str:
    return "<br>" if found[0] == "\n" else f"&#{ord(found[0])};"
