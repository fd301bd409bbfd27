"""The small tables of answer_text.py for very many lists at once, where those have no bounds to show."""

from collections.abc import Sequence

import numpy as np

from sql_stream.answer_columns import ListEntries
from sql_stream.columns import Column, Mask, dtypes
from sql_stream.columns.combine import concat
from sql_stream.columns.text_ops import character_counts, has_characters, join_runs, join_texts, text_column
from sql_stream.output.terminal import UNEVEN
from sql_stream.output.text.answer_text import BAR_WIDTH, GAP, bar, spell_certain
from sql_stream.output.text.column_text import as_columns, make_spaces, spell_entries
from sql_stream.output.text.written_numbers import spelled_as_numbers
from sql_stream.plugin import Integers


def certain_lists(entries: ListEntries, keys: Sequence[str]) -> Column:
    """The lists that are plain to lay out, as `cell_lines` would in the default style; NULL for the rest."""
    frame, lengths = entries.frame, np.diff(entries.starts)
    measure = next((key for key in ("count", "value") if key in keys), None)
    shown = [key for key in keys if key not in ("lower", "upper")]
    if measure != shown[-1] or len(shown) + 2 != len(keys) or not frame.height:
        return Column.nulls(len(lengths), dtypes.TEXT)
    layout = _Layout(lengths)
    measures = spell_certain(frame[measure], frame["lower"], frame["upper"])
    is_plain, parts = measures.is_valid(), []
    for key in shown[:-1]:
        texts = spell_entries(frame[key])
        is_plain = is_plain & texts.is_valid() & ~has_characters(texts, UNEVEN)
        parts += [*layout.align(key, texts, _are_numbers(frame[key], key in entries.written)), GAP]
    parts += layout.align(measure, measures, np.ones(frame.height, bool))
    if measure == "count" and is_plain.any():
        parts.append(layout.draw_bars(np.abs(np.where(is_plain, frame[measure].values, 0))))
    lines = join_texts(as_columns([layout.line_breaks(), *parts]), null="")
    return join_runs(lines, layout.starts).null_unless(layout.hold_for_all(is_plain) & (lengths > 0))


class _Layout:
    """Each list takes a line for its heading, and one for each entry."""

    def __init__(self, lengths: Integers) -> None:
        self._lengths = lengths
        self.starts = np.concatenate([[0], np.cumsum(lengths + 1)])
        self._lists = np.repeat(np.arange(len(lengths)), lengths + 1)
        self._is_entry = np.ones(self.starts[-1], bool)
        self._is_entry[self.starts[:-1]] = False
        # For each line, its entry plus 1, or 0 for a heading.
        self._sources = np.cumsum(self._is_entry) * self._is_entry

    def hold_for_all(self, holds: Mask) -> Mask:
        return np.logical_and.reduceat(np.append(True, holds)[self._sources], self.starts[:-1])

    def line_breaks(self) -> Column:
        return text_column(["", "\n"]).take(self._is_entry.astype(np.int32))

    def align(self, heading: str, texts: Column, are_numbers: Mask) -> list[Column | str]:
        """Padded to the widest of each list: on the left where all are numbers."""
        lines = concat([text_column([heading]), texts]).take(self._sources)
        widths = character_counts(lines)
        gaps = np.maximum.reduceat(widths, self.starts[:-1])[self._lists] - widths
        right = self.hold_for_all(are_numbers)[self._lists]
        return [make_spaces(gaps * right), lines, make_spaces(gaps * ~right)]

    def draw_bars(self, sizes: np.ndarray) -> Column:
        sizes = np.append(0, sizes)[self._sources]
        largest = np.maximum.reduceat(sizes, self.starts[:-1])[self._lists]
        eighths = np.rint(sizes / np.where(largest, largest, 1) * BAR_WIDTH * 8) * (self._lengths > 1)[self._lists]
        bars = [(GAP + bar(step / (8 * BAR_WIDTH), BAR_WIDTH)).rstrip() for step in range(8 * BAR_WIDTH + 1)]
        return text_column(bars).take(eighths.astype(np.int32))


def _are_numbers(column: Column, written: bool) -> Mask:
    if column.dtype is dtypes.MIXED:
        return np.array([type(each) is int or (type(each) is float and each - each == 0) for each in column.values])
    if column.dtype.is_float:
        return np.asarray(np.isfinite(column.values))
    if written and column.dtype is dtypes.TEXT:
        return spelled_as_numbers(column)
    return np.full(len(column), column.dtype.is_integer)
