"""Cut and join decoded rows without losing track of where each one stands in the input."""

from bisect import bisect_right
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import accumulate
from typing import TypeVar

import numpy as np
import polars as pl

from sql_stream.errors import AmbiguousRows, BadRows, DataError
from sql_stream.expressions import Expr
from sql_stream.plugin import Booleans
from sql_stream.sources.source import Rows

T = TypeVar("T")
UNUSABLE = "rows with an unusable value"


def truth(condition: Expr, frame: pl.DataFrame) -> Booleans:
    """Where a condition holds. NULL does not."""
    values = condition.evaluate(frame).cast(pl.Boolean)
    return (values.fill_null(False) if values.null_count() else values).to_numpy()


def kept(frame: pl.DataFrame, mask: Booleans) -> pl.DataFrame:
    if mask.all():
        return frame
    return frame.filter(pl.Series(mask)) if frame.width else pl.DataFrame(height=int(mask.sum()))


@contextmanager
def among(mask: Booleans | None) -> Iterator[None]:
    """Work on the rows that a mask kept, and report bad ones by their places before it."""
    try:
        yield
    except BadRows as error:
        if mask is not None and len(error.rows):
            error.rows = np.flatnonzero(mask)[np.asarray(error.rows)].tolist()
        raise


def filtered(rows: Rows, mask: Booleans) -> Rows:
    return Rows(kept(rows.frame, mask), lambda row: rows.locate(int(np.flatnonzero(mask)[row])), rows.skipped)


def cut(rows: Rows, count: int) -> tuple[Rows, Rows]:
    """The first rows, and the rest."""
    head = Rows(rows.frame.slice(0, count), rows.locate, rows.skipped)
    return head, Rows(rows.frame.slice(count), lambda row: rows.locate(count + row))


def joined(parts: list[Rows]) -> Rows:
    if len(parts) == 1:
        return parts[0]
    starts = [0, *accumulate(part.frame.height for part in parts)]

    def locate(row: int) -> str:
        part = bisect_right(starts, row) - 1
        return parts[part].locate(row - starts[part])

    frames = [part.frame for part in parts]
    frame = pl.concat(frames, how="vertical_relaxed") if frames[0].width else pl.DataFrame(height=starts[-1])
    return Rows(frame, locate, sum((part.skipped for part in parts), Counter()))


def attempt(rows: Rows, work: Callable[[Rows], T], skips_errors: bool) -> T:
    """Do the work. Rows that it cannot use are dropped and counted, or else named in an error."""
    while True:
        try:
            return work(rows)
        except BadRows as error:
            if isinstance(error, AmbiguousRows) or not (skips_errors and len(error.rows)):
                raise placed(error, rows.locate) from None
            usable = without(error, rows.frame.height)
            rows = filtered(rows, usable)
            rows.skipped = rows.skipped + Counter({UNUSABLE: int((~usable).sum())})


def without(error: BadRows, count: int) -> Booleans:
    usable = np.ones(count, bool)
    usable[np.asarray(error.rows, np.int64)] = False
    return usable


def placed(error: BadRows, locate: Callable[[int], str]) -> DataError:
    place = [locate(int(error.rows[0]))] if len(error.rows) else []
    if error.column:
        place.append(f"column {error.column}")
    return DataError(f"{', '.join(place)}: {error.message}" if place else error.message, hint=error.hint)


def bytes_of(column: pl.Series) -> int:
    """Polars' own estimate leaves out the 16 bytes of each text's view."""
    return int(column.estimated_size()) + 16 * len(column) * (column.dtype == pl.String)


def detached(column: pl.Series) -> pl.Series:
    """A copy to keep. Text is a view into the whole piece that it was read from, and would keep that alive."""
    if column.dtype != pl.String:
        return column
    return column.to_frame("text").select(pl.concat_str("text", pl.lit(""))).to_series()
