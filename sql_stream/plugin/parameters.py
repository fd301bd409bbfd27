"""The constants that a call may give, as `name=value` or in order."""

import math
from dataclasses import KW_ONLY
from datetime import UTC, date, datetime, time, timedelta
from decimal import Decimal
from fractions import Fraction
from typing import Any

from sql_stream.errors import Refusal
from sql_stream.plugin.constants import constant_column
from sql_stream.plugin.context import EPOCH, Context
from sql_stream.plugin.items import Items, Probe
from sql_stream.value_class import frozen_class

REQUIRED: Any = type("Required", (), {"__repr__": lambda self: "required"})()


@frozen_class
class Parameter:
    name: str
    help: str
    # REQUIRED, or None for a parameter that may be left out.
    default: Any = REQUIRED
    _: KW_ONLY
    # True if only `answer` uses it, so that a query on a saved sketch may change it.
    read_time: bool = False
    # True if a list is accepted too. It arrives as a tuple, and a single value arrives as itself.
    many: bool = False
    # True if bare constants fill it only after delta, so that adding it changes no existing call.
    by_name: bool = False

    def parse(self, value: Any, context: Context) -> Any:
        """The checked value."""
        if not (self.many and isinstance(value, list | tuple)):
            return self.parse_one(value, context)
        if not value:
            raise Refusal(f"{self.name} must not be an empty list")
        return tuple(self.parse_one(member, context) for member in value)

    def parse_one(self, value: Any, context: Context) -> Any:
        raise NotImplementedError

    @property
    def domain(self) -> str:
        """The values allowed, in words."""
        raise NotImplementedError

    def refuse(self, value: object) -> Refusal:
        return Refusal(f"{self.name} must be {self.domain}, not {'NULL' if value is None else repr(value)}")


@frozen_class
class Number(Parameter):
    _: KW_ONLY
    whole: bool = False
    above: float | None = None
    at_least: float | None = None
    below: float | None = None
    at_most: float | None = None

    def parse_one(self, value: Any, context: Context) -> int | float:
        if (
            isinstance(value, bool)
            or not isinstance(value, int | float)
            or not abs(value) < 1e300
            or (self.whole and value != int(value))
            or (self.above is not None and value <= self.above)
            or (self.at_least is not None and value < self.at_least)
            or (self.below is not None and value >= self.below)
            or (self.at_most is not None and value > self.at_most)
        ):
            raise self.refuse(value)
        return int(value) if self.whole else value

    @property
    def domain(self) -> str:
        limits = {"above": self.above, "at least": self.at_least, "below": self.below, "at most": self.at_most}
        stated = " and ".join(f"{words} {limit:,}" for words, limit in limits.items() if limit is not None)
        return ("a whole number" if self.whole else "a number") + (f", {stated}" if stated else "")


@frozen_class
class Choice(Parameter):
    _: KW_ONLY
    choices: tuple[str, ...]

    def parse_one(self, value: Any, context: Context) -> str:
        if not isinstance(value, str) or value.lower() not in self.choices:
            raise self.refuse(value)
        return value.lower()

    @property
    def domain(self) -> str:
        return "one of " + ", ".join(map(repr, self.choices))


class ItemParameter(Parameter):
    """An item to look for in the first input. It arrives as a `Probe`; with `many`, always as a tuple of them."""

    def parse(self, value: Any, context: Context) -> Any:
        listed = isinstance(value, list | tuple) and (
            len(context.types) == 1 or not value or isinstance(value[0], list | tuple)
        )
        return super().parse([value] if self.many and not listed else value, context)

    def parse_one(self, value: Any, context: Context) -> Probe:
        parts = list(value) if isinstance(value, list | tuple) else [value]
        if len(parts) != len(context.types) or value is None:
            shape = "one value" if len(context.types) == 1 else f"a list of {len(context.types)} values"
            raise Refusal(f"an item in {self.name} must be {shape}, not {'NULL' if value is None else repr(value)}")
        columns = [constant_column(part, type_, self.name) for part, type_ in zip(parts, context.types, strict=True)]
        items = Items(columns, [type_.written for type_ in context.types], context.seed)
        return Probe(items.items([0])[0], int(items.hashes[0]))

    @property
    def domain(self) -> str:
        return "an item"


class OrderedParameter(Parameter):
    """A value to compare with an ORDERED input. It arrives on the input's scale, a time as microseconds.

    Under `Context.places` it is a Fraction if neither an integer nor a float can stand for it.
    """

    def parse_one(self, value: Any, context: Context) -> int | float | Fraction:
        if context.types[0].temporal:
            try:
                moment = value if isinstance(value, date) else datetime.fromisoformat(value)
            except (TypeError, ValueError):
                raise Refusal(f"{self.name} must be a time such as '2024-03-01 10:00', not {value!r}") from None
            if not isinstance(moment, datetime):
                moment = datetime.combine(moment, time())
            if moment.tzinfo:
                moment = moment.astimezone(UTC).replace(tzinfo=None)
            return (moment - EPOCH) // timedelta(microseconds=1)
        if isinstance(value, bool) or not isinstance(value, int | float | Decimal) or math.isnan(value):
            raise self.refuse(value)
        if context.places is None or value in (math.inf, -math.inf):
            return float(value) if isinstance(value, Decimal) else value
        units: Fraction = Fraction(str(value)) * 10**context.places
        if units.denominator == 1:
            return int(units)
        return float(units) if Fraction(repr(float(units))) == units else units

    @property
    def domain(self) -> str:
        return "a number, or a time if the input holds times"


def eps(default: Any = 0.1, help: str = "the relative error allowed") -> Number:
    """The usual error parameter. The engine deals with eps=0, so a method never sees it."""
    return Number("eps", help, default, at_least=1e-9, below=1)


DELTA = Number("delta", "the chance that the promise fails", 0.01, at_least=1e-15, below=1)
