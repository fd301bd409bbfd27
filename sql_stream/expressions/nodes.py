"""The nodes of a bound expression. They are equal by structure, and pickle so that they can go to a cluster."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import field
from datetime import date, datetime
from typing import Any

import polars as pl

from sql_stream.errors import BadRows, DataError
from sql_stream.language.tree import Tree
from sql_stream.schema import Kind, Type
from sql_stream.value_class import value_class

NULL, BOOLEAN, INTEGER, NUMBER = Type(Kind.NULL), Type(Kind.BOOLEAN), Type(Kind.INTEGER), Type(Kind.NUMBER)
DATE, TIMESTAMP, TEXT, OTHER = Type(Kind.DATE), Type(Kind.TIMESTAMP), Type(Kind.TEXT), Type(Kind.OTHER)
MICROSECONDS = pl.Datetime("us")
INT64 = range(-(2**63), 2**63)
DTYPES: dict[Kind, pl.DataType] = {
    Kind.NULL: pl.Null(),
    Kind.BOOLEAN: pl.Boolean(),
    Kind.INTEGER: pl.Int64(),
    Kind.NUMBER: pl.Float64(),
    Kind.DATE: pl.Date(),
    Kind.TIMESTAMP: MICROSECONDS,
    Kind.TEXT: pl.String(),
}
_TYPES = {type(None): NULL, bool: BOOLEAN, int: INTEGER, float: NUMBER, str: TEXT, datetime: TIMESTAMP, date: DATE}


class Expr(Tree):
    type: Type

    def children(self) -> Sequence["Expr"]:
        return ()

    def columns(self) -> frozenset[str]:
        return frozenset().union(*(child.columns() for child in self.children()))

    def evaluate(self, frame: pl.DataFrame) -> pl.Series:
        """One value for each row. BadRows gives positions in this frame."""
        raise NotImplementedError


@value_class
class ColumnRef(Expr):
    name: str
    type: Type

    def columns(self) -> frozenset[str]:
        return frozenset([self.name])

    def evaluate(self, frame: pl.DataFrame) -> pl.Series:
        return frame.get_column(self.name)


@value_class
class Constant(Expr):
    value: Any
    type: Type
    # How a number stood in the query, which is what it is as text.
    spelling: str | None = field(default=None, kw_only=True)

    @classmethod
    def of(cls, value: object, spelling: str | None = None) -> "Constant":
        value_type = next((each for kind, each in _TYPES.items() if isinstance(value, kind)), OTHER)
        return cls(value, value_type, spelling=spelling)

    def single(self) -> pl.Series:
        if self.value is None:
            return pl.Series([None], dtype=pl.String if self.type.written else DTYPES.get(self.type.kind))
        wide = isinstance(self.value, int) and self.value not in INT64
        return pl.Series([self.value], dtype=pl.Int128 if wide else None)

    def evaluate(self, frame: pl.DataFrame) -> pl.Series:
        return self.single().new_from_index(0, frame.height)


@value_class
class Apply(Expr):
    """`kernel(*values, *options)`. A constant operand arrives as a Series of one value."""

    kernel: Callable[..., pl.Series]
    operands: tuple[Expr, ...]
    type: Type
    options: tuple[Hashable, ...] = ()

    def children(self) -> Sequence[Expr]:
        return self.operands

    def evaluate(self, frame: pl.DataFrame) -> pl.Series:
        values = [each.single() if isinstance(each, Constant) else each.evaluate(frame) for each in self.operands]
        try:
            result = self.kernel(*values, *self.options)
        except BadRows as error:
            if len(columns := self.columns()) == 1:
                (error.column,) = columns
            raise
        except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OverflowError) as error:
            raise DataError(" ".join(str(error).split("\n\n")[0].split())) from error
        return result if len(result) == frame.height else result.new_from_index(0, frame.height)


def apply(kernel: Callable[..., pl.Series], operands: Sequence[Expr], result: Type, *options: Hashable) -> Expr:
    return folded(Apply(kernel, tuple(operands), result, options))


def folded(expression: Expr) -> Expr:
    """A Constant, if all that the expression reads is constant. It then raises DataError for a bad value."""
    if not all(isinstance(child, Constant) for child in expression.children()):
        return expression
    value = expression.evaluate(pl.DataFrame(height=1))
    if value.dtype in (pl.Date, pl.Datetime) and value.dt.year()[0] not in range(1, 10_000) and not value.has_nulls():
        raise DataError("the date is outside the years 1 to 9999")
    return Constant(value[0], expression.type)


def select(build: Callable[..., pl.Expr], *values: pl.Series) -> pl.Series:
    """Run a Polars expression on some Series. One of a single value goes in as a scalar, which is faster."""
    # Not the first, though: some of Polars' methods would then read only one row of their arguments.
    if len(values[0]) == 1:
        rows = next((len(each) for each in values if len(each) != 1), 1)
        values = (values[0].new_from_index(0, rows), *values[1:])
    frame = pl.DataFrame({str(place): each for place, each in enumerate(values) if len(each) != 1})
    inputs = [pl.lit(each).first() if len(each) == 1 else pl.col(str(place)) for place, each in enumerate(values)]
    return frame.select(build(*inputs)).to_series()


def refuse(bad: pl.Series, message: str, values: pl.Series | None = None, hint: str | None = None) -> None:
    """Raise BadRows if any row is bad. With `values`, the message follows the first bad one."""
    if not bad.any():
        return
    rows = bad.arg_true().to_list()
    if values is not None:
        value = values[rows[0]]
        message = f"{value[:80]!r} {message}" if isinstance(value, str) else f"{value} {message}"
    raise BadRows(message, rows, hint=hint)
