"""What a method may know about its query before any row is read."""

from datetime import date, datetime, timedelta
from decimal import Decimal
from fractions import Fraction
from typing import Any, cast

import numpy as np

from sql_stream.columns import Column
from sql_stream.columns.convert import MICROSECONDS_PER_DAY, to_date
from sql_stream.columns.decimals import EXACT
from sql_stream.columns.dtypes import INFINITE_TIMESTAMP, TIMESTAMP
from sql_stream.columns.python_values import value_at
from sql_stream.plugin.arrays import Numbers
from sql_stream.schema import Kind, Type, as_written
from sql_stream.value_class import frozen_class

EPOCH = datetime(1970, 1, 1)
# The last power of ten that a float holds exactly.
_MOST_PLACES_OF_A_FLOAT = 22


@frozen_class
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
    # Set if the first input is declared `in_units` and holds decimals: its values then count units of 10^-places.
    places: int | None = None
    # Whether method='…' chose the method. If not, it may count exactly wherever that is smaller than its sketch.
    by_name: bool = True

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

    def as_input(self, number: int | float | Fraction | None) -> int | float | Decimal | date | None:
        """A number from an ORDERED input, or between two of them, as the user would write it."""
        if number is None:
            return None
        kind = self.types[0].kind
        if self.types[0].temporal:
            return _as_time(round(number), kind)
        if self.places is not None:
            return _from_units(number, self.places)
        if isinstance(number, Fraction):
            return int(number) if number.denominator == 1 else float(number)
        return number.item() if hasattr(number, "item") else number

    def as_inputs(self, numbers: Numbers) -> Numbers:
        """`as_input` for an array. The result holds objects where it must."""
        if self.places is None and not self.types[0].temporal:
            return numbers
        if self.places is not None and self.places <= _MOST_PLACES_OF_A_FLOAT and numbers.dtype != object:
            # Division rounds once, so a quotient of up to 15 digits prints as itself.
            floats = numbers.astype(np.float64)
            if ((np.abs(floats) < 1e14) & (2 * floats == np.floor(2 * floats))).all():
                return floats / 10.0**self.places
        return np.array(list(map(self.as_input, numbers.tolist())), object)


def _from_units(units: int | float | Fraction, places: int) -> float | Decimal:
    """A float if one prints as the number."""
    if isinstance(units, float):
        return float(Decimal(str(units)).scaleb(-places, EXACT))
    exact = EXACT.divide(int(units.numerator), int(units.denominator)).scaleb(-places, EXACT)
    return float(exact) if Decimal(repr(float(exact))) == exact else exact


def _as_time(microseconds: int, kind: Kind) -> date:
    is_date = kind == Kind.DATE and (
        microseconds % MICROSECONDS_PER_DAY == 0 or abs(microseconds) >= INFINITE_TIMESTAMP
    )
    try:
        moment = EPOCH + timedelta(microseconds=microseconds)
    except OverflowError:
        times = Column(TIMESTAMP, np.array([max(min(microseconds, INFINITE_TIMESTAMP), -INFINITE_TIMESTAMP)]))
        return cast(date, value_at(to_date(times) if is_date else times, 0))
    return moment.date() if is_date else moment
