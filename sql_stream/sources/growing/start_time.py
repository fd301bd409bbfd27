"""Leave out the rows of a file that are older than the time at which reading is to start."""

from collections.abc import Callable
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from functools import partial

import numpy as np

from sql_stream.columns import Frame
from sql_stream.columns.convert import to_microseconds
from sql_stream.errors import DataError
from sql_stream.schema import Type
from sql_stream.sources.file_reader import FileReader, Selection, Wanted
from sql_stream.sources.source import Rows
from sql_stream.sources.values.read_times import read_times

# No column of a scan has this name.
_TIME = "\0time"


def select_from_time(
    reader: FileReader, selection: Selection, start: datetime
) -> tuple[Selection, Callable[[Rows], Rows]]:
    """The selection with the file's first column of times, and what then drops that column and the older rows."""
    times = [(name, type_) for name, type_ in zip(reader.names, reader.types(), strict=True) if type_.temporal]
    if not times:
        raise DataError(f"{reader.name} has no column of times to start by", hint="start at 'earliest' or 'latest'")
    name, type_ = times[0]
    least = (start - datetime(1970, 1, 1, tzinfo=UTC)) // timedelta(microseconds=1)
    return Selection([*selection.columns, Wanted(_TIME, (name,))]), partial(_drop_older, type_, least)


def _drop_older(type_: Type, least: int, rows: Rows) -> Rows:
    columns = dict(rows.frame.columns)
    times = columns.pop(_TIME)
    times = read_times(times, type_.spelling, lenient=True) if type_.spelling else times
    is_kept = to_microseconds(times).values_or(least) >= least
    places = np.flatnonzero(is_kept)
    frame = Frame(columns, rows.frame.height).filter(is_kept)
    return replace(rows, frame=frame, locate=lambda row: rows.locate(int(places[row])))
