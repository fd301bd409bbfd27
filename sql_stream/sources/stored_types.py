"""Give one type to a column that several files, or several batches, store in different ways."""

from collections.abc import Mapping

from sql_stream.columns import Column, Frame, dtypes
from sql_stream.columns.convert import cast, to_fractional, to_text
from sql_stream.columns.python_values import to_python
from sql_stream.errors import DataError
from sql_stream.schema import UNDECIDED, Kind, Spelling, Type, as_written
from sql_stream.sources.values.read_numbers import read_numbers

_TEXT = Type(Kind.TEXT)
_WIDENINGS = [(Kind.INTEGER, Kind.NUMBER), (Kind.DATE, Kind.TIMESTAMP)]


def common_type(own: Type, later: Type) -> Type:
    """The type in which to read a column of several files."""
    if later.kind in (Kind.NULL, Kind.OTHER) or (own.written and not own.undecided):
        return own
    if own.undecided:
        # Stored text may hold numbers, as a sample would have shown.
        return later if later.written else own if later == _TEXT else Type(later.kind, Spelling())
    if own.kind == Kind.NULL or (not later.written and (own.kind, later.kind) in _WIDENINGS):
        return later
    if own.kind == Kind.INTEGER and later.written and later.numeric:
        return later
    mixed = (own.numeric and (later.written or later == _TEXT)) or (own == _TEXT and later.numeric)
    return UNDECIDED if mixed else own


def conform(frame: Frame, planned: Mapping[str, Type], where: str) -> Frame:
    """Convert a later file's or batch's columns to the types that the query was planned for."""
    changed = {name: _conform_column(frame[name], name, expected, where) for name, expected in planned.items()}
    return Frame(frame.columns | changed, frame.height)


def _conform_column(column: Column, name: str, expected: Type, where: str) -> Column:
    found = column.dtype.kind
    if expected.written or expected.kind == Kind.TEXT:
        try:
            return to_text(column)
        except DataError:
            raise DataError(f"{where}: the column {name} is {column.dtype} here, but was text before") from None
    if found == expected.kind:
        return column
    if column.null_count == len(column):
        return Column.nulls(len(column), dtypes.BY_KIND.get(expected.kind, dtypes.NULL))
    if (found, expected.kind) == (Kind.INTEGER, Kind.NUMBER):
        return cast(column, dtypes.decimal(dtypes.MOST_DIGITS, 0)) if expected.digits else to_fractional(column)
    if (found, expected.kind) in _WIDENINGS:
        return cast(column, dtypes.BY_KIND[expected.kind])
    # As in a file of text, a column that began with integers may go on with fractions.
    if expected.numeric and found == Kind.NUMBER:
        return to_fractional(column)
    if expected.numeric and found == Kind.TEXT:
        texts = set(to_python(column.drop_nulls()))
        if not any(isinstance(as_written(text), str) for text in texts):
            return _conform_column(read_numbers(column, Spelling()), name, expected, where)
    raise DataError(f"{where}: the column {name} is {found.value} here, but was {expected.kind.value} before")
