"""Bound the text that expressions make at once. LPAD or REPEAT can turn a batch of 1 MB into gigabytes."""

import re
from collections.abc import Callable, Hashable, Sequence
from contextlib import nullcontext
from contextvars import ContextVar
from threading import Lock
from typing import Any, TypeVar

import numpy as np

from sql_stream.columns import Column, Frame
from sql_stream.columns.column import INLINE_BYTES
from sql_stream.columns.text_ops import byte_lengths
from sql_stream.memory_guard import require_memory

T = TypeVar("T")
# For all the expressions of one batch together.
MOST_TEXT_BYTES = 16 << 20
# Polars may hold its operands, a copy of them and the result at once.
_COPIES = 3
_VIEW_BYTES = 16
_VERY_LONG_BYTES, _LIST_BYTES_PER_BYTE = 1 << 16, 6
# The most characters that LPAD, RPAD and REPEAT give.
WIDEST = 10_000
# The bytes made for this thread's batch so far, or None where the rows cannot be split.
_bytes_made: ContextVar[int | None] = ContextVar("bytes_made", default=None)
_huge_row_lock = Lock()


class TooMuchText(Exception):
    """The batch must be split into about so many parts, and tried again."""

    def __init__(self, parts: int) -> None:
        self.parts = parts


def limit_text(work: Callable[[], T], frame: Frame) -> T:
    """Do work on a frame. Raises TooMuchText before its expressions make too much, unless it is a single row."""
    token = _bytes_made.set(0 if frame.height > 1 else None)
    try:
        return work()
    finally:
        _bytes_made.reset(token)


def make_text(make: Callable[[], Column], size: int) -> Column:
    """Make about so many bytes of text, if the batch and the memory limit have room for them."""
    if (made := _bytes_made.get()) is not None:
        if made + size > MOST_TEXT_BYTES:
            raise TooMuchText(2 * (made + size) // MOST_TEXT_BYTES)
        _bytes_made.set(made + size)
    # Threads take turns at huge rows, or each would be promised the same free memory.
    with _huge_row_lock if size > MOST_TEXT_BYTES else nullcontext():
        require_memory(_COPIES * size)
        return make()


def measure_text_made() -> int:
    """About how many bytes of text have been made for this thread's batch."""
    return _bytes_made.get() or 0


def may_split_batch() -> bool:
    return _bytes_made.get() is not None


def estimate_text_bytes(kernel: Callable[..., Column], values: Sequence[Column], options: Sequence[Hashable]) -> int:
    """About the most bytes that a function with a text result makes."""
    name = getattr(kernel, "name", None) or getattr(kernel, "__name__", "")
    lengths = [_measure_rows(column) for column in values]
    constants = [each for option in options for each in (option if isinstance(option, tuple) else [option])]
    widths = _WIDENING.get(name, _join)(lengths, values, [each for each in constants if each is not None])
    return int(np.mean(widths) * max(map(len, values))) if np.size(widths) else 0


def _measure_rows(column: Column) -> Any:
    return byte_lengths(column).astype(np.float64) if column.buffers or _is_one_text(column) else INLINE_BYTES


def _is_one_text(column: Column) -> bool:
    return len(column) == 1 and column.dtype.has_views


def _join(lengths: list[Any], values: Sequence[Column], constants: list[Any]) -> Any:
    """Most functions give no more than their operands, with a separator or a format for each."""
    return sum(lengths) + len(lengths) * sum(len(each) for each in constants if isinstance(each, str))


def _pad(lengths: list[Any], values: Sequence[Column], constants: list[Any]) -> Any:
    width, fill = constants[0], constants[1] if len(constants) > 1 else " "
    return min(max(width, 0), WIDEST) * len(fill.encode(errors="replace")) / max(len(fill), 1)


def _repeat(lengths: list[Any], values: Sequence[Column], constants: list[Any]) -> Any:
    """Polars first makes a list with a view of each copy."""
    return (lengths[0] + _VIEW_BYTES) * np.clip(values[1].values_or(0), 0, WIDEST)


def _replace(lengths: list[Any], values: Sequence[Column], constants: list[Any]) -> Any:
    text, part, other = lengths
    shortest_part = np.maximum(part, 1) if np.ndim(part) else 1
    return _split(lengths, values, constants) + text / shortest_part * other


def _split(lengths: list[Any], values: Sequence[Column], constants: list[Any]) -> Any:
    """Polars first makes a list with a view of each piece. That matters only for a very long text."""
    return lengths[0] * np.where(lengths[0] > _VERY_LONG_BYTES, _LIST_BYTES_PER_BYTE, 1)


def _replace_matches(lengths: list[Any], values: Sequence[Column], constants: list[Any]) -> Any:
    _, replacement, options = (*constants, "")[:3]
    matches = lengths[0] + 1 if "g" in options else 1
    return lengths[0] * (1 + len(re.findall(r"\\\d", replacement))) + matches * len(replacement)


# The bytes of each row, for the functions that can give far more than their operands hold.
_WIDENING = {
    "lpad": _pad,
    "rpad": _pad,
    "repeat": _repeat,
    "replace": _replace,
    "split_part": _split,
    "regexp_replace": _replace_matches,
}
