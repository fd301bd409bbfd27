"""Money and percentages: numbers with a unit before or after them, or in parentheses for a minus."""

import re
from collections import Counter
from dataclasses import replace
from functools import cache

import numpy as np

from sql_stream.columns import Column, Mask
from sql_stream.columns.python_values import to_python, value_at
from sql_stream.columns.text_ops import has_characters
from sql_stream.errors import AmbiguousRows, BadRows
from sql_stream.schema import Spelling

# Currencies that are written with a decimal point, so 1,234 is a whole number unless the column shows otherwise.
UNITS_WITH_A_POINT = frozenset({"$", "US$", "£", "¥", "₹"})
# Currencies that are often written with a decimal comma, so 1.234 may be a whole number.
UNITS_WITH_A_COMMA = frozenset({"€", "EUR", "R$", "BRL", "kr", "DKK", "NOK", "SEK", "zł", "PLN", "Kč", "CZK", "₺", "₫"})
_CODES = "USD EUR GBP JPY CHF CAD AUD NZD CNY HKD SGD INR KRW SEK NOK DKK PLN CZK HUF BRL MXN ZAR kr zł Kč"
_UNIT = "|".join([r"[A-Z]{0,2}\$", "[%‰¢£¥฿₠-₿]", *_CODES.split()])
_LONGEST_AMOUNT = 100
_AMOUNT = (
    r"(?P<lead>[-+−(]?)(?P<before>{unit})?\s*(?P<sign>[-+−(]?)"
    r"(?P<digits>[.,]?[0-9](?:[0-9.,'’ \xa0\u202f]*[0-9.,])?(?:[eE][-+]?[0-9]+)?|-)\)?\s*(?P<after>{unit})?\)?"
)


def split_amount(text: str, unit: str = _UNIT) -> tuple[str, str | None]:
    """The bare number with its sign, and the unit. Text that is no amount comes back whole."""
    text = text.strip()
    match = _may_be_amount(text, unit) and _compile_amount(unit).fullmatch(text)
    if not match or (match["before"] and match["after"]) or text.count("(") != text.count(")"):
        return text, None
    if match["digits"] == "-":
        is_zero = (match["before"] or match["after"]) and not (match["lead"] or match["sign"])
        return ("0", match["before"] or match["after"]) if is_zero else (text, None)
    is_negative = match["lead"] + match["sign"] in ("-", "−", "(")
    return "-" * is_negative + match["digits"], match["before"] or match["after"]


def strip_units(sample: list[str]) -> tuple[list[str], str | None]:
    """The values without their units, and the unit of the column: the first that is seen."""
    amounts = list(map(split_amount, sample))
    units = Counter(unit for _, unit in amounts if unit)
    unit = next(iter(units), None)
    # A few percentages among plain numbers are the odd ones out.
    is_odd = unit == "%" and 2 * units.total() < len(sample)
    # Another currency may have other marks. It is an error once it is read, and must not make the column text.
    return ["0" if own and own != unit else number for number, own in amounts], None if is_odd else unit


def add_unit(spelling: Spelling, unit: str | None) -> Spelling:
    has_commas = unit in UNITS_WITH_A_POINT and spelling.decimal == "."
    return replace(spelling, unit=unit, thousands=spelling.thousands or ("," if has_commas else None))


def refuse_other_units(text: Column, unreadable: Mask, spelling: Spelling) -> None:
    """Raise if a value is unreadable only for its unit. To skip a second currency would give a wrong total."""
    rows = np.flatnonzero(unreadable).tolist()
    checked = rows if spelling.unit else rows[:1]
    for row, value in zip(checked, to_python(text.take(np.array(checked))), strict=True):
        unit = split_amount(value, _UNIT + r"|[^\W\d]{1,5}")[1]
        if unit and unit != spelling.unit:
            hint = strip_hint(spelling)
            if spelling.unit:
                message = f"{value.strip()!r} is in {unit}, but the column is in {spelling.unit}"
                raise AmbiguousRows(message, [row], hint=hint)
            raise BadRows(f"{value.strip()!r} is not a number", rows, hint=hint)


def require_percent_signs(text: Column, numbers: Column, spelling: Spelling, lenient: bool) -> Column:
    """Beside 12%, a bare 0.5 may mean 50% or 0.5%."""
    is_bare = ~has_characters(text, "%") & (numbers.values_or(0) != 0)
    if not lenient and len(rows := np.flatnonzero(is_bare).tolist()):
        message = f"{value_at(text, rows[0]).strip()!r} has no unit, but the column is in %"
        raise AmbiguousRows(message, rows, hint=strip_hint(spelling))
    return numbers.null_unless(~is_bare)


def _may_be_amount(text: str, unit: str) -> bool:
    """False for most paths, times and words, which spares a small query from compiling the pattern."""
    starts_as_word = unit == _UNIT and "a" <= text[:1] <= "z" and text[:2] not in _CODES
    return len(text) <= _LONGEST_AMOUNT and not (starts_as_word or "/" in text or ":" in text)


@cache
def _compile_amount(unit: str) -> re.Pattern[str]:
    return re.compile(_AMOUNT.format(unit=unit))


def strip_hint(spelling: Spelling) -> str:
    digits = f"REGEXP_REPLACE(x, '[^0-9{spelling.decimal}()-]', '', 'g')"
    bare = digits if spelling.decimal == "." else f"REPLACE({digits}, ',', '.')"
    return f"to strip the units, write {bare}::DOUBLE"
