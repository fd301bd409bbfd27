"""CSV and its relatives, edge lists among them. This module splits their blocks, and the others guess their layout."""

import re
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from sql_stream.columns import Column, RowNumbers
from sql_stream.columns.combine import replace_rows
from sql_stream.columns.text_ops import text_column
from sql_stream.sources.file_reader import FieldPath
from sql_stream.sources.text import _text
from sql_stream.sources.text.blocks import Block, buffer_of
from sql_stream.sources.text.layout import Fields, Layout
from sql_stream.sources.text.sample import Sample
from sql_stream.sources.values.type_guess import is_value
from sql_stream.value_class import keyword_class

# Two special delimiters. SPACES is any run of spaces and tabs. WIDE_SPACES is the same, except a lone space.
SPACES = " "
WIDE_SPACES = "  "
_FOOTER = rb"(?i)\W*(?:(?:grand |sub)?totals?|sum|summe|gesamt)\b|```|\(\d+ rows?\)"
_FOOTER_WORDS = (b"total", b"sum", b"gesamt", b"```", b" row")


def delimited_syntax(delimiter: str, newline: int, quote: str, comment: str = "") -> "_text.Syntax":
    """The kernel's description of a plain dialect."""
    return {
        "delimiter": ord(delimiter[0]),
        "newline": newline,
        "quote": ord(quote) if quote else -1,
        "escape": -1,
        "may_escape": False,
        "doubts_quotes": False,
        "trim": False,
        "edge_comments": False,
        "comment": int.from_bytes(comment.encode(), "little"),
        "row_width": 0,
        "hard_tabs": False,
        "wide_gaps": delimiter == WIDE_SPACES,
        "braces": False,
    }


@keyword_class
class Delimited(Layout):
    delimiter: str
    quote: str
    header: bool
    # The lines before the header or the first record.
    skip: int
    header_line: bytes = b""
    trim: bool = False
    escape: str = ""
    # Whether the quote and the escape are guesses, which a later field may put in doubt.
    guessed_quote: bool = False
    guessed_escape: bool = False
    # What starts a comment line. With `spares_rows`, such a line is a row if it has all the fields of one.
    comment: str = ""
    spares_rows: bool = False
    # Whether lines that start with # or % are comments.
    edge_comments: bool = False
    # Among spaces, whether every tab ends a field, even an empty one.
    hard_tabs: bool = False
    # In an aligned table, the character at which each column after the first begins.
    gutters: tuple[int, ...] = ()
    # The columns in which the sample had numbers, dates or booleans under its header.
    typed_columns: tuple[int, ...] = ()

    why_too_long = "perhaps a quote is never closed"
    knows_comments = True

    def split(self, block: Block, paths: Sequence[FieldPath], skips_errors: bool) -> Fields:
        wanted = [self._positions[name] for (name,) in paths]
        taken = list(dict.fromkeys([*wanted, len(self.names) - 1])) if self.gutters else wanted
        cells = _text.Cells(block.buffer, len(taken), block.line_ends + 1, skips_errors)
        _text.split_delimited(cells, self._syntax, len(self.names), taken)
        fields = self.collect(cells, block, len(taken))
        if self.gutters:
            short = np.flatnonzero(~fields.columns[taken.index(len(self.names) - 1)].is_valid())
            fields.columns = self._realign_short_rows(fields, block, wanted, short)
        fields.notes = self._note_suspect_rows(cells, block, fields.starts)
        return fields

    def plainly_fits(self, sample: Sample) -> bool:
        """True if the sample has the same header, a similar first row, and no sign of escapes, comments or padding."""
        is_plain = not (self.skip or self.note or self.escape or self.comment or self.trim or self.delimiter[0] == " ")
        if not (is_plain and self.typed_columns and ord(sample.newline) == self.newline):
            return False
        delimiter, newline = self.delimiter.encode(), sample.newline
        signs = [b"\\", newline + b"#", newline + b"%", newline + b"//", delimiter + b" ", b" " + delimiter]
        if self.delimiter == "\t":
            signs.append(b'"')
        lines = sample.first_lines(2)
        if len(lines) < 2 or lines[0].encode() != self.header_line or sample.data.find(newline) + 1 != self.start:
            return False
        fields = [field.strip('"') for field in lines[1].split(self.delimiter)]
        is_row = len(fields) == len(self.names) and is_value(fields[self.typed_columns[0]])
        return is_row and not any(_contains(sample.data, sign) for sign in signs)

    def end_of_records(self, buffer: _text.Buffer) -> int:
        return _text.end_of_records(buffer, self._syntax)

    def record_start(self, window: bytes) -> int | None:
        if self.escape and self.escape.encode() in window:
            return None
        if not self.quote or self.quote.encode() not in window:
            return super().record_start(window)
        if self.comment and b"%c%b" % (self.newline, self.comment.encode()) in window:
            return None
        # A lone quote that ends a field, and cannot have opened one, leaves us outside quotes wherever we were before.
        quote, breaks = re.escape(self.quote), re.escape(self.delimiter[0]) + r"\r\n"
        closing = re.search(rf"[^{quote}{breaks} \t\\]{quote}[{breaks}]".encode(), window)
        if closing is None:
            return None
        outside = closing.end() - 1
        ends = (self.end_of_records(buffer_of(window[outside : outside + size])) for size in (1 << 7, len(window)))
        return next((outside + end for end in ends if end), None)

    def guesses(self) -> dict[str, str]:
        return {
            "delimiter": repr(self.delimiter),
            "quote": repr(self.quote),
            **{name: repr(mark) for name, mark in (("escape", self.escape), ("comment", self.comment)) if mark},
            "trim": str(self.trim).lower(),
            "header": str(self.header).lower(),
            "skip": str(self.skip),
        }

    @cached_property
    def _positions(self) -> dict[str, int]:
        return {name: position for position, name in enumerate(self.names)}

    @cached_property
    def _syntax(self) -> "_text.Syntax":
        return {
            **delimited_syntax(self.delimiter, self.newline, self.quote, self.comment),
            "escape": ord(self.escape) if self.escape else -1,
            "may_escape": self.guessed_escape and not self.escape,
            "doubts_quotes": self.guessed_quote and self.delimiter == "\t",
            "trim": self.trim,
            "edge_comments": self.edge_comments,
            "row_width": len(self.names) * self.spares_rows,
            "hard_tabs": self.hard_tabs,
        }

    def _note_suspect_rows(self, cells: _text.Cells, block: Block, starts: Sequence[int]) -> dict[str, str]:
        """Rows that are probably not data. They may be, so they are pointed out and not dropped."""
        suspects = {}
        if self.header_line and (start := cells.find_line(self.header_line)) >= 0:
            suspects["the header again"] = start
        last = bytes(memoryview(block.buffer)[starts[-1] :][:200]).lower() if block.final and starts else b""
        if any(word in last for word in _FOOTER_WORDS) and re.match(_FOOTER, last):
            suspects["a total or a footer"] = starts[-1]
        elif last.startswith(b"# ") and last.count(self.delimiter.encode()) + 1 < len(self.names):
            suspects["a comment"] = starts[-1]
        return {
            what: f"{block.locate(start)}: {block.excerpt(start)} looks like {what}, but was read as a row"
            for what, start in suspects.items()
        }

    def _realign_short_rows(self, fields: Fields, block: Block, wanted: list[int], short: RowNumbers) -> list[Column]:
        """A short row of an aligned table may have a gap anywhere, so its fields go by where they stand."""
        columns = fields.columns[: len(wanted)]
        if not len(short):
            return columns
        text = bytes(block.buffer) + bytes([self.newline])
        starts = [fields.starts[row] for row in short]
        lines = [text[start : text.index(self.newline, start)].decode() for start in starts]
        edges = [0, *self.gutters, None]
        cells = [[line[edges[at] : edges[at + 1]].strip() or None for line in lines] for at in wanted]
        return [replace_rows(old, short, text_column(new)) for old, new in zip(columns, cells, strict=True)]


def _contains(data: bytes, sign: bytes) -> bool:
    """`sign in data`, but quicker: a search for one byte is many times faster, and usually finds one missing."""
    return all(byte in data for byte in sign) and sign in data
