"""What the stored values of a column mean, and how they become a column of the engine."""

from collections.abc import Callable
from enum import IntEnum
from functools import partial
from typing import Any, Literal, NamedTuple

import numpy as np

from sql_stream.columns import Column, DType, dtypes
from sql_stream.columns.decimals import largest_size
from sql_stream.columns.python_values import to_python
from sql_stream.sources.columnar.parquet import _parquet
from sql_stream.sources.columnar.parquet.arrow_hints import Hint
from sql_stream.sources.columnar.parquet.faults import Damaged, Unreadable


class Physical(IntEnum):
    BOOLEAN = 0
    INT32 = 1
    INT64 = 2
    INT96 = 3
    FLOAT = 4
    DOUBLE = 5
    BYTE_ARRAY = 6
    FIXED_LEN_BYTE_ARRAY = 7


class Logical(NamedTuple):
    name: str = ""
    unit: str = ""
    precision: int = 0
    scale: int = 0


class Reading(NamedTuple):
    dtype: DType
    # Converts the stored values, which it is given as a column that already has `dtype`. None if they need no change.
    convert: Callable[[Column], Column] | None = None
    # How the bounds in statistics are sorted: "signed", "unsigned", or "" if they cannot be used.
    order: str = "signed"


# Fields of a SchemaElement.
_CONVERTED_TYPE, _SCALE, _PRECISION, LOGICAL_TYPE = 6, 7, 8, 10
_JULIAN_DAY_OF_1970 = 2_440_588
_NANOSECONDS_PER_DAY = 86_400 * 10**9
_INT96 = np.dtype([("nanoseconds", "<i8"), ("day", "<i4")])
_UNITS = {1: "ms", 2: "us", 3: "ns"}
# The members of the LogicalType union that have no details, or none that matter here.
_PLAIN_LOGICAL_TYPES = {1: "text", 2: "map", 3: "list", 4: "text", 6: "date", 12: "text", 14: "uuid", 15: "float16"}
# The older ConvertedType enum.
_CONVERTED_TYPES = {
    **dict.fromkeys((0, 4, 19), Logical("text")),
    **dict.fromkeys((1, 2), Logical("map")),
    3: Logical("list"),
    6: Logical("date"),
    7: Logical("time", "ms"),
    8: Logical("time", "us"),
    9: Logical("timestamp", "ms"),
    10: Logical("timestamp", "us"),
    **{11 + place: Logical(f"uint{8 << place}") for place in range(4)},
    **{15 + place: Logical(f"int{8 << place}") for place in range(4)},
    21: Logical("interval"),
}
_UNANNOTATED = {
    Physical.BOOLEAN: dtypes.BOOLEAN,
    Physical.INT32: dtypes.dtype_named("int32"),
    Physical.INT64: dtypes.INT64,
    Physical.FLOAT: dtypes.FLOAT32,
    Physical.DOUBLE: dtypes.FLOAT64,
}


def logical_type_of(element: dict[int, Any]) -> Logical:
    """The logical type of a SchemaElement. An unknown annotation is ignored."""
    match element.get(LOGICAL_TYPE):
        case {5: {1: int(scale), 2: int(precision)}}:
            return Logical("decimal", "", precision, scale)
        case {7: {2: dict(unit)}} | {8: {2: dict(unit)}} if len(unit) == 1 and min(unit) in _UNITS:
            return Logical("time" if 7 in element[LOGICAL_TYPE] else "timestamp", _UNITS[min(unit)])
        case {10: {1: bits, 2: bool(signed)}} if isinstance(bits, np.int8):
            return Logical(f"{'' if signed else 'u'}int{bits}")
        case dict(union) if len(union) == 1 and min(union) in _PLAIN_LOGICAL_TYPES:
            return Logical(_PLAIN_LOGICAL_TYPES[min(union)])
    match element.get(_CONVERTED_TYPE), element.get(_SCALE, 0), element.get(_PRECISION):
        case 5, int(scale), int(precision):
            return Logical("decimal", "", precision, scale)
        case int(converted), _, _:
            return _CONVERTED_TYPES.get(converted, Logical())
    return Logical()


def is_instant(element: dict[int, Any]) -> bool:
    """Whether a SchemaElement is a timestamp that is adjusted to UTC."""
    match element.get(LOGICAL_TYPE):
        case {8: {1: True}}:
            return True
    return False


def storage_of(physical: Physical, length: int) -> np.dtype[Any]:
    """What one decoded value is, before it is converted."""
    if physical in _UNANNOTATED:
        return _UNANNOTATED[physical].storage
    if physical == Physical.BYTE_ARRAY:
        return np.dtype((np.int32, (4,)))
    return _INT96 if physical == Physical.INT96 else np.dtype((np.uint8, (length,)))


def choose_reading(physical: Physical, length: int, logical: Logical, hint: Hint) -> Reading:
    """An annotation that does not fit the physical type is passed over."""
    if hint.name == "null":
        return Reading(dtypes.NULL, lambda stored: Column.nulls(len(stored)), "")
    if physical == Physical.INT96:
        unit = "ms" if hint.unit == "s" else hint.unit or "ns"
        return Reading(dtypes.timestamp(unit), _convert_int96, "")
    if logical.name == "decimal" and physical not in (Physical.BOOLEAN, Physical.FLOAT, Physical.DOUBLE):
        precision = min(logical.precision, dtypes.MOST_DIGITS)
        if not 0 <= logical.scale <= precision or precision < 1:
            raise Unreadable(f"DECIMAL({logical.precision}, {logical.scale}) is not supported")
        convert = _cast if physical in (Physical.INT32, Physical.INT64) else _convert_decimal_bytes
        return Reading(dtypes.decimal(precision, logical.scale), convert)
    if physical in (Physical.INT32, Physical.INT64):
        return _reading_of_integers(physical, logical, hint)
    if physical == Physical.BYTE_ARRAY:
        is_text = "text" in (logical.name, hint.name)
        return Reading(dtypes.TEXT if is_text else dtypes.BINARY, None, "unsigned")
    if physical == Physical.FIXED_LEN_BYTE_ARRAY:
        return _reading_of_fixed_bytes(length, logical, hint)
    return Reading(_UNANNOTATED[physical])


def _reading_of_integers(physical: Physical, logical: Logical, hint: Hint) -> Reading:
    name = logical.name
    if name in ("int8", "int16", "uint8", "uint16", "uint32" if physical == Physical.INT32 else "uint64"):
        return Reading(dtypes.dtype_named(name), _cast, "unsigned" if name.startswith("u") else "signed")
    if name == "time":
        return Reading(dtypes.TIME, partial(_convert_times, 10**9 // dtypes.TICKS_PER_SECOND[logical.unit]))
    if physical == Physical.INT32:
        if name == "date" and hint.name == "date64":
            return Reading(dtypes.timestamp("ms"), partial(_multiply, 86_400_000))
        return Reading(dtypes.DATE if name == "date" else _UNANNOTATED[physical])
    if name == "timestamp":
        return Reading(dtypes.timestamp(logical.unit))
    if hint == ("duration", "s"):
        return Reading(dtypes.duration("ms"), partial(_multiply, 1000))
    if hint.name == "duration":
        return Reading(dtypes.duration(hint.unit))
    # Early versions of Arrow stored these as bare integers.
    if hint.name == "timestamp" and hint.unit != "s":
        return Reading(dtypes.timestamp(hint.unit))
    return Reading(dtypes.INT64)


def _reading_of_fixed_bytes(length: int, logical: Logical, hint: Hint) -> Reading:
    match logical.name or hint.name, length:
        case "uuid", 16:
            return Reading(dtypes.TEXT, _convert_uuids, "unsigned")
        case "float16", 2:
            return Reading(dtypes.FLOAT32, _convert_float16)
        case "interval", 12:
            return Reading(dtypes.duration("ms"), _convert_intervals, "")
        case "int128" | "uint128" as name, 16:
            return Reading(dtypes.INT128, partial(_as_python_integers, order="little", signed=name == "int128"), "")
    return Reading(dtypes.BINARY, _as_bytes, "unsigned")


def _cast(stored: Column) -> Column:
    return stored.with_values(stored.dtype, stored.values.astype(stored.dtype.storage, copy=False))


def _multiply(factor: int, stored: Column) -> Column:
    values = stored.values.astype(np.int64, copy=False)
    if largest_size(values) * factor >= 2**63:
        raise Unreadable("it holds a duration that is too long")
    return stored.with_values(stored.dtype, values * factor)


def _convert_times(nanoseconds_per_tick: int, stored: Column) -> Column:
    if (
        stored.values.min(initial=0) < 0
        or int(stored.values.max(initial=0)) * nanoseconds_per_tick > _NANOSECONDS_PER_DAY
    ):
        raise Damaged("a time lies outside the day")
    return _multiply(nanoseconds_per_tick, stored)


def _convert_int96(stored: Column) -> Column:
    """Nanoseconds reach only from 1677 to 2262, so a batch with a time beyond that is in microseconds."""
    days = stored.values["day"].astype(np.int64) - _JULIAN_DAY_OF_1970
    days = days if stored.valid is None else days * stored.valid
    nanoseconds, dtype = stored.values["nanoseconds"], stored.dtype
    if dtype.unit == "ns" and np.abs(days + nanoseconds / _NANOSECONDS_PER_DAY).max(initial=0) > 106_751.99:
        dtype = dtypes.TIMESTAMP
    per_tick = 10**9 // dtypes.TICKS_PER_SECOND[dtype.unit]
    # For the very last years Spark's own arithmetic overflows, and the same overflow here undoes that.
    return stored.with_values(dtype, days * (_NANOSECONDS_PER_DAY // per_tick) + nanoseconds // per_tick)


def _as_bytes(stored: Column) -> Column:
    if stored.values.dtype != np.uint8:
        return Column(dtypes.BINARY, stored.values, stored.valid, stored.buffers)
    views, buffers = _parquet.fixed_width_views(stored.values)
    return Column(dtypes.BINARY, views, stored.valid, buffers)


def _as_python_integers(stored: Column, order: Literal["big", "little"], signed: bool) -> Column:
    integers = [int.from_bytes(digits or b"", order, signed=signed) for digits in to_python(_as_bytes(stored))]
    return stored.with_values(stored.dtype, np.array(integers, object))


def _convert_decimal_bytes(stored: Column) -> Column:
    if (narrow := _parquet.big_endian_integers(_as_bytes(stored))) is not None:
        return stored.with_values(stored.dtype, narrow)
    wide = _as_python_integers(stored, "big", signed=True)
    if np.abs(wide.values).max() >= 10**dtypes.MOST_DIGITS:
        raise Unreadable(f"it holds a decimal of more than {dtypes.MOST_DIGITS} digits")
    return wide


def _convert_uuids(stored: Column) -> Column:
    views, buffers = _parquet.fixed_width_views(_parquet.spell_uuids(stored.values))
    return Column(dtypes.TEXT, views, stored.valid, buffers)


def _convert_float16(stored: Column) -> Column:
    return stored.with_values(dtypes.FLOAT32, stored.values.view("<f2").ravel().astype(np.float32))


def _convert_intervals(stored: Column) -> Column:
    """A month counts as 30 days, as it does when PostgreSQL or DuckDB compares intervals."""
    months, days, _ = stored.values.view("<i4").astype(np.int64).T
    return stored.with_values(stored.dtype, (30 * months + days) * 86_400_000 + stored.values.view("<u4")[:, 2])
