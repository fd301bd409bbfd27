"""Drop or report the rows that cannot be used, without losing track of where each one stands in the input."""

from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import TypeVar

import numpy as np

from sql_stream.columns import Mask
from sql_stream.errors import SKIP_HINT, AmbiguousRows, BadRows, DataError
from sql_stream.sources.source import Rows

T = TypeVar("T")
UNUSABLE = "rows with an unusable value"


@contextmanager
def renumbering_bad_rows(mask: Mask | None) -> Iterator[None]:
    """For work on the rows that a mask kept: a BadRows error gets the numbers that they had before the mask."""
    try:
        yield
    except BadRows as error:
        if mask is not None and len(error.rows):
            error.rows = np.flatnonzero(mask)[np.asarray(error.rows)].tolist()
        raise


def locate_filtered(locate: Callable[[int], str], mask: Mask | None) -> Callable[[int], str]:
    return locate if mask is None else lambda row: locate(int(np.flatnonzero(mask)[row]))


def filter_rows(rows: Rows, mask: Mask) -> Rows:
    return replace(rows, frame=rows.frame.filter(mask), locate=locate_filtered(rows.locate, mask))


def retry_without_bad_rows(rows: Rows, work: Callable[[Rows], T], skips_errors: bool) -> T:
    """Do the work. Rows that it cannot use are dropped and counted, or else named in an error."""
    while True:
        try:
            return work(rows)
        except BadRows as error:
            if isinstance(error, AmbiguousRows) or not len(error.rows):
                raise add_location(error, rows.locate) from None
            if not skips_errors:
                place = rows.locate(int(error.rows[0]))
                if error.column and not error.hint and (", line " in place or ", offset " in place):
                    error.hint = SKIP_HINT
                raise add_location(error, rows.locate) from None
            usable = usable_rows(error, rows.frame.height)
            rows = replace(filter_rows(rows, usable), skipped=rows.skipped + Counter({UNUSABLE: int((~usable).sum())}))


def usable_rows(error: BadRows, count: int) -> Mask:
    usable = np.ones(count, bool)
    usable[np.asarray(error.rows, np.int64)] = False
    return usable


def add_location(error: BadRows, locate: Callable[[int], str]) -> DataError:
    place = [locate(int(error.rows[0]))] if len(error.rows) else []
    if error.column:
        place.append(f"column {error.column}")
    return DataError(f"{', '.join(place)}: {error.message}" if place else error.message, hint=error.hint)
