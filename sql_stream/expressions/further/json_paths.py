"""Read values out of JSON text. Text that is not JSON has no values, and gives NULL."""

from __future__ import annotations

import json
import re
from collections.abc import Callable
from typing import Any

import numpy as np

from sql_stream.columns import Column, DType, dtypes
from sql_stream.columns.combine import replace_rows
from sql_stream.columns.compare import is_true
from sql_stream.columns.polars_bridge import evaluate, pl
from sql_stream.columns.python_values import from_python, map_texts, to_python
from sql_stream.columns.text_ops import contains_part, text_column
from sql_stream.errors import QueryError, Span
from sql_stream.expressions.nodes import BOOLEAN, INTEGER, OTHER, TEXT, Apply, Constant, Expr, apply
from sql_stream.expressions.types.coercion import as_text
from sql_stream.schema import Type

# Keys, and places in arrays from 0. A negative place counts from the end.
Steps = tuple[str | int, ...]
ABSENT: Any = object()
_STEP = r'\.(?:"(?P<quoted>[^"]*)"|(?P<key>[^."\[*][^.\[]*))|\[(?P<place>\d+|#?-\d+)\]'
_PLAIN_KEY = r"[\w .:@/-]+"
_ENCODER = json.JSONEncoder(separators=(",", ":"), ensure_ascii=False, default=str)


class _KeyOrPlace(str):
    """Digits in a JSON Pointer, which name a key of an object and a place in an array alike."""


def parse_path(path: str | int) -> Steps:
    """As in DuckDB: a path that starts with $, a JSON Pointer, or else one key or place."""
    if isinstance(path, int) or not path.startswith(("$", "/")):
        return (path,)
    if path[0] == "/":
        parts = (part.replace("~1", "/").replace("~0", "~") for part in path[1:].split("/"))
        return tuple(_KeyOrPlace(part) if re.fullmatch("[0-9]{1,9}", part) else part for part in parts)
    if re.sub(_STEP, "", path[1:]):
        raise QueryError(f"{path!r} is not a path to one value", hint="write it as '$.a.b[0]', with no wildcard")
    steps = re.findall(_STEP, path[1:])
    return tuple(int(place.lstrip("#")) if place else key or quoted for quoted, key, place in steps)


def extract_json(span: Span, value: Expr, path: Expr) -> Expr:
    """The -> operator."""
    text, steps = _locate(span, value, path)
    return apply(_extract_json, [text], TEXT, steps)


def extract_text(span: Span, value: Expr, path: Expr) -> Expr:
    """The ->> operator."""
    text, steps = _locate(span, value, path)
    return take_text(text, steps, TEXT)


def extract_by_function(span: Span, value: Expr, path: Expr) -> Expr:
    """JSON_EXTRACT_STRING also reads 'a.b' as '$.a.b', and gives the first match of any other JSONPath."""
    if not (isinstance(path, Constant) and isinstance(path.value, str)) or path.value.startswith("/"):
        return extract_text(span, value, path)
    full_path = path.value if path.value.startswith("$") else f"$.{path.value}"
    try:
        return extract_text(span, value, Constant.of(full_path))
    except QueryError:
        apply(_match_path, [Constant.of("{}")], TEXT, full_path)
        return apply(_match_path, [as_json(value, span)], TEXT, full_path)


def take_text(text: Expr, steps: Steps, result: Type) -> Expr:
    # Polars is the faster, but its paths cannot spell every key.
    is_plain = all(type(step) is int or (type(step) is str and re.fullmatch(_PLAIN_KEY, step)) for step in steps)
    return apply(_extract_with_polars if is_plain else _extract_text, [text], result, steps)


def count_items(span: Span, value: Expr, path: Expr | None = None) -> Expr:
    text, steps = _locate(span, value, path)
    return apply(_count_items, [text], INTEGER, steps)


def has_path(span: Span, value: Expr, path: Expr | None = None) -> Expr:
    text, steps = _locate(span, value, path)
    return apply(_has_path, [text], BOOLEAN, steps)


def as_json(value: Expr, span: Span) -> Expr:
    return apply(_write_values, [value], TEXT) if value.type == OTHER else as_text(value, span)


def read_json(text: str | None, steps: Steps = ()) -> Any:
    """The value at a path, or ABSENT."""
    try:
        value = json.loads(text or "")
        for step in steps:
            key: Any = int(step) if isinstance(step, _KeyOrPlace) and isinstance(value, list) else step
            value = value[key] if isinstance(value, dict | list) else ABSENT
    except (ValueError, LookupError, TypeError, RecursionError):
        return ABSENT
    return value


def write_json(value: Any) -> str:
    return _mend(_ENCODER.encode(value))


def unquote(value: Any) -> str | None:
    """A string without its quotes, and anything else as JSON."""
    return None if value is None or value is ABSENT else _mend(value) if isinstance(value, str) else write_json(value)


def _mend(text: str) -> str:
    """JSON can spell half of a surrogate pair, which UTF-8 cannot hold."""
    return text if text.isascii() else text.encode(errors="replace").decode()


def _locate(span: Span, value: Expr, path: Expr | None) -> tuple[Expr, Steps]:
    """The text and the steps into it. A chain of arrows becomes one path, so that the text is parsed once."""
    if path and not (isinstance(path, Constant) and type(path.value) in (str, int, type(None))):
        raise QueryError("the path must be constant text, or a constant integer", span)
    if isinstance(path, Constant) and path.value is None:
        return Constant(None, TEXT), ()
    steps = parse_path(path.value) if isinstance(path, Constant) else ()
    match value:
        case Apply(kernel, (text,), _, (tuple(earlier),)) if kernel is _extract_json:
            return text, earlier + steps
    return as_json(value, span), steps


def _map_values(text: Column, steps: Steps, convert: Callable[[Any], Any], dtype: DType) -> Column:
    return map_texts(text, lambda each: convert(read_json(each, steps)), dtype)


def _extract_json(text: Column, steps: Steps) -> Column:
    return _map_values(text, steps, lambda value: None if value is ABSENT else write_json(value), dtypes.TEXT)


def _extract_text(text: Column, steps: Steps) -> Column:
    return _map_values(text, steps, unquote, dtypes.TEXT)


def _count_items(text: Column, steps: Steps) -> Column:
    def count(value: Any) -> int | None:
        return None if value is ABSENT else len(value) if isinstance(value, list) else 0

    return _map_values(text, steps, count, dtypes.INT64)


def _has_path(text: Column, steps: Steps) -> Column:
    return _map_values(text, steps, lambda value: value is not ABSENT, dtypes.BOOLEAN)


def _extract_with_polars(text: Column, steps: Steps) -> Column:
    found = _match_path(text, "$" + "".join(f"[{step!r}]" for step in steps))
    # Polars rounds an integer of more than 64 bits to a float.
    rounded = np.flatnonzero(is_true(contains_part(found, text_column(["e+"]))))
    return replace_rows(found, rounded, _extract_text(text.take(rounded), steps)) if len(rounded) else found


def _match_path(text: Column, path: str) -> Column:
    return evaluate(lambda each: each.cast(pl.String).str.json_path_match(path), text)


def _write_values(values: Column) -> Column:
    return from_python([None if each is None else write_json(each) for each in to_python(values)], dtypes.TEXT)
