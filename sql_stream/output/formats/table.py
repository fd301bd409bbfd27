"""The table for people. It streams: columns are as wide as the rows so far, and widen if later rows need it."""

import re
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from sql_stream.answer_columns import AnswerColumns, BoundedColumn
from sql_stream.columns import Column
from sql_stream.columns.combine import choose, concat, replace_rows
from sql_stream.columns.python_values import to_python
from sql_stream.columns.text_ops import byte_lengths, character_counts, has_characters, text_column
from sql_stream.output.formats.writer import Writer
from sql_stream.output.terminal import CONTROLS, UNEVEN, Ink, Style, counted, pad, printable, shorten, width_of, wrap
from sql_stream.output.text.answer_text import cell_lines, spell_certain
from sql_stream.output.text.column_text import Parts, join_lines, make_spaces, rewrite_rows, spell_column, spell_each
from sql_stream.output.text.value_text import python_values
from sql_stream.plugin import Integers
from sql_stream.result import Block, Cells, OutputColumn

if TYPE_CHECKING:
    from sql_stream.output.text.number_text import NumberFormat

_DIVIDER = " │ "
# Text wrapped more tightly than this is harder to read than a block of lines for each row.
_NARROWEST_WRAP = 24
_FEWEST_RECORDS = 3
# Spelling each row by itself is slow, and more rows than this scroll by unread.
_MOST_RECORDS_APART = 1000


class TableWriter(Writer):
    gap = b"\n"

    def __init__(self, columns: list[OutputColumn], style: Style) -> None:
        super().__init__(columns, style)
        self._names = [printable(column.name) for column in columns]
        self._right = [column.type.numeric and not column.entries for column in columns]
        self._divider = style.paint(_DIVIDER, Ink.FAINT)
        # What each column would like, and what it was last given: None before any row, and empty for records.
        self._wanted = [width_of(name) for name in self._names]
        self._widths: list[int] | None = None
        self._label_width = min(max(self._wanted), style.width // 3) if style.width else max(self._wanted)
        room = style.width and style.width - (self._label_width + len(_DIVIDER) if len(columns) > 1 else 0)
        self._cell_style = replace(style, width=room)
        self._shown = 0
        self._tail_room = style.fold // 2 if style.fold and style.ends else 0
        self._head_room = style.fold and style.fold - self._tail_room
        # The latest rows, which are shown at the end.
        self._tail: list[Block] = []
        self._number_formats = _make_number_formats(columns) if style.width else {}

    def continue_after(self, rows: int) -> None:
        super().continue_after(rows)
        self._shown, self._widths = rows, self._wanted

    def rows(self, block: Block) -> bytes:
        room = len(block) if self._head_room is None else max(self._head_room - self.rows_seen, 0)
        if self._tail_room and room < len(block):
            self._tail = _take_last([*self._tail, block.take(slice(room, None))], self._tail_room)
        if self._shown < self.rows_seen or not room:
            return b""
        head = block.take(slice(room))
        # If the last rows are known already, both ends are laid out alike.
        for part in [head, *self._tail] if self._tail else ():
            self._measure(part)
        return self._draw(head)

    def end(self) -> bytes:
        if not self.rows_seen:
            widths = self._choose_widths()
            return (self._draw_header(widths) if widths else b"") + self._remark("(no rows)")
        tail = self._tail if self._widths or self.style.records else _take_last(self._tail, 1)
        hidden = self.rows_seen - self._shown - sum(map(len, tail))
        for part in tail:
            self._measure(part)
        gap = self._remark(f"… {counted(hidden, 'more row')}, {self.rows_seen:,} in all") if hidden else b""
        return gap + b"".join(self._draw(part, is_tail=True) for part in tail)

    def _measure(self, block: Block) -> list[Column]:
        """The text of each column, which is now wanted to be wide enough for it."""
        cells = self._spell(block, self._number_formats)
        self._wanted = [
            max(wanted, int(_widths(texts).max())) for wanted, texts in zip(self._wanted, cells, strict=True)
        ]
        return cells

    def _spell(self, block: Block, number_formats: "dict[int, NumberFormat]") -> list[Column]:
        cells = [self._spell_cells(column, data) for column, data in zip(self.columns, block.columns, strict=True)]
        for at, number_format in number_formats.items():
            values = python_values(self.columns[at], block.columns[at])
            numbers = [None if self.columns[at].type.written else getattr(each, "value", each) for each in values]
            cells[at] = text_column(number_format.respell(to_python(cells[at]), numbers))
        return cells

    def _draw(self, block: Block, is_tail: bool = False) -> bytes:
        cells = self._measure(block)
        before, self._widths = self._widths, self._choose_widths()
        if not self._widths:
            if self._number_formats and len(block) <= _MOST_RECORDS_APART:
                # Records do not stand in columns, so the numbers of one need not match those of the next.
                rows = (block.take(slice(row, row + 1)) for row in range(len(block)))
                spelled = [self._spell(row, _make_number_formats(self.columns)) for row in rows]
                cells = [concat(texts) for texts in zip(*spelled, strict=True)]
            return self._draw_records(cells, whole=is_tail or self.style.records)
        # In a pipe a second header would pass for a row.
        headed = before is None or (self.style.width is not None and before != self._widths)
        return (self._draw_header(self._widths) if headed else b"") + self._draw_grid(cells, self._widths)

    def _spell_cells(self, column: OutputColumn, data: Column | Cells) -> Column:
        """Each cell's text, safe to print. A line break parts the lines of a list."""
        if isinstance(data, Column):
            texts = spell_column(data)
            texts = rewrite_rows(texts, has_characters(texts, CONTROLS), printable)
            texts = choose(texts.is_valid(), texts, text_column([self.style.paint("NULL", Ink.FAINT)]))
            if isinstance(data, BoundedColumn):
                rows, estimates = data.list_estimates(column.type.written)
                return replace_rows(texts, rows, self._describe_cells(column, estimates))
            return texts
        if isinstance(data, AnswerColumns):
            certain = spell_certain(data.value, data.lower, data.upper)
            if data.entries and not (self.style.width or self.style.colour or self.style.fold):
                from sql_stream.output.text.list_text import certain_lists

                certain = certain_lists(data.entries, column.entries)
            rest = np.flatnonzero(~certain.is_valid())
            return replace_rows(certain, rest, self._describe_cells(column, data.take(rest)))
        return self._describe_cells(column, data)

    def _describe_cells(self, column: OutputColumn, cells: Cells) -> Column:
        answers = python_values(column, cells)
        return spell_each((cell_lines(answer, column.entries, self._cell_style) for answer in answers), "\n".join)

    def _choose_widths(self) -> list[int]:
        """The columns' widths, after wrapping the longest text to fit; none if a grid cannot fit."""
        if self.style.records:
            return []
        if self.style.width is None:
            return self._wanted
        room = self.style.width - len(_DIVIDER) * (len(self.columns) - 1)
        pairs = list(zip(self.columns, self._wanted, strict=True))
        for most in range(room, _NARROWEST_WRAP - 1, -1):
            widths = [wanted if column.method else min(wanted, most) for column, wanted in pairs]
            if sum(widths) <= room:
                return widths
        return self._wanted if sum(self._wanted) <= room else []

    def _draw_header(self, widths: list[int]) -> bytes:
        names = [text_column([self.style.paint(name, Ink.BOLD)]) for name in self._names]
        rule = "─┼─".join("─" * width for width in widths)
        return self._draw_lines(self._split_tall_rows(names, widths), widths) + self._remark(rule)

    def _draw_grid(self, cells: list[Column], widths: list[int]) -> bytes:
        self._shown += len(cells[0])
        tall = widths != self._wanted or any(has_characters(texts, "\n").any() for texts in cells)
        return self._draw_lines(self._split_tall_rows(cells, widths) if tall else cells, widths)

    def _split_tall_rows(self, cells: list[Column], widths: list[int]) -> list[Column]:
        """Give each line of a cell a row of its own. Rows that hold lists are parted by a blank one."""
        if self.style.width:
            cells = [
                rewrite_rows(texts, _widths(texts) > width, partial(_wrap_cell, width=width))
                for texts, width in zip(cells, widths, strict=True)
            ]
        stacks = list(map(_split_lines, cells))
        parted = any(column.entries for column in self.columns)
        heights = np.maximum.reduce([own for _, own in stacks]) + parted
        rows = np.repeat(np.arange(len(heights)), heights)[: heights.sum() - parted]
        places = np.arange(len(rows)) - (np.cumsum(heights) - heights)[rows]
        return [
            concat([text_column([""]), lines]).take((places < own[rows]) * ((np.cumsum(own) - own)[rows] + places + 1))
            for lines, own in stacks
        ]

    def _draw_lines(self, columns: list[Column], widths: list[int]) -> bytes:
        parts: Parts = []
        for place, (texts, width, right) in enumerate(zip(columns, widths, self._right, strict=True), 1):
            gaps = np.maximum(width - _widths(texts), 0)
            # No line ends in spaces.
            padding = make_spaces(gaps * (right & (byte_lengths(texts) > 0)) if place == len(columns) else gaps)
            parts += [self._divider, *([padding, texts] if right else [texts, padding])]
        lines = join_lines([*parts[1:], "\n"]).replace("│ \n".encode(), "│\n".encode())
        return re.sub(rb"(?<! ) +\n", b"\n", lines) if len(columns) - 1 in self._number_formats else lines

    def _draw_records(self, cells: list[Column], whole: bool) -> bytes:
        """A block of lines for each row, with the columns' names down the side."""
        most = self.style.fold and max(2 * self.style.fold // len(cells), _FEWEST_RECORDS)
        labels = [self.style.paint(shorten(name, self._label_width), Ink.BOLD) for name in self._names]
        room = self.style.width and self.style.width - self._label_width - len(_DIVIDER)
        lines: list[str] = []
        for row in zip(*map(to_python, cells), strict=True):
            if most and not whole and self._shown >= most:
                break
            lines += [""] * (self._shown > 0)
            for label, text in zip(labels, row, strict=True):
                for at, line in enumerate(_wrap_lines(text, room)):
                    lines.append((pad("" if at else label, self._label_width) + self._divider + line).rstrip())
            self._shown += 1
        return "".join(f"{line}\n" for line in lines).encode()

    def _remark(self, text: str) -> bytes:
        return f"{self.style.paint(text, Ink.FAINT)}\n".encode()


def _make_number_formats(columns: list[OutputColumn]) -> "dict[int, NumberFormat]":
    """Only on a terminal: a script that reads a table from a pipe gets every digit, and no commas in plain numbers."""
    from sql_stream.output.text.number_text import NumberFormat

    numeric = ((at, column) for at, column in enumerate(columns) if column.type.numeric and not column.entries)
    return {at: NumberFormat(column.aggregated or bool(column.method)) for at, column in numeric}


def _take_last(blocks: list[Block], count: int) -> list[Block]:
    last: list[Block] = []
    for block in reversed(blocks):
        if count > 0:
            last.insert(0, block.take(slice(max(len(block) - count, 0), None)))
        count -= len(block)
    return last


def _wrap_lines(cell: str, width: int | None) -> list[str]:
    return [part for line in cell.split("\n") for part in wrap(line, width)]


def _wrap_cell(cell: str, width: int) -> str:
    return "\n".join(_wrap_lines(cell, width))


def _split_lines(cells: Column) -> tuple[Column, Integers]:
    """The lines of all cells end to end, and how many each has."""
    texts = to_python(cells)
    return text_column("\n".join(texts).split("\n")), np.array([text.count("\n") + 1 for text in texts])


def _widths(texts: Column) -> Integers:
    if has_characters(texts, "\n").any():
        lines, heights = _split_lines(texts)
        return np.maximum.reduceat(_widths(lines), np.cumsum(heights) - heights)
    widths, uneven = character_counts(texts), has_characters(texts, UNEVEN)
    widths[uneven] = list(map(width_of, to_python(texts.filter(uneven))))
    return widths
