"""Decide, while a query is planned, which numbers are exact decimals and how many digits they have."""

from collections.abc import Sequence
from decimal import Decimal

from sql_stream.columns.decimals import decimal_dtype_of
from sql_stream.columns.dtypes import LARGEST_EXACT_FLOAT, MOST_DIGITS
from sql_stream.expressions.nodes import NUMBER, Constant, Expr
from sql_stream.schema import Kind, Type

_DIGITS_OF_AN_INTEGER = 19


def adopt_decimals(numbers: Sequence[Expr]) -> list[Expr]:
    """Beside a decimal, a literal such as 0.1 is a decimal too. So is one beside an integer, if it is too large for a
    float to keep its last whole digit.
    """
    has_decimal = any(each.type.digits for each in numbers)
    has_integer = any(each.type.kind == Kind.INTEGER and not isinstance(each, Constant) for each in numbers)

    def adopt(number: Expr) -> Expr:
        if not isinstance(number, Constant) or number.exact is None:
            return number
        is_large = abs(number.exact) >= LARGEST_EXACT_FLOAT // 2
        return Constant.of(number.exact) if has_decimal or (has_integer and is_large) else number

    return list(map(adopt, numbers))


def combined_type(numbers: Sequence[Expr], sign: str = "") -> Type:
    """The type of a sum or a product of numbers that are not all integers, or with no sign of a choice among them."""
    if not all(each.type.digits or each.type.kind == Kind.INTEGER for each in numbers):
        return NUMBER
    digits = list(map(_digits_of, numbers))
    join = sum if sign == "*" else max
    scale = join(scale for _, scale in digits)
    whole = join(precision - scale for precision, scale in digits) + (sign in ("+", "-"))
    return Type(Kind.NUMBER, digits=(min(whole + scale, MOST_DIGITS), min(scale, MOST_DIGITS)))


def exact_value(number: Expr) -> Decimal | None:
    """Of a constant that was written as an integer or a plain decimal."""
    if not isinstance(number, Constant):
        return None
    return Decimal(number.value) if type(number.value) is int else number.exact


def _digits_of(number: Expr) -> tuple[int, int]:
    if number.type.digits:
        return number.type.digits
    dtype = (value := exact_value(number)) is not None and decimal_dtype_of([value])
    return dtype.precision if dtype else _DIGITS_OF_AN_INTEGER, 0
