"""How a column's values are stored. A query is planned by `schema.Type`, and the dtype may differ between batches."""

from functools import cache
from typing import Any

import numpy as np

from sql_stream.schema import Kind, Type

TICKS_PER_SECOND = {"ms": 10**3, "us": 10**6, "ns": 10**9}
# DuckDB and PostgreSQL store 'infinity' as the largest value, and '-infinity' as its negative.
INFINITE_DATE, INFINITE_TIMESTAMP = 2**31 - 1, 2**63 - 1
MOST_DIGITS = 38
# A float holds every integer up to this one.
LARGEST_EXACT_FLOAT = 2**53


class DType:
    """Get one from `dtype_named`, which keeps a single instance of each, so that `is` compares them."""

    def __init__(self, name: str, unit: str, precision: int, scale: int) -> None:
        self.name, self.unit, self.precision, self.scale = name, unit, precision, scale
        self.kind, storage = _LAYOUTS[name]
        self.storage: np.dtype[Any] = np.dtype(storage)
        self.is_integer = self.kind == Kind.INTEGER
        self.is_float = name in ("float32", "float64")
        self.is_decimal = name == "decimal"
        self.is_numeric = self.kind in (Kind.INTEGER, Kind.NUMBER)
        self.is_timestamp = name == "timestamp"
        self.is_duration = name == "duration"
        self.has_views = name in ("text", "binary")
        # What a query plans for, if a source stores a column so.
        self.type = Type(self.kind, digits=(precision, scale) if self.is_decimal else None)

    @property
    def description(self) -> tuple[str, str, int, int]:
        """The arguments of `dtype_named`."""
        return self.name, self.unit, self.precision, self.scale

    def __reduce__(self) -> tuple[Any, ...]:
        return dtype_named, self.description

    def __repr__(self) -> str:
        details = f"{self.precision}, {self.scale}" if self.is_decimal else self.unit
        return f"{self.name}({details})" if details else self.name


_LAYOUTS: dict[str, tuple[Kind, str]] = {
    "null": (Kind.NULL, "int8"),
    "boolean": (Kind.BOOLEAN, "bool"),
    **{f"{sign}int{bits}": (Kind.INTEGER, f"{sign}int{bits}") for sign in ("", "u") for bits in (8, 16, 32, 64)},
    # Python integers in an object array.
    "int128": (Kind.INTEGER, "object"),
    "float32": (Kind.NUMBER, "float32"),
    "float64": (Kind.NUMBER, "float64"),
    # The number times 10^scale. A batch with a value beyond 64 bits holds Python integers instead.
    "decimal": (Kind.NUMBER, "int64"),
    # Python integers and floats in an object array, for a batch with floats and with integers that those would round.
    "mixed_numbers": (Kind.NUMBER, "object"),
    # Days since 1970.
    "date": (Kind.DATE, "int32"),
    # Ticks of the unit since 1970, in UTC.
    "timestamp": (Kind.TIMESTAMP, "int64"),
    "duration": (Kind.OTHER, "int64"),
    # Nanoseconds since midnight.
    "time": (Kind.OTHER, "int64"),
    # Arrow's string views, as four int32 a row.
    "text": (Kind.TEXT, "int32"),
    "binary": (Kind.OTHER, "int32"),
    # Lists and records, in a Polars series.
    "nested": (Kind.OTHER, "object"),
    # Python values of any types. Only a result has such a column.
    "mixed": (Kind.OTHER, "object"),
}
_instance = cache(DType)


def dtype_named(name: str, unit: str = "", precision: int = 0, scale: int = 0) -> DType:
    return _instance(name, unit, precision, scale)


def timestamp(unit: str) -> DType:
    return dtype_named("timestamp", unit)


def duration(unit: str) -> DType:
    return dtype_named("duration", unit)


def decimal(precision: int, scale: int) -> DType:
    return dtype_named("decimal", precision=precision, scale=scale)


NULL, BOOLEAN, TEXT, BINARY = map(dtype_named, ("null", "boolean", "text", "binary"))
INT64, UINT64, INT128 = map(dtype_named, ("int64", "uint64", "int128"))
FLOAT32, FLOAT64, MIXED_NUMBERS = map(dtype_named, ("float32", "float64", "mixed_numbers"))
DATE, TIME, NESTED, MIXED = map(dtype_named, ("date", "time", "nested", "mixed"))
TIMESTAMP, DURATION = timestamp("us"), duration("us")

# The dtype in which each kind is computed.
BY_KIND = {
    Kind.NULL: NULL,
    Kind.BOOLEAN: BOOLEAN,
    Kind.INTEGER: INT64,
    Kind.NUMBER: FLOAT64,
    Kind.DATE: DATE,
    Kind.TIMESTAMP: TIMESTAMP,
    Kind.TEXT: TEXT,
}
# By the `str` of a numpy dtype, without its byte order.
BY_STORAGE = {
    np.dtype(storage).str[1:]: dtype_named(name) for name, (_, storage) in _LAYOUTS.items() if name == storage
} | {"b1": BOOLEAN}
