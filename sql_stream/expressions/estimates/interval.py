"""The values of a batch, each with the ends between which its truth lies."""

import numpy as np

from sql_stream.columns import Column, Frame, Mask, dtypes
from sql_stream.columns.combine import choose
from sql_stream.columns.compare import is_true
from sql_stream.errors import BadRows, DataError
from sql_stream.expressions.comparison import compare_columns
from sql_stream.expressions.logic import evaluate_where
from sql_stream.expressions.nodes import Expr
from sql_stream.value_class import value_class


@value_class
class Interval:
    """Bounds on the true value in each row, which hold as long as the sketches' own bounds do.

    An end is NULL where it is unknown. Where both are known, the true value is not NULL.
    """

    value: Column
    lower: Column
    upper: Column
    # The rows whose truth is the value itself, even if that is NULL. Their ends are the value.
    settled: Mask

    @classmethod
    def certain(cls, value: Column) -> "Interval":
        return cls(value, value, value, np.ones(len(value), bool))

    @classmethod
    def unknown(cls, value: Column, settled: Mask) -> "Interval":
        """Nothing is known of the rows that are not settled."""
        if settled.all():
            return cls.certain(value)
        end = Column.nulls(len(value)) if value.dtype is dtypes.NESTED else value.null_unless(settled)
        return cls(value, end, end, settled)

    @classmethod
    def between(cls, value: Column, lower: Column, upper: Column, settled: Mask) -> "Interval":
        """Ends that are not finite count as unknown, and ends that meet settle their row."""
        if settled.all() or not all(map(is_ordered, (value, lower, upper))):
            return cls.unknown(value, settled)
        lower, upper = (end.null_unless(is_finite(end)) for end in (lower, upper))
        settled = settled | (holds(lower, "=", upper) & holds(lower, "=", value))
        return cls(value, choose(settled, value, lower), choose(settled, value, upper), settled)

    @property
    def bounded(self) -> Mask:
        return self.settled | (self.lower.is_valid() & self.upper.is_valid())

    @property
    def surely_null(self) -> Mask:
        return self.settled & ~self.value.is_valid()

    @property
    def surely_true(self) -> Mask:
        return self.settled & is_true(self.value)

    @property
    def possibly_true(self) -> Mask:
        return ~self.settled | is_true(self.value)


def is_ordered(column: Column) -> bool:
    """Whether an interval means anything for these values. False lies below true."""
    dtype = column.dtype
    is_time = dtype.is_timestamp or dtype.is_duration or dtype is dtypes.DATE
    return dtype.is_numeric or is_time or dtype in (dtypes.BOOLEAN, dtypes.NULL)


def is_finite(column: Column) -> Mask:
    return column.is_valid() & np.isfinite(column.values) if column.dtype.is_float else column.is_valid()


def holds(left: Column, comparator: str, right: Column) -> Mask:
    if dtypes.NULL in (left.dtype, right.dtype):
        return np.zeros(len(left), bool)
    return is_true(compare_columns(left, right, comparator))


def evaluate_or_null(expression: Expr, frame: Frame) -> Column:
    """NULL in the rows where it fails. An end may divide by zero where the value does not, and that is no error."""
    usable = np.ones(frame.height, bool)
    while usable.any():
        try:
            return evaluate_where(expression, frame, usable)
        except DataError as error:
            rows = np.asarray(error.rows if isinstance(error, BadRows) else (), np.int64)
            usable[rows if usable[rows].any() else slice(None)] = False
    return Column.nulls(frame.height)
