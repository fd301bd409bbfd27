"""Round times down to the start of a window or of a calendar unit."""

import numpy as np

from sql_stream.columns import Column, dtypes
from sql_stream.columns.convert import MICROSECONDS_PER_DAY

# In microseconds.
UNIT_LENGTHS = {
    "microsecond": 1,
    "millisecond": 1000,
    "second": 10**6,
    "minute": 60 * 10**6,
    "hour": 3600 * 10**6,
    "day": MICROSECONDS_PER_DAY,
}
UNIT_MONTHS = {"month": 1, "quarter": 3, "year": 12}
UNITS = [*UNIT_LENGTHS, "week", *UNIT_MONTHS]
# 1970 began on a Thursday.
A_MONDAY = -3 * MICROSECONDS_PER_DAY


def floor_to_multiple(times: Column, length: int, origin: int = 0) -> Column:
    shifted = times.values - origin if origin else times.values
    return _keep_infinities(times, shifted // length * length + origin)


def floor_to_unit(times: Column, unit: str) -> Column:
    if unit == "week":
        return floor_to_multiple(times, 7 * MICROSECONDS_PER_DAY, A_MONDAY)
    if unit in UNIT_LENGTHS:
        return floor_to_multiple(times, UNIT_LENGTHS[unit])
    return floor_to_months(times, UNIT_MONTHS[unit])


def floor_to_months(times: Column, length: int, origin: int = 0) -> Column:
    """The origin is in months since 1970."""
    months = (times.values.view("M8[us]").astype("M8[M]").view(np.int64) - origin) // length * length + origin
    return _keep_infinities(times, months.view("M8[M]").astype("M8[us]").view(np.int64))


def _keep_infinities(times: Column, starts: np.ndarray) -> Column:
    ticks, infinity = times.values, dtypes.INFINITE_TIMESTAMP
    if ticks.max(initial=0) == infinity or ticks.min(initial=0) <= -infinity:
        starts = np.where((ticks == infinity) | (ticks <= -infinity), ticks, starts)
    return times.with_values(dtypes.TIMESTAMP, starts)
