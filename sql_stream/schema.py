"""The types of columns and expressions."""

import math
from dataclasses import field
from enum import Enum

from sql_stream.value_class import value_class


class Kind(Enum):
    NULL = "null"
    BOOLEAN = "boolean"
    INTEGER = "integer"
    NUMBER = "number"
    DATE = "date"
    TIMESTAMP = "timestamp"
    TEXT = "text"
    OTHER = "other"

    # Types are hashed for every batch, and Enum's own hash is written in Python.
    __hash__ = object.__hash__


@value_class
class Spelling:
    """How a file spells its numbers and times."""

    decimal: str = "."
    thousands: str | None = None
    time_format: str | None = None
    # Why the column cannot be read as its kind without being told more, and the READ option that tells.
    doubt: str | None = None
    # The currency or the percent sign that goes with the numbers.
    unit: str | None = None


@value_class
class Type:
    """What a column holds.

    With a `spelling` the values are still text, as written in the file, and `kind` is only the guess from a sample.
    Such a column is converted where a number or a time is needed, batch by batch, so an INTEGER one may turn out to
    hold floats. If the sample had no value to go by, the column is `undecided` text: its values decide how it sorts.
    """

    kind: Kind
    spelling: Spelling | None = None
    undecided: bool = False
    # The precision and scale of a NUMBER that is an exact decimal. A later file may have others, or floats.
    digits: tuple[int, int] | None = None
    # The rest only guides the planner, and does not change how values are stored or compared.
    # Whether a TIMESTAMP is an instant, as SQL's TIMESTAMPTZ is, and not a clock's reading. None if nothing has said.
    zoned: bool | None = field(default=None, compare=False)
    # The type of a list's items. Text that is written as a JSON list has one too.
    item: "Type | None" = field(default=None, compare=False)
    # The type of a map's values, and of a record's fields.
    map_value: "Type | None" = field(default=None, compare=False)
    fields: "tuple[Field, ...]" = field(default=(), compare=False)

    @property
    def is_zoned(self) -> bool:
        if self.zoned is None and self.spelling and self.spelling.time_format:
            return self.spelling.time_format.rstrip("])").lower().endswith(("z", "utc", "gmt"))
        return bool(self.zoned)

    @property
    def written(self) -> bool:
        return self.spelling is not None

    @property
    def numeric(self) -> bool:
        return self.kind in (Kind.INTEGER, Kind.NUMBER)

    @property
    def temporal(self) -> bool:
        return self.kind in (Kind.DATE, Kind.TIMESTAMP)


UNDECIDED = Type(Kind.TEXT, Spelling(), undecided=True)


@value_class
class Field:
    name: str
    type: Type
    # Whether a subquery made it from aggregates. It decides only how a table or a chart shows the column.
    aggregated: bool = field(default=False, compare=False)


def as_written(text: str) -> str | int | float:
    """Text from a file as a number, but only where the number prints as that same text: 200 and 1.5, not 007."""
    if 0 < len(text) <= 40 and text[0] in "-0123456789" and text[-1].isdigit() and text.count(".") < 2:
        try:
            number = float(text) if "." in text or "e" in text else int(text)
        except ValueError:
            return text
        if repr(number) == text and math.isfinite(number):
            return number
    return text
