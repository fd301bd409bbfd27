"""The nodes of a bound expression. They are equal by structure, and pickle so that they can go to a cluster."""

import re
from collections.abc import Callable, Hashable, Sequence
from dataclasses import field
from datetime import date, datetime
from decimal import Decimal
from functools import cached_property
from typing import Any

import numpy as np

from sql_stream.columns import Column, Frame, Mask, dtypes
from sql_stream.columns.column import broadcast_length
from sql_stream.columns.combine import concat
from sql_stream.columns.decimals import decimal_dtype_of
from sql_stream.columns.far_times import FarTime
from sql_stream.columns.polars_bridge import reporting_errors
from sql_stream.columns.python_values import from_python, value_at
from sql_stream.errors import BadRows, DataError
from sql_stream.expressions.text_sizes import MOST_TEXT_BYTES, estimate_text_bytes, make_text, may_split_batch
from sql_stream.language.tree import Tree
from sql_stream.schema import Kind, Type
from sql_stream.value_class import value_class

NULL, BOOLEAN, INTEGER, NUMBER = Type(Kind.NULL), Type(Kind.BOOLEAN), Type(Kind.INTEGER), Type(Kind.NUMBER)
DATE, TIMESTAMP, TEXT, OTHER = Type(Kind.DATE), Type(Kind.TIMESTAMP), Type(Kind.TEXT), Type(Kind.OTHER)
INT64 = range(-(2**63), 2**63)
_TYPES = {type(None): NULL, bool: BOOLEAN, int: INTEGER, float: NUMBER, str: TEXT, datetime: TIMESTAMP, date: DATE}


class Expr(Tree):
    type: Type
    # Whether it can give intervals too, as those of `estimates/` can.
    estimated = False

    def children(self) -> Sequence["Expr"]:
        return ()

    def columns(self) -> frozenset[str]:
        return self._columns

    @cached_property
    def _columns(self) -> frozenset[str]:
        return frozenset().union(*(child.columns() for child in self.children()))

    def reads_estimates(self, columns: frozenset[str] = frozenset()) -> bool:
        """Whether it reads one of these columns, or a subquery whose value is an estimate."""
        return bool(columns and columns & self.columns()) or self._has_estimate

    @cached_property
    def _has_estimate(self) -> bool:
        return self.estimated or any(child._has_estimate for child in self.children())

    def evaluate(self, frame: Frame) -> Column:
        """One value for each row. BadRows gives positions in this frame."""
        raise NotImplementedError


@value_class
class ColumnRef(Expr):
    name: str
    type: Type

    def columns(self) -> frozenset[str]:
        return frozenset([self.name])

    def evaluate(self, frame: Frame) -> Column:
        return frame[self.name]


@value_class
class Constant(Expr):
    value: Any
    type: Type
    # How a number stood in the query, which is what it is as text.
    spelling: str | None = field(default=None, kw_only=True)
    # The decimal that a float was written as, or worked out from such. It takes the float's place beside a decimal.
    exact: Decimal | None = field(default=None, kw_only=True)

    @classmethod
    def of(cls, value: object, spelling: str | None = None) -> "Constant":
        if isinstance(value, Decimal | FarTime):
            return cls(value, from_python([value]).dtype.type)
        value_type = next((each for kind, each in _TYPES.items() if isinstance(value, kind)), OTHER)
        return cls(
            value, value_type, spelling=spelling, exact=plain_decimal(spelling) if value_type == NUMBER else None
        )

    @cached_property
    def column(self) -> Column:
        """The value as one row."""
        if self.value is None:
            return Column.nulls(
                1, dtypes.TEXT if self.type.written else dtypes.BY_KIND.get(self.type.kind, dtypes.NULL)
            )
        return from_python([self.value])

    def evaluate(self, frame: Frame) -> Column:
        return self.column.broadcast(frame.height)


@value_class
class Apply(Expr):
    """`kernel(*values, *options)`. A constant operand arrives as a column of one row. Each row's result depends on that
    row alone, so a dictionary's entries can stand in for the rows."""

    kernel: Callable[..., Column]
    operands: tuple[Expr, ...]
    type: Type
    options: tuple[Hashable, ...] = ()

    def children(self) -> Sequence[Expr]:
        return self.operands

    def evaluate(self, frame: Frame) -> Column:
        values = [
            each.column if isinstance(each, Constant) else _evaluate_operand(each, frame) for each in self.operands
        ]
        varying = [column for column, each in zip(values, self.operands, strict=True) if not isinstance(each, Constant)]
        if len(varying) == 1 and (dictionary := varying[0].dictionary) is not None:
            entries = dictionary.remember(self, lambda: self._on_entries(values, dictionary))
            if entries is not None:
                return Column.coded(varying[0].codes, entries)
        values = [column.expand() for column in values]
        if self.type.kind == Kind.TEXT and frame.height:
            return self._make_text(values).broadcast(frame.height)
        return self._call_kernel(values).broadcast(frame.height)

    def _make_text(self, values: list[Column]) -> Column:
        """Where the batch cannot be split, much text is made by halves, so that it is checked as it grows."""
        size, count = estimate_text_bytes(self.kernel, values, self.options), broadcast_length(*values)
        if size <= MOST_TEXT_BYTES or count == 1 or may_split_batch():
            return make_text(lambda: self._call_kernel(values), size)
        halves = []
        for rows in (slice(0, count // 2), slice(count // 2, count)):
            try:
                halves.append(self._make_text([each if len(each) == 1 else each.take(rows) for each in values]))
            except BadRows as error:
                error.rows = [rows.start + row for row in error.rows]
                raise
        return concat(halves)

    def _on_entries(self, values: list[Column], dictionary: Column) -> Column | None:
        """None if an entry is bad, which no row that is left may have, or if all entries make too much text."""
        entries = [column if column.dictionary is None else dictionary for column in values]
        if self.type.kind == Kind.TEXT and estimate_text_bytes(self.kernel, entries, self.options) > MOST_TEXT_BYTES:
            return None
        try:
            return self._call_kernel(entries).broadcast(len(dictionary))
        except DataError:
            return None

    def _call_kernel(self, values: list[Column]) -> Column:
        try:
            with reporting_errors():
                return self.kernel(*values, *self.options)
        except BadRows as error:
            if len(columns := self.columns()) == 1:
                (error.column,) = columns
            raise
        except OverflowError as error:
            raise DataError(str(error)) from error


def _evaluate_operand(operand: Expr, frame: Frame) -> Column:
    """A column of nothing but NULLs may have no dtype, as over no groups. A kernel on text needs one."""
    column = operand.evaluate(frame)
    if column.dtype is dtypes.NULL and (operand.type.written or operand.type.kind == Kind.TEXT):
        return Column.nulls(len(column), dtypes.TEXT)
    return column


def plain_decimal(spelling: str | None) -> Decimal | None:
    """The decimal that a text spells, if it has no exponent and at most 38 digits."""
    if not (spelling and re.fullmatch(r"\s*[+-]?(\d+(\.\d*)?|\.\d+)\s*", spelling, re.ASCII)):
        return None
    return Decimal(spelling) if decimal_dtype_of([Decimal(spelling)]) else None


def apply(kernel: Callable[..., Column], operands: Sequence[Expr], result: Type, *options: Hashable) -> Expr:
    return fold_constants(Apply(kernel, tuple(operands), result, options))


def fold_constants(expression: Expr) -> Expr:
    """A Constant, if all that the expression reads is constant. It then raises DataError for a bad value."""
    if not all(isinstance(child, Constant) for child in expression.children()):
        return expression
    column = expression.evaluate(Frame({}, 1))
    value = value_at(column, 0)
    if column.dtype.kind in (Kind.DATE, Kind.TIMESTAMP) and isinstance(value, str) and "infinity" not in value:
        raise DataError("the date is outside the years 1 to 9999")
    return Constant(value, expression.type)


def refuse_rows(bad: Mask, message: str, values: Column | None = None, hint: str | None = None) -> None:
    """Raise BadRows if any row is bad. With `values`, the message follows the first bad one."""
    if not bad.any():
        return
    rows = np.flatnonzero(bad).tolist()
    if values is not None:
        value = value_at(values, rows[0])
        message = f"{value[:80]!r} {message}" if isinstance(value, str) else f"{value} {message}"
    raise BadRows(message, rows, hint=hint)
