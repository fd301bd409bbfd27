"""Values that are missing, in doubt or not of their column's kind."""

import re
from functools import cache

import numpy as np

from sql_stream.columns import Column, Mask, dtypes
from sql_stream.columns.compare import is_true
from sql_stream.columns.python_values import value_at
from sql_stream.columns.text_ops import map_distinct, text_column
from sql_stream.errors import AmbiguousRows, BadRows
from sql_stream.schema import Spelling
from sql_stream.sources.values import _values

# Where a number or a time is needed, these mean NULL, in any case.
MISSING = frozenset({"", "na", "n/a", "#n/a", "null", "nan", "-nan", "\\n", "-"})
_AMBIGUOUS_NUMBER = r"\s*\D?\d+[.,]\d{3}\s*$"
_AMBIGUOUS_DATE = r"\D*(?:0?\d|1[0-2])[-/](?:0?\d|1[0-2])[-/]"


@cache
def missing_markers() -> Column:
    return text_column(sorted(MISSING))


def is_missing(text: Column) -> Mask:
    """The rows that are NULL or say that there is no value."""
    return _values.find_missing(text.expand(), missing_markers()) | ~text.is_valid()


def refuse_doubtful_spelling(text: Column, spelling: Spelling) -> None:
    if not spelling.doubt:
        return
    ambiguous = re.compile(_AMBIGUOUS_DATE if spelling.time_format else _AMBIGUOUS_NUMBER)
    rows = np.flatnonzero(is_true(map_distinct(text, lambda each: bool(ambiguous.match(each)), dtypes.BOOLEAN)))
    if not len(rows):
        raise AmbiguousRows(spelling.doubt)
    # The message starts with an example from the sample, which is replaced by the value in this row.
    _, verb, advice = spelling.doubt.partition(" may ")
    raise AmbiguousRows(repr(value_at(text, rows[0]).strip()) + verb + advice, rows.tolist())


def unreadable_error(text: Column, unreadable: Mask, wanted: str) -> tuple[BadRows, str]:
    """The error for some rows, and the first of their values."""
    rows = np.flatnonzero(unreadable).tolist()
    value: str = value_at(text, rows[0]).strip()
    shown = value if len(value) <= 80 else value[:77] + "..."
    return BadRows(f"{shown!r} is not {wanted}", rows), value
