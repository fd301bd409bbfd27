"""Read text, as written in a file, as numbers or booleans."""

import re
from decimal import Decimal

import numpy as np

from sql_stream.columns import Column, dtypes
from sql_stream.columns.python_values import to_python
from sql_stream.columns.text_ops import map_distinct
from sql_stream.schema import Spelling
from sql_stream.sources.values import _values
from sql_stream.sources.values.amounts import refuse_other_units, require_percent_signs, split_amount
from sql_stream.sources.values.unreadable import (
    is_missing,
    missing_markers,
    refuse_doubtful_spelling,
    unreadable_error,
)

_TRUTHS = dict.fromkeys(["true", "t", "yes", "y", "1"], True) | dict.fromkeys(["false", "f", "no", "n", "0"], False)


def read_numbers(text: Column, spelling: Spelling, *, lenient: bool = False, as_floats: bool = False) -> Column:
    """int64 if every value is an integer that fits, else int128, else float64. An integer that a float would round is
    kept whole, even `as_floats`. If `lenient`, other text is NULL.
    """
    refuse_doubtful_spelling(text, spelling)
    marks = (spelling.thousands or (". '" if spelling.decimal == "," else "'")) + "!"
    values, outcomes, all_whole, any_long = _values.read_numbers(
        text.expand(), spelling.decimal, marks, (spelling.unit or "").encode(), missing_markers(), as_floats
    )
    numbers = Column.of(values, None if outcomes is None else outcomes == _values.Outcome.READ)
    if spelling.unit == "%":
        numbers = require_percent_signs(text, numbers, spelling, lenient)
    if outcomes is not None and not lenient and (unreadable := outcomes == _values.Outcome.UNREADABLE).any():
        refuse_other_units(text, unreadable, spelling)
        error, value = unreadable_error(text, unreadable, "a number")
        if re.fullmatch(r"[+-]?\d+([.,]\d+)+", split_amount(value)[0]):
            error.hint = "READ's decimal= and thousands= say how numbers are written"
        raise error
    return _restore_long_integers(text, numbers, spelling, all_whole and not as_floats) if any_long else numbers


def read_every_digit(text: Column, spelling: Spelling) -> list[Decimal]:
    """The exact values of texts that `read_numbers` reads as finite numbers."""
    unwanted = re.compile(f"[^0-9eE+{spelling.decimal}-]")
    bare = (split_amount(each.replace("−", "-"))[0] for each in to_python(text))
    return [Decimal(unwanted.sub("", each).replace(",", ".")) for each in bare]


def count_numbers(text: Column, decimal: str, thousands: str | None) -> int:
    """How many of the texts are numbers that have no other marks than these."""
    outcomes = _values.read_numbers(text, decimal, thousands or "", b"", missing_markers(), True)[1]
    return len(text) if outcomes is None else int((outcomes == _values.Outcome.READ).sum())


def read_booleans(text: Column, *, lenient: bool = False) -> Column:
    truths = map_distinct(text, lambda each: _TRUTHS.get(each.strip().lower()), dtypes.BOOLEAN)
    if not lenient and truths.valid is not None and (unreadable := ~(truths.valid | is_missing(text))).any():
        raise unreadable_error(text, unreadable, "true or false")[0]
    return truths


def _restore_long_integers(text: Column, floats: Column, spelling: Spelling, all_whole: bool) -> Column:
    """Read again the integers that were rounded. Past 128 bits they stay floats."""
    sizes = np.abs(floats.values_or(0))
    rows = np.flatnonzero((sizes >= dtypes.LARGEST_EXACT_FLOAT) & (sizes <= 2.0**127))
    numbers = floats.values.astype(object)
    is_integer = (sizes < dtypes.LARGEST_EXACT_FLOAT) & (sizes == np.floor(sizes))
    is_integer &= (sizes != 0) | ~np.signbit(floats.values)
    numbers[is_integer] = floats.values_or(0)[is_integer].astype(np.int64).astype(object)
    for row, exact in zip(rows.tolist(), read_every_digit(text.take(rows), spelling), strict=True):
        if exact == int(exact) and -(2**127) <= exact < 2**127:
            numbers[row], is_integer[row] = int(exact), True
    return floats.with_values(dtypes.INT128 if all_whole and is_integer.all() else dtypes.MIXED_NUMBERS, numbers)
