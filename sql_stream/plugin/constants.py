"""An item named in a query, as a column that hashes as the input's own value would.

Only the input's kind is known here, and not its storage type. A constant whose hash would depend on that is refused.
"""

import re
from datetime import date, datetime, time
from decimal import Decimal, InvalidOperation
from typing import Any

from sql_stream.columns import Column, dtypes
from sql_stream.columns.python_values import from_python
from sql_stream.errors import Refusal
from sql_stream.schema import Kind, Type

_MOST_DECIMAL_DIGITS = 38
_NANOSECONDS = r":\d\d[.,]\d{6}(\d{1,3})"
# The one spelling by which a time of day or a duration hashes.
_CLOCK = r"-?(\d\d|[1-9]\d\d+):[0-5]\d:[0-5]\d(\.(?!0{6})\d{6}|\.\d{6}(?!000)\d{3})?"
# The start of any other spelling of those, or of a list or a record.
_NOT_BYTES = r"\s*-?(\d+:\d|PT?\d|[\d.]+ ?([nuµm]?s|[mhdw]|(sec|min|hour|day|week)[a-z]*)(\b|\d)|[\[{])"


class Spelled(str):
    """A number that does not print as it was written, such as 007 or 1.10. In text it is an item of its own."""


def constant_column(value: Any, type_: Type, parameter: str) -> Column:
    if value is None:
        return from_python([None])
    if type_.written or type_.kind == Kind.TEXT:
        return from_python([str(value).lower() if isinstance(value, bool) else str(value)])
    try:
        if type_.temporal and isinstance(value, str | date):
            return _time_column(value, type_.kind)
        if type_.kind == Kind.OTHER:
            _check_unambiguous(value, parameter)
        elif isinstance(value, Spelled | float | Decimal) or (type_.kind == Kind.NUMBER and type(value) in (int, str)):
            return _number_column(value, type_.kind, parameter)
    except (ValueError, InvalidOperation):
        raise Refusal(f"{value!r} in {parameter} is not a {type_.kind.value}, as the input is") from None
    return _column_of(value)


def _column_of(value: Any) -> Column:
    """An integer hashes as its spelling, which holds any width."""
    return from_python([str(value) if isinstance(value, int) and abs(value) >= 2**63 else value])


def _time_column(value: str | date, kind: Kind) -> Column:
    if isinstance(value, datetime):
        moment = value
    else:
        moment = datetime.combine(value, time()) if isinstance(value, date) else datetime.fromisoformat(value)
    if (finer := re.search(_NANOSECONDS, str(value))) and int(finer[1]):
        nanoseconds = int(from_python([moment]).values[0]) * 1000 + int(finer[1].ljust(3, "0"))
        return Column(dtypes.timestamp("ns"), from_python([nanoseconds]).values)
    return from_python([moment.date() if kind == Kind.DATE and moment.time() == time() else moment])


def _number_column(value: Any, kind: Kind, parameter: str) -> Column:
    if isinstance(value, float) and not (kind == Kind.INTEGER and value.is_integer()):
        return from_python([value])
    exact = Decimal(value)
    nearest = float(exact)
    _, digits, exponent = exact.as_tuple()
    if (
        isinstance(exponent, str)
        or len(digits) + exponent > _MOST_DECIMAL_DIGITS + 1
        or -exponent > _MOST_DECIMAL_DIGITS
    ):
        return from_python([nearest])
    whole = exact == int(exact)
    if whole and (kind == Kind.INTEGER or abs(exact) < 2**63):
        return _column_of(int(exact))
    if Decimal(repr(nearest)) == exact and (not whole or "e" in str(value).lower()):
        return from_python([nearest])
    if kind == Kind.NUMBER and isinstance(value, int | Spelled):
        hint = f"write {nearest!r} if the input holds floats, or '{value}' in quotes if it holds decimals"
        raise Refusal(f"{value} in {parameter} has more digits than a float holds", hint=hint)
    if whole:
        return _column_of(int(exact))
    return from_python([exact if len(digits) <= _MOST_DECIMAL_DIGITS else nearest])


def _check_unambiguous(value: Any, parameter: str) -> None:
    """The input holds times of day, durations, bytes, lists or records."""
    unmatched_text = isinstance(value, str) and re.match(_NOT_BYTES, value) and not re.fullmatch(_CLOCK, value)
    if unmatched_text or isinstance(value, int | float | Spelled):
        hint = "write a time or a duration as '01:02:03' or '01:02:03.500000', or CAST the input AS TEXT"
        raise Refusal(f"{value!r} in {parameter} cannot be matched with an input of this type", hint=hint)
