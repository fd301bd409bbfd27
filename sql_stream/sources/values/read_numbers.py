"""Read text, as written in a file, as numbers or booleans."""

import re

import numpy as np

from sql_stream.columns import Column, dtypes
from sql_stream.columns.python_values import from_python, to_python
from sql_stream.columns.text_ops import map_distinct
from sql_stream.schema import Spelling
from sql_stream.sources.values import _values
from sql_stream.sources.values.unreadable import (
    is_missing,
    missing_markers,
    refuse_doubtful_spelling,
    unreadable_error,
)

_TRUTHS = dict.fromkeys(["true", "t", "yes", "y", "1"], True) | dict.fromkeys(["false", "f", "no", "n", "0"], False)


def read_numbers(text: Column, spelling: Spelling, *, lenient: bool = False, as_floats: bool = False) -> Column:
    """int64 if every value is an integer that fits, else int128, else float64. If `lenient`, other text is NULL."""
    refuse_doubtful_spelling(text, spelling)
    marks = (spelling.thousands or (". '" if spelling.decimal == "," else "'")) + "!"
    values, outcomes, whole = _values.read_numbers(text.expand(), spelling.decimal, marks, missing_markers(), as_floats)
    valid = None if outcomes is None else outcomes == _values.Outcome.READ
    if outcomes is not None and not lenient and (unreadable := outcomes == _values.Outcome.UNREADABLE).any():
        error, value = unreadable_error(text, unreadable, "a number")
        if re.fullmatch(r"[+-]?\d+([.,]\d+)+", value):
            error.hint = "READ's decimal= and thousands= say how numbers are written"
        raise error
    if whole and not as_floats and values.dtype == np.float64 and np.abs(values).max() <= 2.0**127:
        integers = [None if each is None else _read_long_integer(each) for each in to_python(text.null_unless(valid))]
        if all(-(2**127) <= each < 2**127 for each in integers if each):
            return from_python(integers, dtypes.INT128)
    return Column.of(values, valid)


def count_numbers(text: Column, decimal: str, thousands: str | None) -> int:
    """How many of the texts are numbers that have no other marks than these."""
    outcomes = _values.read_numbers(text, decimal, thousands or "", missing_markers(), True)[1]
    return len(text) if outcomes is None else int((outcomes == _values.Outcome.READ).sum())


def read_booleans(text: Column, *, lenient: bool = False) -> Column:
    truths = map_distinct(text, lambda each: _TRUTHS.get(each.strip().lower()), dtypes.BOOLEAN)
    if not lenient and truths.valid is not None and (unreadable := ~(truths.valid | is_missing(text))).any():
        raise unreadable_error(text, unreadable, "true or false")[0]
    return truths


def _read_long_integer(text: str) -> int:
    size = int(re.sub(r"\D", "", text).lstrip("0") or "0")
    return -size if text.strip()[0] in "-−" else size
