"""Decimals, as integers that count units of their last place."""

from collections.abc import Sequence
from decimal import ROUND_HALF_UP, Context, Decimal
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sql_stream.columns import dtypes
from sql_stream.columns.column import Column
from sql_stream.columns.dtypes import MOST_DIGITS

# This precision holds any float with 38 decimal places, so arithmetic in this context never rounds by accident.
EXACT = Context(prec=400, rounding=ROUND_HALF_UP)
# A decimal whose digits make an integer below this survives a round trip through a float.
SHORT_DIGITS = 10**15


def narrow_integers(integers: NDArray[Any]) -> NDArray[Any]:
    """The integers as int64 if they all fit, and otherwise as Python's."""
    if integers.dtype == np.uint64 and integers.max(initial=0) >= 2**63:
        return integers.astype(object)
    try:
        return integers.astype(np.int64, copy=False)
    except OverflowError:
        return integers


def largest_size(integers: NDArray[Any]) -> int:
    """The greatest absolute value."""
    return max(int(integers.max(initial=0)), -int(integers.min(initial=0)))


def digits_at_scale(numbers: Column, scale: int) -> NDArray[Any]:
    """Integers or decimals in units of 10^-scale, with halves rounded away from zero. NULL gives 0."""
    digits, shift = narrow_integers(numbers.values_or(0)), scale - numbers.dtype.scale
    if not shift:
        return digits
    factor = 10 ** abs(shift)
    if ((largest_size(digits) + 1) * factor if shift > 0 else largest_size(digits) + factor) >= 2**63:
        digits = digits.astype(object)
    if shift > 0:
        return narrow_integers(digits * factor)
    sizes = (np.abs(digits) + factor // 2) // factor
    return narrow_integers(np.where(digits < 0, -sizes, sizes))


def float_digits_at_scale(floats: NDArray[np.float64], scale: int) -> NDArray[Any]:
    """Finite floats, each as the number that it prints as, in units of 10^-scale."""
    with np.errstate(all="ignore"):
        scaled = floats * 10.0**scale
        nearest = np.rint(scaled)
        # The product is off by a few parts in 10^16, which matters only close to a half.
        is_sure = np.abs(np.abs(scaled - nearest) - 0.5) > np.abs(scaled) * 1e-15
    digits = np.where(is_sure, nearest, 0).astype(np.int64)
    if is_sure.all():
        return digits
    digits = digits.astype(object)
    digits[~is_sure] = [count_units(exact_number(each), scale) for each in floats[~is_sure].tolist()]
    return narrow_integers(digits)


def exact_number(number: int | float | Decimal) -> Decimal:
    """A float becomes the number that it prints as. A whole one of up to 64 bits keeps its exact value."""
    printed = isinstance(number, float) and not (number.is_integer() and abs(number) <= 2**63)
    return Decimal(repr(number) if printed else number)


def count_units(number: Decimal, scale: int) -> int:
    return int(number.scaleb(scale, EXACT).to_integral_value(context=EXACT))


def decimal_dtype_of(numbers: Sequence[Decimal | int]) -> dtypes.DType | None:
    """The narrowest dtype that holds the numbers with all their places, if there is one."""
    exact = list(map(Decimal, numbers))
    if not all(each.is_finite() for each in exact):
        return None
    scale = max(0, *(-int(each.as_tuple().exponent) for each in exact))
    precision = max(1, scale + max(0, *(each.adjusted() + 1 for each in exact if each), 0))
    return dtypes.decimal(precision, scale) if precision <= MOST_DIGITS else None


def drop_trailing_zeros(decimals: Column) -> Column:
    """The same numbers with the fewest places that lose nothing."""
    digits, scale = decimals.values_or(0), decimals.dtype.scale
    divisor, zeros = int(np.gcd.reduce(digits, initial=0)), 0
    while zeros < scale and divisor % 10 ** (zeros + 1) == 0:
        zeros += 1
    return decimals.with_values(dtypes.decimal(MOST_DIGITS, scale - zeros), digits_at_scale(decimals, scale - zeros))
