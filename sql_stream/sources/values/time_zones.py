"""Turn local times into UTC by the names of their zones."""

import re
from collections.abc import Callable
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np
from numpy.typing import NDArray

from sql_stream.columns import Column
from sql_stream.columns.convert import MICROSECONDS_PER_DAY
from sql_stream.columns.python_values import to_python
from sql_stream.columns.text_ops import dictionary_encode
from sql_stream.errors import AmbiguousRows
from sql_stream.sources.values.time_formats import ZONE_OFFSETS

Ticks = NDArray[np.int64]
_MICROSECONDS_PER_MINUTE = 60_000_000
_MICROSECOND = timedelta(microseconds=1)


def apply_zones(times: Column, names: Column, lenient: bool) -> Column:
    """If `lenient`, a time whose zone is unknown or ambiguous is NULL."""
    coded = dictionary_encode(names)
    assert coded.dictionary is not None
    ticks, valid = times.values.copy(), times.is_valid().copy()
    for code, name in enumerate(to_python(coded.dictionary)):
        if not name:
            continue
        rows = np.flatnonzero(coded.codes == code)
        if (offsets := _find_offsets(name, ticks[rows])) is not None:
            ticks[rows] -= offsets
        elif lenient:
            valid[rows] = False
        else:
            hint = f"put a place or an offset in its stead, as in REPLACE(x, '{name}', 'America/Chicago')::TIMESTAMP"
            raise AmbiguousRows(f"the time zone {name} is unknown, or stands for several", rows.tolist(), hint=hint)
    return Column(times.dtype, ticks, valid)


def _find_offsets(name: str, local_times: Ticks) -> Ticks | int | None:
    """How many microseconds the times are ahead of UTC."""
    if name.upper() in ZONE_OFFSETS:
        return round(ZONE_OFFSETS[name.upper()] * 60) * _MICROSECONDS_PER_MINUTE
    if offset := re.fullmatch(r"(?:UTC|GMT)?([+-])([01]?\d)(?::?([0-5]\d))?", name):
        return int(offset[1] + "1") * (60 * int(offset[2]) + int(offset[3] or 0)) * _MICROSECONDS_PER_MINUTE
    try:
        zone = ZoneInfo(name) if "/" in name else None
    except (ZoneInfoNotFoundError, ValueError, OSError):
        return None
    return offsets_in_place(zone, local_times) if zone else None


def _look_up(zone: ZoneInfo, local_times: Ticks) -> Ticks:
    """A time that the clocks skip or repeat is taken as standard time, as in PostgreSQL."""
    moments = np.clip(local_times.view("M8[us]"), np.datetime64(datetime.min), np.datetime64(datetime.max)).tolist()
    offsets = (min(zone.utcoffset(each.replace(fold=fold)) or timedelta() for fold in (0, 1)) for each in moments)
    return np.array([offset // _MICROSECOND for offset in offsets], np.int64)


def offsets_in_place(zone: ZoneInfo, times: Ticks, look_up: Callable[[ZoneInfo, Ticks], Ticks] = _look_up) -> Ticks:
    """Each time's offset from UTC. The default `look_up` takes local times.

    The zone is asked only for each day's two ends, unless the clocks changed on that day.
    """
    days, day_of_row = np.unique(times // MICROSECONDS_PER_DAY, return_inverse=True)
    first, last = (look_up(zone, ends) for ends in (days * MICROSECONDS_PER_DAY, (days + 1) * MICROSECONDS_PER_DAY - 1))
    offsets, is_changing = first[day_of_row], (first != last)[day_of_row]
    offsets[is_changing] = look_up(zone, times[is_changing])
    return offsets
