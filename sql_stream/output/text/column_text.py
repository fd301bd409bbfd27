"""Whole columns as text, with no Python object per row unless the type is nested, binary or mixed."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np

from sql_stream.columns import Column, DType, Mask, dtypes, polars_bridge
from sql_stream.columns.combine import replace_rows
from sql_stream.columns.convert import MICROSECONDS_PER_DAY, Fraction, to_text
from sql_stream.columns.python_values import to_python
from sql_stream.columns.text_ops import join_rows, text_column
from sql_stream.output.text.value_text import text_of
from sql_stream.plugin import Integers

# The pieces of each row's text, in order. A `str` stands for a column that repeats it.
Parts = list[Column | str]


def is_simple(dtype: DType) -> bool:
    """Whether a whole column can be spelled at once, as `text_of` would spell its values."""
    return dtype not in (dtypes.NESTED, dtypes.BINARY, dtypes.MIXED)


def spell_each(values: Iterable[Any], spell: Callable[[Any], str | None] = text_of) -> Column:
    return text_column([spell(value) for value in values])


def spell_column(column: Column) -> Column:
    if not is_simple(column.dtype):
        return spell_each(to_python(column))
    if column.dtype is dtypes.TIME and column.values_or(0).max(initial=0) >= 1000 * MICROSECONDS_PER_DAY:
        return spell_each(to_python(column))
    if column.dtype is dtypes.TIME or column.dtype.is_duration:
        style = "iso" if column.dtype.is_duration else "%H:%M:%S%.f"
        return polars_bridge.evaluate(lambda values: values.dt.to_string(style), column)
    return to_text(column.expand(), b"Infinity", Fraction.GROUPS)


def spell_entries(column: Column) -> Column:
    """A column of lists' entries. Very small floats are spelled by `repr`, as they are in a list of Python objects."""
    texts = spell_column(column)
    if not column.dtype.is_float:
        return texts
    sizes = np.abs(column.values)
    return rewrite_rows(texts, (sizes > 0) & (sizes < 1e-4) & column.is_valid(), lambda text: repr(float(text)))


def make_spaces(counts: Integers) -> Column:
    is_used = np.bincount(counts) > 0
    return text_column([" " * count for count in np.flatnonzero(is_used).tolist()]).take(np.cumsum(is_used)[counts] - 1)


def rewrite_rows(texts: Column, where: Mask, change: Callable[[str], str]) -> Column:
    """Change some texts in Python. It is meant for the rare ones."""
    rows = np.flatnonzero(where)
    return replace_rows(texts, rows, spell_each(to_python(texts.take(rows)), change)) if len(rows) else texts


def text_where(text: str, mask: Mask) -> Column | str:
    """A part that is the text in some rows, and empty in the rest."""
    return text if mask.all() else text_column(["", text]).take(mask.astype(np.int32)) if mask.any() else ""


def as_columns(parts: Sequence[Column | str]) -> list[Column]:
    return [text_column([part]) if isinstance(part, str) else part for part in parts if part != ""]


def join_lines(parts: Sequence[Column | str], null: str = "") -> bytes:
    return join_rows(as_columns(parts), null)
