"""What a method may know about its query before any row is read."""

from dataclasses import dataclass
from datetime import date, datetime, timedelta
from fractions import Fraction
from typing import Any

import numpy as np

from sql_stream.columns import Column
from sql_stream.columns.convert import MICROSECONDS_PER_DAY, to_date
from sql_stream.columns.dtypes import INFINITE_TIMESTAMP, TIMESTAMP
from sql_stream.columns.python_values import value_at
from sql_stream.schema import Kind, Type, as_written

EPOCH = datetime(1970, 1, 1)


@dataclass(frozen=True)
class Context:
    # The type of each expression in the first input: a composite item's parts, or a point's coordinates.
    types: tuple[Type, ...]
    # The names of the inputs that the call gives.
    inputs: tuple[str, ...]
    seed: int = 0
    weighted: bool = False
    deletions: bool = False
    # The most passes allowed, or None for any number.
    passes: int | None = None
    # The bytes that one copy of the state may take.
    memory: int = 1 << 30
    # A rough guess at the number of rows. A guarantee must not rest on it.
    estimated_rows: int | None = None
    # Whether there is a state per group, so that a roomy first allocation would be paid many times.
    grouped: bool = False

    def allows(self, passes: int) -> bool:
        return self.passes is None or passes <= self.passes

    def as_item(self, item: Any) -> Any:
        """An item from `unpack_item`, in the form that the first input has it."""
        type_ = self.types[0]
        if isinstance(item, str):
            return as_written(item) if type_.written or type_.numeric else item
        if type(item) is not int or type_.written:
            return item
        if type_.kind == Kind.NUMBER and float(item) == item:
            return float(item)
        return str(item) if type_.kind == Kind.TEXT else item

    def as_input(self, number: int | float | Fraction | None) -> int | float | date | None:
        """A number from an ORDERED input, or between two of them, as the user would write it."""
        if number is None:
            return None
        kind = self.types[0].kind
        if self.types[0].temporal:
            return _as_time(round(number), kind)
        if isinstance(number, Fraction):
            return int(number) if number.denominator == 1 else float(number)
        return number.item() if hasattr(number, "item") else number


def _as_time(microseconds: int, kind: Kind) -> Any:
    is_date = kind == Kind.DATE and (
        microseconds % MICROSECONDS_PER_DAY == 0 or abs(microseconds) >= INFINITE_TIMESTAMP
    )
    try:
        moment = EPOCH + timedelta(microseconds=microseconds)
    except OverflowError:
        times = Column(TIMESTAMP, np.array([max(min(microseconds, INFINITE_TIMESTAMP), -INFINITE_TIMESTAMP)]))
        return value_at(to_date(times) if is_date else times, 0)
    return moment.date() if is_date else moment
