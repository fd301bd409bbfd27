"""Cut a batch whose expressions would make too much text at once."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import pairwise
from typing import TypeVar

from sql_stream.expressions.text_sizes import TooMuchText, limit_text
from sql_stream.sources.source import Rows

T = TypeVar("T")


def work_in_parts(rows: Rows, work: Callable[[Rows], T]) -> Iterator[T]:
    """The result for the batch, or for each of its parts. The work must change nothing until its expressions are done."""
    try:
        result = limit_text(partial(work, rows), rows.frame)
    except TooMuchText as excess:
        parts = min(excess.parts, rows.frame.height)
    else:
        yield result
        return
    for start, end in pairwise(rows.frame.height * part // parts for part in range(parts + 1)):
        yield from work_in_parts(slice_batch(rows, start, end), work)


def slice_batch(rows: Rows, start: int, end: int) -> Rows:
    """Some rows of a batch. Those that start it carry what was counted for the whole."""
    frame = rows.frame.take(slice(start, end))
    if not start:
        return Rows(frame, rows.locate, rows.skipped, rows.size, rows.ruled_out, rows.filtered)
    return Rows(frame, lambda row: rows.locate(start + row), filtered=rows.filtered)
