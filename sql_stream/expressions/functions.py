"""The common scalar functions. A new one goes in further/further_functions.py, and in docs/expressions.md."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Mapping
from functools import cache, partial
from typing import Any

import numpy as np

from sql_stream.columns import Column
from sql_stream.columns.column import broadcast_length
from sql_stream.columns.combine import choose
from sql_stream.columns.compare import compare, is_true
from sql_stream.columns.polars_bridge import pl
from sql_stream.columns.text_ops import contains_part
from sql_stream.errors import Span
from sql_stream.expressions import arithmetic, clock, rounding
from sql_stream.expressions.casts import cast
from sql_stream.expressions.comparison import bind_comparison, comparable
from sql_stream.expressions.logic import choice, first_present
from sql_stream.expressions.nodes import BOOLEAN, DATE, INTEGER, NUMBER, TEXT, TIMESTAMP, Constant, Expr, apply
from sql_stream.expressions.scalars import patterns, text_functions, time_functions
from sql_stream.expressions.scalars.scalar_function import ScalarFunction as Function
from sql_stream.expressions.types.coercion import as_text, is_text, with_zone
from sql_stream.expressions.types.conversions import align
from sql_stream.expressions.unification import unify
from sql_stream.schema import Type


def _absolute(span: Span, number: Expr) -> Expr:
    return apply(arithmetic.absolute, [number], number.type)


def _extreme(comparator: str, span: Span, *values: Expr) -> Expr:
    operands = unify(values, span)
    if operands[0].type.written:
        operands = unify(comparable(values, span, equality=False), span)
    return apply(_choose_extreme, operands, operands[0].type, comparator)


def _choose_extreme(*arguments: Any) -> Column:
    """Some columns, and then the comparator by which one value beats another."""
    *columns, comparator = arguments
    best, *others = align(columns)
    best = best.broadcast(broadcast_length(*columns))
    for other in others:
        best = choose(is_true(compare(other, comparator, best)) | ~best.is_valid(), other, best)
    return best


def _null_if(span: Span, value: Expr, unwanted: Expr) -> Expr:
    return choice(span, [bind_comparison("=", span, value, unwanted)], [Constant.of(None), value])


def _kernel(kernel: Callable[..., Column], result: Type, *options: Hashable) -> Callable[..., Expr]:
    return lambda span, *operands: apply(kernel, operands, result, *options)


def _math(function: Callable[..., object], result: Type = NUMBER) -> Callable[..., Expr]:
    return _kernel(arithmetic.on_floats, result, function)


def _logarithm(first: np.ndarray, second: np.ndarray | None = None) -> object:
    return np.log10(first) if second is None else np.log10(second) / np.log10(first)


def _cotangent(angles: np.ndarray) -> object:
    return 1 / np.tan(angles)


def _strptime(lenient: bool, span: Span, text: Expr, time_format: str) -> Expr:
    times = apply(time_functions.parse_with_format, [text], TIMESTAMP, time_format, lenient)
    return with_zone(times, "%z" in time_format.lower())


def _measure(span: Span, value: Expr) -> Expr:
    if not value.type.item:
        return apply(text_functions.measure, [as_text(value, span)], INTEGER, False)
    from sql_stream.expressions.further.lists import count_items

    return count_items(span, value)


def _contains(span: Span, value: Expr, wanted: Expr) -> Expr:
    if not value.type.item or is_text(value):
        return apply(contains_part, [as_text(value, span), as_text(wanted, span)], BOOLEAN)
    from sql_stream.expressions.further.lists import has_item

    return has_item(span, value, wanted)


def _extract_from_json(span: Span, value: Expr, path: Expr) -> Expr:
    from sql_stream.expressions.further.json_paths import extract_by_function

    return extract_by_function(span, value, path)


def _part(unit: str) -> Function:
    helps = {
        "isoyear": "The year that the ISO week belongs to.",
        "week": "The ISO week of the year.",
        "dayofweek": "The day of the week, from Sunday as 0.",
        "isodow": "The day of the week, from Monday as 1.",
        "dayofyear": "The day of the year, from 1.",
    }
    help_text = helps.get(unit, f"The {unit}, as an integer.")
    return Function(f"{unit.upper()}(ts)", help_text, lambda span, ts: time_functions.date_part(span, unit, ts))


# fmt: off
_TEXT = [
    Function("LOWER(text)", "In lower case.", lambda text: text.str.to_lowercase(), TEXT, ("lcase",)),
    Function("UPPER(text)", "In upper case.", lambda text: text.str.to_uppercase(), TEXT, ("ucase",)),
    Function("LENGTH(value)", "The number of characters, or of a list's items.",
             _measure, aliases=("len", "char_length", "character_length")),
    Function("STRLEN(text)", "The number of bytes.",
             _kernel(text_functions.measure, INTEGER, True), aliases=("octet_length",)),
    Function("TRIM(text[, characters])", "Without spaces, or these characters, at either end.",
             partial(text_functions.trim, "strip_chars"), TEXT, ("btrim",)),
    Function("LTRIM(text[, characters])", "The same, at the start only.",
             partial(text_functions.trim, "strip_chars_start"), TEXT),
    Function("RTRIM(text[, characters])", "The same, at the end only.",
             partial(text_functions.trim, "strip_chars_end"), TEXT),
    Function("SUBSTRING(text, start[, count])", "Characters from a position: 1 is the first, and -1 the last.",
             text_functions.substring, TEXT, ("substr",)),
    Function("LEFT(text, count)", "The first characters.", lambda text, count: text.str.head(count), TEXT),
    Function("RIGHT(text, count)", "The last characters.", lambda text, count: text.str.tail(count), TEXT),
    Function("LPAD(text, width[, fill])", "Filled at the start, or cut, to a width.",
             partial(text_functions.pad, True), TEXT),
    Function("RPAD(text, width[, fill])", "Filled at the end, or cut, to a width.",
             partial(text_functions.pad, False), TEXT),
    Function("REVERSE(text)", "Backwards.", lambda text: text.str.reverse(), TEXT),
    Function("REPEAT(text, count)", "Several copies, joined.",
             _kernel(text_functions.repeat, TEXT)),
    Function("TRANSLATE(text, old, new)", "With each old character replaced by the new one in its place, or dropped.",
             text_functions.translate, TEXT),
    Function("REPLACE(text, part, other)", "With every occurrence of a part replaced.", text_functions.replace, TEXT),
    Function("SPLIT_PART(text, separator, count)", "One field: 1 is the first, and -1 the last.",
             text_functions.split_part, TEXT),
    Function("STRPOS(text, part)", "Where a part first stands, or 0.", text_functions.position, INTEGER, ("instr",)),
    Function("CONTAINS(value, wanted)", "Whether a text holds a part, or a list an item.", _contains),
    Function("STARTS_WITH(text, part)", "Whether it starts with a part.",
             _kernel(contains_part, BOOLEAN, True, False), aliases=("prefix",)),
    Function("ENDS_WITH(text, part)", "Whether it ends with a part.",
             _kernel(contains_part, BOOLEAN, False, True), aliases=("suffix",)),
    Function("CONCAT(text, …)", "Joined, leaving out NULLs.",
             lambda *parts: pl.concat_str(parts, ignore_nulls=True), TEXT),
    Function("CONCAT_WS(fill, text, …)", "Joined with a separator, leaving out NULLs.",
             lambda fill, *parts: pl.concat_str(parts, separator=fill, ignore_nulls=True), TEXT),
    Function("ASCII(text)", "The Unicode code point of the first character, or 0.",
             text_functions.first_code_point, INTEGER),
    Function("CHR(code)", "The character with a code point.",
             _kernel(text_functions.characters_of, TEXT)),
    Function("JSON_EXTRACT_STRING(json, key)", "The value at a path such as '$.a.b' as text, or NULL.",
             _extract_from_json),
]
_PATTERNS = [
    Function("REGEXP_MATCHES(text, pattern[, options])", "Whether the pattern matches anywhere.",
             lambda text, *pattern: text.str.contains(patterns.regex(*pattern)), BOOLEAN, ("regexp_like",)),
    Function("REGEXP_FULL_MATCH(text, pattern[, options])", "Whether the pattern matches all of the text.",
             lambda text, *pattern: text.str.contains(f"^{patterns.regex(*pattern)}$"), BOOLEAN),
    Function("REGEXP_EXTRACT(text, pattern[, group, options])", "The first match, or a group of it, or ''.",
             patterns.extract, TEXT),
    Function("REGEXP_REPLACE(text, pattern, replacement[, options])",
             "With the first match replaced, or all under 'g'. \\1 stands for a group.", patterns.replace, TEXT),
]
_MATHS = [
    Function("ABS(number)", "Without its sign.", _absolute),
    Function("SIGN(number)", "-1, 0 or 1.", _kernel(arithmetic.sign_of, INTEGER)),
    Function("ROUND(number[, digits])", "Rounded, with halves away from zero.", rounding.bind_round),
    Function("TRUNC(number)", "Rounded towards zero.", partial(rounding.bind_whole, "trunc")),
    Function("FLOOR(number)", "Rounded down.", partial(rounding.bind_whole, "floor")),
    Function("CEIL(number)", "Rounded up.", partial(rounding.bind_whole, "ceil"), aliases=("ceiling",)),
    Function("MOD(number, number)", "The remainder, as %.", partial(arithmetic.calculate, "%")),
    Function("POWER(x, y)", "x to the power y.", _math(np.power), aliases=("pow",)),
    Function("SQRT(x)", "The square root.", _math(np.sqrt)),
    Function("CBRT(x)", "The cube root.", _math(np.cbrt)),
    Function("EXP(x)", "e to the power x.", _math(np.exp)),
    Function("LN(x)", "The natural logarithm.", _math(np.log)),
    Function("LOG(x[, y])", "The logarithm of x to base 10, or of y to base x.", _math(_logarithm), aliases=("log10",)),
    Function("LOG2(x)", "The logarithm to base 2.", _math(np.log2)),
    Function("PI()", "3.14159…", lambda span: Constant.of(math.pi)),
    Function("SIN(x)", "The sine of an angle in radians.", _math(np.sin)),
    Function("COS(x)", "The cosine.", _math(np.cos)),
    Function("TAN(x)", "The tangent.", _math(np.tan)),
    Function("COT(x)", "The cotangent.", _math(_cotangent)),
    Function("ASIN(x)", "The inverse sine.", _math(np.arcsin)),
    Function("ACOS(x)", "The inverse cosine.", _math(np.arccos)),
    Function("ATAN(x)", "The inverse tangent.", _math(np.arctan)),
    Function("ATAN2(y, x)", "The angle of the point (x, y).", _math(np.arctan2)),
    Function("SINH(x)", "The hyperbolic sine.", _math(np.sinh)),
    Function("COSH(x)", "The hyperbolic cosine.", _math(np.cosh)),
    Function("TANH(x)", "The hyperbolic tangent.", _math(np.tanh)),
    Function("DEGREES(x)", "Radians as degrees.", _math(np.degrees)),
    Function("RADIANS(x)", "Degrees as radians.", _math(np.radians)),
    Function("ISNAN(x)", "Whether it is NaN.", _math(np.isnan, BOOLEAN)),
    Function("ISINF(x)", "Whether it is infinite.", _math(np.isinf, BOOLEAN)),
    Function("ISFINITE(x)", "Whether it is neither NaN nor infinite.", _math(np.isfinite, BOOLEAN)),
]
_TIMES = [
    Function("NOW()", "The time at which the statement began.",
             lambda span: with_zone(Constant.of(clock.now()), True), aliases=("current_timestamp",)),
    Function("TODAY()", "The date on which it began.",
             lambda span: Constant.of(clock.now().date()), aliases=("current_date",)),
    Function("MAKE_DATE(year, month, day)", "A date from its parts.", time_functions.make_date),
    Function("MAKE_TIMESTAMP(year, month, day, hour, minute, seconds)", "A time from its parts.",
             time_functions.make_timestamp),
    Function("TUMBLE(value, length)", "The start of the window, such as '1 minute', that holds a time.",
             time_functions.tumble),
    Function("DATE_TRUNC(unit, ts)", "The start of the 'hour', 'day', 'week', 'month' and so on.",
             time_functions.date_trunc, aliases=("datetrunc",)),
    Function("DATE_PART(unit, value)", "A part by its function's name, as EXTRACT(unit FROM ts).",
             time_functions.date_part, aliases=("datepart",)),
    Function("DATE_DIFF(unit, ts, later)", "How many boundaries of a unit lie between two times.",
             time_functions.date_diff, INTEGER, ("datediff",)),
    Function("DATE(value)", "The date of a time.", lambda span, value: cast(span, value, "date")),
    Function("LAST_DAY(ts)", "The last date of the month.", lambda ts: ts.dt.date().dt.month_end(), DATE),
    *map(_part, time_functions.PARTS),
    Function("DAYNAME(ts)", "Monday, Tuesday and so on.", lambda ts: ts.dt.to_string("%A"), TEXT),
    Function("MONTHNAME(ts)", "January, February and so on.", lambda ts: ts.dt.to_string("%B"), TEXT),
    Function("STRFTIME(ts, format)", "A time as text, in a format such as '%Y-%m-%d %H:%M'.",
             time_functions.write_with_format, TEXT),
    Function("STRPTIME(text, format)", "Text as a time.", partial(_strptime, False)),
    Function("TRY_STRPTIME(text, format)", "The same, with NULL where the format does not fit.",
             partial(_strptime, True)),
    Function("EPOCH(value)", "The seconds since 1970 of a time, or the seconds in an interval.", time_functions.epoch),
    Function("EPOCH_MS(value)", "A time as milliseconds since 1970, or the other way round.", time_functions.epoch_ms),
    Function("TO_TIMESTAMP(number)", "Seconds since 1970 as a time.",
             lambda span, number: with_zone(time_functions.from_epoch(span, number), True)),
]
_CONDITIONALS = [
    Function("COALESCE(value, …)", "The first value that is not NULL.", first_present, aliases=("ifnull",)),
    Function("NULLIF(value, value)", "The first value, or NULL if it equals the second.", _null_if),
    Function("IF(condition, value, fallback)", "The value if the condition holds, and otherwise the fallback.",
             lambda span, condition, *results: choice(span, [condition], results)),
    Function("GREATEST(value, …)", "The largest, leaving out NULLs.", partial(_extreme, ">")),
    Function("LEAST(value, …)", "The smallest, leaving out NULLs.", partial(_extreme, "<")),
]
# The planner takes these over where the value is made from estimates. Any other value is its own bounds.
BOUNDS = {
    "lower_bound": Function("LOWER_BOUND(value)", "The least that an estimate may be, or NULL if that is unknown.",
                            lambda span, value: value),
    "upper_bound": Function("UPPER_BOUND(value)", "The most that it may be.", lambda span, value: value),
}
# fmt: on

FUNCTIONS: Mapping[str, Function] = {
    name: function
    for function in (*_TEXT, *_PATTERNS, *_MATHS, *_TIMES, *_CONDITIONALS, *BOUNDS.values())
    for name in (function.name, *function.aliases)
}


def find_function(name: str) -> Function | None:
    """The less common functions are loaded only if the name is not among these."""
    return FUNCTIONS.get(name) or list_functions().get(name)


@cache
def list_functions() -> Mapping[str, Function]:
    from sql_stream.expressions.further.further_functions import FURTHER_FUNCTIONS

    return {**FUNCTIONS, **FURTHER_FUNCTIONS}
