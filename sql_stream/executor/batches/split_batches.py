"""Cut a batch whose expressions would make too much text at once."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import TypeVar

from sql_stream.expressions.text_sizes import TooMuchText, limit_text
from sql_stream.sources.source import Rows, split_batch

T = TypeVar("T")


def work_in_parts(rows: Rows, work: Callable[[Rows], T]) -> Iterator[T]:
    """The result for the batch, or for each of its parts. Work must evaluate before it changes anything."""
    try:
        result = limit_text(partial(work, rows), rows.frame)
    except TooMuchText as excess:
        parts = min(excess.parts, rows.frame.height)
    else:
        yield result
        return
    for part in split_batch(rows, parts):
        yield from work_in_parts(part, work)
