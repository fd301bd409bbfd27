"""Apply a WHERE to a batch."""

from collections.abc import Collection

from sql_stream.columns import Frame, Mask
from sql_stream.columns.compare import is_true
from sql_stream.expressions import Expr


def apply_where(where: Expr | None, frame: Frame, needed: Collection[str]) -> tuple[Frame, Mask | None]:
    """The rows that pass, with only the columns that are still needed, and which rows those are."""
    if where is None:
        return frame, None
    mask = is_true(where.evaluate(frame))
    return Frame({name: frame[name] for name in needed}, frame.height).filter(mask), mask
