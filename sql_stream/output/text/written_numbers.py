"""Find the texts from a file that are shown as numbers."""

import numpy as np

from sql_stream.columns import Column, Mask, dtypes
from sql_stream.columns.compare import compare, is_true
from sql_stream.columns.convert import to_float, to_text
from sql_stream.columns.python_values import to_python
from sql_stream.columns.text_ops import has_characters
from sql_stream.schema import Spelling, as_written
from sql_stream.sources.values.read_numbers import read_numbers

# Between these, a float is written here as Python writes it, and an integer is exact as a float.
_SMALLEST, _LARGEST = 1e-4, 1e15


def spelled_as_numbers(texts: Column) -> Mask:
    """Where `as_written` would give a number."""
    rows = np.flatnonzero(texts.is_valid() & ~has_characters(texts, "^0-9.e+-"))
    candidates = texts.take(rows)
    floats = to_float(read_numbers(candidates, Spelling(), lenient=True, as_floats=True))
    sizes = np.abs(floats.values)
    ordinary = (sizes == 0) | ((sizes >= _SMALLEST) & (sizes < _LARGEST))
    integers = floats.with_values(dtypes.INT64, np.where(ordinary, floats.values, 0).astype(np.int64))
    spelled = is_true(compare(to_text(floats), "=", candidates)) | is_true(compare(to_text(integers), "=", candidates))
    spelled[~ordinary] = [not isinstance(as_written(text), str) for text in to_python(candidates.filter(~ordinary))]
    numbers = np.zeros(len(texts), bool)
    numbers[rows] = spelled
    return numbers
