"""A GitHub-flavoured Markdown table with the columns of CSV, escaped so that every value renders as itself."""

import re

from sql_stream.columns import Column
from sql_stream.columns.text_ops import has_characters, text_column
from sql_stream.output.flat import flat_fields, flatten
from sql_stream.output.formats.writer import Writer
from sql_stream.output.terminal import CONTROLS
from sql_stream.output.text.column_text import Parts, join_lines, rewrite_rows, spell_column, spell_entries
from sql_stream.result import Block

_PUNCTUATION = "\\|`*_[]<>&~$"
# An underscore within a word starts no emphasis, and names are full of them.
_NEEDS_BACKSLASH = rf"(?!(?<=[0-9A-Za-z])_[^\W_])[{re.escape(_PUNCTUATION)}]"
_SPACES = " \xa0\u1680\u2000-\u200a\u202f\u205f\u3000"
# A table trims the space around a cell.
_INVISIBLE = rf"[{CONTROLS}]|^\s|\s$"


class MarkdownWriter(Writer):
    gap = b"\n"

    def start(self) -> bytes:
        names = [(field.name, field.column) for field in flat_fields(self.columns)]
        rules = [" ---: |" if column.type.numeric and not column.entries else " --- |" for _, column in names]
        return _lines([text_column([name]) for name, _ in names]) + f"|{''.join(rules)}\n".encode()

    def rows(self, block: Block) -> bytes:
        return _lines(flatten(self.columns, block, spell_column, lambda lists, key: spell_entries(lists.frame[key])))


def _lines(columns: list[Column]) -> bytes:
    parts: Parts = []
    for texts in columns:
        escaped = rewrite_rows(texts, has_characters(texts, _PUNCTUATION + CONTROLS + _SPACES), _escape)
        parts += [" | " if parts else "| ", escaped]
    return join_lines([*parts, " |\n"])


def _escape(text: str) -> str:
    return re.sub(_INVISIBLE, _entity, re.sub(_NEEDS_BACKSLASH, r"\\\g<0>", text))


def _entity(found: re.Match[str]) -> str:
    return "<br>" if found[0] == "\n" else f"&#{ord(found[0])};"
