"""The less common scalar functions, whose names a plugin may take, and the less common operators."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from datetime import timedelta
from functools import partial

import numpy as np

from sql_stream.columns import Column
from sql_stream.columns.polars_bridge import evaluate
from sql_stream.columns.python_values import map_texts
from sql_stream.errors import QueryError, Span
from sql_stream.expressions import arithmetic
from sql_stream.expressions.further import json_paths, lists, origin_buckets, subscripts
from sql_stream.expressions.nodes import INTEGER, NUMBER, OTHER, TEXT, Constant, Expr, apply
from sql_stream.expressions.scalars import patterns, time_functions
from sql_stream.expressions.scalars.scalar_function import ScalarFunction as Function
from sql_stream.expressions.types.conversions import widen


def _at_time_zone(span: Span, value: Expr, zone: Expr) -> Expr:
    from sql_stream.expressions.further.local_times import at_time_zone

    return at_time_zone(span, value, zone)


def _digest(text: Column, algorithm: str) -> Column:
    import hashlib

    return map_texts(text, lambda each: hashlib.new(algorithm, each.encode(), usedforsecurity=False).hexdigest())


def _decode_urls(text: Column) -> Column:
    from urllib.parse import unquote

    return map_texts(text, unquote)


def _encode_urls(text: Column) -> Column:
    from urllib.parse import quote

    return map_texts(text, partial(quote, safe=""))


def _count_matches(text: Column, pattern: str) -> Column:
    return widen(evaluate(lambda each: each.str.count_matches(pattern), text))


def _on_text(kernel: Callable[..., Column], *options: str) -> Callable[..., Expr]:
    return lambda span, text: apply(kernel, [text], TEXT, *options)


def _math(function: Callable[..., object]) -> Callable[..., Expr]:
    return lambda span, x: apply(arithmetic.on_floats, [x], NUMBER, function)


def _add_interval(span: Span, value: Expr, length: Expr) -> Expr:
    if not value.type.temporal and length.type != OTHER:
        raise QueryError("DATE_ADD takes a time and an interval", span, "write ts + INTERVAL '1 hour'")
    return time_functions.calculate_times("+", span, value, length)


def _part(unit: str, help_text: str) -> Function:
    return Function(f"{unit.upper()}(ts)", help_text, lambda span, ts: time_functions.date_part(span, unit, ts))


def _length_in(unit: str) -> Function:
    def build(span: Span, number: Expr) -> Expr:
        return time_functions.calculate_times("*", span, Constant.of(timedelta(**{unit: 1})), number)

    return Function(f"TO_{unit.upper()}(number)", f"So many {unit}, as an interval.", build)


# fmt: off
_TEXT = [
    Function("MD5(text)", "The MD5 digest, in hexadecimal.", _on_text(_digest, "md5")),
    Function("SHA1(text)", "The SHA-1 digest.", _on_text(_digest, "sha1")),
    Function("SHA256(text)", "The SHA-256 digest.", _on_text(_digest, "sha256")),
    Function("URL_DECODE(text)", "With escapes such as %20 undone. A + stays.", _on_text(_decode_urls)),
    Function("URL_ENCODE(text)", "With all but letters, digits and -._~ escaped.", _on_text(_encode_urls)),
    Function("REGEXP_COUNT(text, pattern[, options])", "How many matches there are.",
             lambda span, text, *pattern: apply(_count_matches, [text], INTEGER, patterns.regex(*pattern))),
]
_LISTS = [
    Function("STRING_SPLIT(text, separator)", "The parts between separators, as a list.", lists.split_text,
             aliases=("str_split", "string_to_array", "split")),
    Function("STRING_SPLIT_REGEX(text, pattern[, options])", "The parts between matches.", lists.split_at_pattern,
             aliases=("regexp_split_to_array",)),
    Function("REGEXP_EXTRACT_ALL(text, pattern)", "All the matches.", lists.extract_all),
    Function("LIST_VALUE(value, …)", "A list, as [a, b].", lists.make_list),
    Function("LIST_EXTRACT(list, key)", "One item, as list[key].", subscripts.take_item,
             aliases=("array_extract", "list_element")),
    Function("LIST_SLICE(list, first, last)", "Some items, as list[first:last].", subscripts.take_slice,
             aliases=("array_slice",)),
    Function("ARRAY_LENGTH(list)", "The number of items.", lists.count_items, aliases=("cardinality",)),
    Function("LIST_CONTAINS(list, value)", "Whether an item equals the value.", lists.has_item,
             aliases=("array_contains", "list_has", "has")),
    Function("LIST_POSITION(list, value)", "The place of the first such item, or NULL.", lists.find_item,
             aliases=("array_position",)),
    Function("ARRAY_TO_STRING(list, fill)", "The items joined with a separator, leaving out NULLs.", lists.join_items),
]
_JSON = [
    Function("JSON_EXTRACT(json, key)", "The value as JSON, as json -> key.", json_paths.extract_json),
    Function("JSON_ARRAY_LENGTH(json[, key])", "The number of items in an array.", json_paths.count_items),
    Function("JSON_EXISTS(json, key)", "Whether there is a value, even null, at a path.", json_paths.has_path),
    Function("JSON_VALID(json)", "Whether the text is JSON.", json_paths.has_path),
]
_TIMES = [
    Function("TIME_BUCKET(length, value[, origin])", "The start of the bucket that holds a time.",
             origin_buckets.time_bucket, aliases=("date_bin",)),
    Function("TIMEZONE(zone, value)", "As value AT TIME ZONE zone.",
             lambda span, zone, value: _at_time_zone(span, value, zone)),
    Function("DATE_ADD(value, length)", "A time plus an interval.", _add_interval),
    Function("EPOCH_US(value)", "A time as microseconds since 1970.",
             lambda span, value: time_functions.epoch(span, value, "microsecond")),
    _part("dayofmonth", "As DAY."),
    _part("weekday", "As DAYOFWEEK."),
    _part("weekofyear", "As WEEK."),
    _part("millisecond", "The milliseconds since the start of the minute."),
    _part("microsecond", "The microseconds since the start of the minute."),
    *map(_length_in, ["milliseconds", "seconds", "minutes", "hours", "days"]),
]
_OTHERS = [
    Function("ASINH(x)", "The inverse hyperbolic sine.", _math(np.arcsinh)),
    Function("ACOSH(x)", "The inverse hyperbolic cosine.", _math(np.arccosh)),
    Function("ATANH(x)", "The inverse hyperbolic tangent.", _math(np.arctanh)),
]
# fmt: on

FURTHER_FUNCTIONS: Mapping[str, Function] = {
    name: function
    for function in (*_TEXT, *_LISTS, *_JSON, *_TIMES, *_OTHERS)
    for name in (function.name, *function.aliases)
}
FURTHER_OPERATORS: Mapping[str, Callable[..., Expr]] = {
    "list": lists.make_list,
    "[]": subscripts.take_item,
    "[:]": subscripts.take_slice,
    "->": json_paths.extract_json,
    "->>": json_paths.extract_text,
    "at time zone": _at_time_zone,
}
