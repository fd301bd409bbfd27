"""The numbers of a table's column on a terminal: with the same decimals, and lined up at the decimal point."""

import math
import re
from collections.abc import Sequence
from decimal import Decimal
from typing import Any

from sql_stream.output.terminal import width_of

# Numbers that need no more decimals than this are never rounded.
_PLAIN_DECIMALS = 6
# Otherwise the largest amount keeps this many digits, and the smallest that many.
_DIGITS_OF_LARGEST, _DIGITS_OF_SMALLEST = 6, 3
_FEWEST_DECIMALS, _MOST_DECIMALS = 2, 10
# From here on, a float's last digits mean nothing.
_LARGEST_PLAIN_FLOAT = 1e15
_LEADING_NUMBER = r"(-?[\d,]+)(\S*)(.*)"


class NumberFormat:
    """Amounts get commas, and may be rounded. Other numbers, such as ids and coordinates, keep their digits."""

    def __init__(self, are_amounts: bool) -> None:
        self._are_amounts = are_amounts
        self._needed = 0
        self._smallest, self._largest = math.inf, 0.0
        self._tail_width = 0

    def respell(self, texts: Sequence[str], values: Sequence[Any]) -> list[str]:
        """Each text is its value and then perhaps an error, which is kept. A column's format only ever grows."""
        for value in values:
            if isinstance(value, float) and math.isfinite(value) and value:
                # At 15 digits, the noise of adding floats is gone.
                digits = Decimal(f"{value:.15g}" if self._are_amounts else repr(value))
                self._needed = max(self._needed, -int(digits.as_tuple().exponent))
                self._smallest, self._largest = min(self._smallest, abs(value)), max(self._largest, abs(value))
        decimals = self._choose_decimals()
        parts = [_split(self._spell(text, value, decimals)) for text, value in zip(texts, values, strict=True)]
        self._tail_width = max([self._tail_width, *(width_of(tail) for _, tail in parts)])
        return [whole + tail + " " * (self._tail_width - width_of(tail)) for whole, tail in parts]

    def _choose_decimals(self) -> int | None:
        """None if no number of decimals suits all of the floats."""
        if self._largest >= _LARGEST_PLAIN_FLOAT:
            return None
        if self._needed <= _PLAIN_DECIMALS:
            return self._needed
        ends = ((self._largest, _DIGITS_OF_LARGEST), (self._smallest, _DIGITS_OF_SMALLEST))
        decimals = max(_FEWEST_DECIMALS, *(digits - 1 - math.floor(math.log10(size)) for size, digits in ends))
        return decimals if self._are_amounts and decimals <= _MOST_DECIMALS else None

    def _spell(self, text: str, value: Any, decimals: int | None) -> str:
        commas, found = "," * self._are_amounts, re.fullmatch(_LEADING_NUMBER, text)
        if not found or type(value) not in (int, float, Decimal):
            return text
        if isinstance(value, Decimal):
            return f"{value:{commas}f}{found[3]}"
        if isinstance(value, int):
            return f"{Decimal(value):{commas}.{decimals or 0}f}{found[3]}"
        return text if decimals is None else f"{Decimal(repr(value)):{commas}.{decimals}f}{found[3]}"


def _split(text: str) -> tuple[str, str]:
    """The whole part of a number and what follows it. A cell with no number stands where the whole parts do."""
    found = re.fullmatch(_LEADING_NUMBER, text)
    return (found[1], found[2] + found[3]) if found else (text, "")
