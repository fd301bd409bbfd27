"""Fit decimals, and long integers beside floats, into the 64 bits of an ORDERED input, and say what that rounds."""

import math
from decimal import Decimal
from typing import Any

import numpy as np

from sql_stream.columns import Column, dtypes
from sql_stream.columns.convert import split_mixed_numbers, to_double, to_float
from sql_stream.columns.decimals import EXACT, SHORT_DIGITS, digits_at_scale, largest_size
from sql_stream.columns.python_values import to_python
from sql_stream.plugin.arrays import Numbers

_POWERS_OF_TEN = np.array([10**power for power in range(80)], object)


def fit_numbers(numbers: Column, places: int | None) -> tuple[Numbers, float]:
    """The values, in units of 10^-places if those are given, and the size of the smallest that was rounded."""
    is_exact = numbers.dtype.is_decimal or numbers.dtype.is_integer
    if places is None:
        floats = to_float(numbers).values
        if is_exact:
            return floats, _find_smallest_long(numbers.values, floats)
        is_long = split_mixed_numbers(numbers)[0].is_valid() & (np.abs(floats) >= dtypes.LARGEST_EXACT_FLOAT)
        return floats, float(np.abs(floats[is_long]).min(initial=math.inf))
    if not is_exact:
        return _scale_floats(numbers, places)
    if numbers.dtype.scale > places:
        # A later file has more places than the query was planned for.
        return fit_numbers(
            Column(dtypes.decimal(dtypes.MOST_DIGITS, numbers.dtype.scale - places), numbers.values), None
        )
    units = digits_at_scale(numbers, places)
    if units.dtype != object:
        return units, math.inf
    floats = units.astype(np.float64)
    return floats, _find_smallest_long(units, floats)


def _find_smallest_long(digits: Any, floats: Numbers) -> float:
    """The size of the smallest float whose decimal has over 15 significant digits, and so may print as another."""
    if largest_size(digits) < SHORT_DIGITS:
        return math.inf
    # Just below a power of ten this counts a digit too many, and the number is long by either count.
    lengths = np.searchsorted(_POWERS_OF_TEN.astype(np.float64), np.abs(digits.astype(np.float64)), side="right")
    is_long = digits % _POWERS_OF_TEN[np.maximum(lengths - 15, 0)] != 0
    return float(np.abs(floats[is_long]).min(initial=math.inf))


def _scale_floats(numbers: Column, places: int) -> tuple[Numbers, float]:
    """For a later file that has floats where the first had decimals."""
    printed = to_python(numbers if numbers.dtype is dtypes.MIXED_NUMBERS else to_double(numbers))
    exact = [Decimal(repr(each)).scaleb(places, EXACT) for each in printed]
    floats = list(map(float, exact))
    rounded = (abs(near) for near, each in zip(floats, exact, strict=True) if Decimal(repr(near)) != each)
    return np.array(floats), min(rounded, default=math.inf)
