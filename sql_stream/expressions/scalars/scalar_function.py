"""How a scalar function is declared. The names in its signature say how its arguments are taken."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from sql_stream.columns import Column, dtypes
from sql_stream.columns.convert import cast as cast_column
from sql_stream.columns.polars_bridge import evaluate, pl
from sql_stream.errors import QueryError, Span
from sql_stream.expressions.casts import cast
from sql_stream.expressions.nodes import NULL, Constant, Expr, apply, refuse_rows
from sql_stream.expressions.types.coercion import as_number, as_text, as_timestamp
from sql_stream.expressions.types.conversions import null_if_infinite
from sql_stream.schema import Type
from sql_stream.value_class import mutable_class

_COERCIONS: dict[str, Callable[[Expr, Span], Expr]] = {
    **dict.fromkeys(["text", "part", "other", "separator", "characters"], as_text),
    **dict.fromkeys(["x", "y", "base", "seconds"], lambda each, span: cast(span, each, "double")),
    **dict.fromkeys(
        ["start", "count", "code", "year", "month", "day", "hour", "minute"],
        lambda each, span: cast(span, each, "integer"),
    ),
    **dict.fromkeys(["ts", "later"], as_timestamp),
    "number": as_number,
    **dict.fromkeys(["value", "fallback", "condition", "length", "wanted", "origin", "zone"], lambda each, span: each),
    **dict.fromkeys(["list", "json", "key", "first", "last"], lambda each, span: each),
}
# These must be constants, and arrive as Python values.
_CONSTANTS: dict[str, type] = {
    **dict.fromkeys(["pattern", "replacement", "options", "format", "unit", "fill", "old", "new"], str),
    **dict.fromkeys(["digits", "group", "width"], int),
}
# About 250,000 years, in microseconds. Polars panics on times that are much further from 1970.
_CALENDAR_REACH = 8 * 10**18
# By name, which is how a function is pickled.
_DECLARED: dict[str, ScalarFunction] = {}


@mutable_class
class ScalarFunction:
    """With a `result` type, `build` makes a Polars expression from Polars expressions.

    Without one it makes an Expr from the call's span and Exprs, for a function whose typing is its own.
    """

    signature: str
    help: str
    build: Callable[..., Any]
    result: Type | None = None
    aliases: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        _DECLARED[self.name] = self

    @property
    def name(self) -> str:
        return self.signature.partition("(")[0].lower()

    def bind(self, span: Span, operands: Sequence[Expr], spans: Sequence[Span]) -> Expr:
        arguments = list(map(_argument, self._parameters(len(operands), span), operands, spans))
        if any(each is None for each in arguments):
            return Constant(None, self.result or NULL)
        if self.result is None:
            built: Expr = self.build(span, *arguments)
            return built
        # None marks the place of an operand among the constants.
        layout = tuple(None if isinstance(each, Expr) else each for each in arguments)
        values = [each for each in arguments if isinstance(each, Expr)]
        # A run on NULLs finds a bad pattern or unit before any data is read.
        apply(self, [Constant(None, each.type) for each in values], self.result, layout)
        return apply(self, values, self.result, layout)

    def __call__(self, *arguments: Any) -> Column:
        *values, layout = arguments

        def build(*inputs: pl.Expr) -> Any:
            remaining = iter(inputs)
            return self.build(*(next(remaining) if each is None else each for each in layout))

        assert self.result
        values = [_within_calendar(each) if each.dtype is dtypes.TIMESTAMP else each for each in values]
        return cast_column(evaluate(build, *values), dtypes.BY_KIND[self.result.kind])

    def __reduce__(self) -> tuple[Any, ...]:
        return _find_declared, (self.name,)

    def _parameters(self, given: int, span: Span) -> list[str]:
        inside = self.signature.partition("(")[2]
        names, required = re.findall(r"\w+", inside), re.findall(r"\w+", inside.partition("[")[0])
        if given < len(required) or (given > len(names) and "…" not in inside):
            raise QueryError(
                f"{self.name.upper()} cannot take {given} argument{'s' * (given != 1)}", span, self.signature
            )
        return (names + names[-1:] * given)[:given]


def _argument(parameter: str, operand: Expr, span: Span) -> Any:
    if parameter in _COERCIONS:
        return _COERCIONS[parameter](operand, span)
    wanted = _CONSTANTS[parameter]
    constant = as_text(operand, span) if wanted is str else operand
    if not (isinstance(constant, Constant) and isinstance(constant.value, wanted | None)):
        raise QueryError(f"the {parameter} must be {'constant text' if wanted is str else 'a constant integer'}", span)
    return constant.value


def _within_calendar(times: Column) -> Column:
    times = null_if_infinite(times)
    refuse_rows(np.abs(times.values_or(0)) > _CALENDAR_REACH, "is too far away for the calendar", times)
    return times.with_values(dtypes.TIMESTAMP, times.values_or(0))


def _find_declared(name: str) -> ScalarFunction:
    return _DECLARED[name]
