"""Turn Python objects into Polars frames, with no need of pyarrow."""

from __future__ import annotations

import math
import sys
from collections.abc import Iterator, Mapping, Sequence, Set, ValuesView
from contextlib import suppress
from decimal import Decimal
from itertools import chain
from typing import Any

import numpy as np

from sql_stream.columns import dtypes
from sql_stream.columns.polars_bridge import pack_mixed_numbers, pl, to_polars
from sql_stream.columns.python_values import choose_dtype, from_python
from sql_stream.errors import DataError
from sql_stream.sources.named_fields import make_column_names
from sql_stream.sources.polars_tables import arrow_batches, import_arrow

ITEM = "item"
NAME = "the Python object"


def to_frame(data: Any) -> pl.DataFrame:
    """Data that is all in memory. A single column with no name is `item`, and several are c1, c2 and so on."""
    pandas = sys.modules.get("pandas")
    if isinstance(data, pl.LazyFrame):
        return data.collect()
    if isinstance(data, pl.DataFrame):
        return data
    if isinstance(data, pl.Series):
        return data.to_frame(data.name or ITEM)
    if pandas and isinstance(data, pandas.DataFrame):
        names = make_column_names([str(name) for name in data.columns], frozenset())
        return _make_frame({name: _from_pandas(data.iloc[:, at]) for at, name in enumerate(names)})
    if pandas and isinstance(data, pandas.Series | pandas.Index):
        return _from_pandas(data).to_frame(ITEM if data.name is None else str(data.name))
    if isinstance(data, np.ndarray):
        return _from_numpy(data)
    if isinstance(data, Mapping):
        return _make_frame({str(name): _as_one_column(values) for name, values in data.items()})
    if _is_arrow(data):
        return _from_arrow(data)
    if isinstance(data, bytes | bytearray | str) or not hasattr(data, "__iter__"):
        raise DataError(
            f"cannot read a Python {type(data).__name__}",
            hint="give a path, a list, an array, a data frame, an Arrow stream or an iterator",
        )
    return from_records(data if isinstance(data, list) else list(data))


def from_records(records: list[Any]) -> pl.DataFrame:
    """Values, tuples or dicts."""
    first = next((record for record in records if record is not None), None)
    kind = Mapping if isinstance(first, Mapping) else (tuple, list, np.ndarray)
    if not isinstance(first, kind):
        return _make_column(records).to_frame(ITEM)
    if not all(issubclass(other, kind) for other in set(map(type, records))):
        odd = next(record for record in records if not isinstance(record, kind))
        raise DataError(f"{NAME} mixes records such as {first!r:.60} with {odd!r:.60}")
    if isinstance(first, Mapping):
        keys = dict.fromkeys(key for record in records for key in record)
        return _make_frame({str(key): _make_column([record.get(key) for record in records]) for key in keys})
    width = max(map(len, records))
    names = getattr(first, "_fields", ())
    columns = [_make_column([record[at] if at < len(record) else None for record in records]) for at in range(width)]
    return _make_frame(dict(zip(names if len(names) == width else _default_names(width), columns, strict=True)))


def arrow_frames(stream: Any) -> Iterator[pl.DataFrame]:
    return map(_from_arrow, arrow_batches(stream))


def _as_one_column(values: Any) -> pl.Series:
    """One entry of a dict of columns. Lists and dicts in it are nested values, and not rows of several columns."""
    if isinstance(values, np.ndarray) and values.shape[1:] not in ((), (1,)):
        return _make_column(values.tolist())
    if isinstance(values, Sequence | Iterator | ValuesView | Set) and not isinstance(values, bytes | bytearray | str):
        return _make_column(values if isinstance(values, list) else list(values))
    if _is_arrow(values) and not hasattr(values, "shape"):
        return import_arrow(values)
    frame = to_frame(values)
    return frame.to_series() if frame.width == 1 else frame.to_struct()


def _is_arrow(data: object) -> bool:
    return hasattr(data, "__arrow_c_array__") or hasattr(data, "__arrow_c_stream__")


def _from_arrow(array: Any) -> pl.DataFrame:
    values = array if isinstance(array, pl.Series) else import_arrow(array)
    return values.struct.unnest() if isinstance(values.dtype, pl.Struct) else values.to_frame(values.name or ITEM)


def _from_numpy(array: np.ndarray[Any, Any]) -> pl.DataFrame:
    if array.dtype.names:
        return _make_frame({name: _from_vector(array[name]) for name in array.dtype.names})
    if array.ndim not in (1, 2):
        raise DataError(f"an array must have one or two dimensions, not {array.ndim}")
    vectors = [array] if array.ndim == 1 else list(array.T)
    return _make_frame(dict(zip(_default_names(len(vectors)), map(_from_vector, vectors), strict=True)))


def _from_vector(vector: np.ndarray[Any, Any]) -> pl.Series:
    if np.ma.isMaskedArray(vector) or vector.dtype.kind not in "biufMm":
        return _make_column(vector.tolist())
    if vector.dtype.kind in "Mm" and np.datetime_data(vector.dtype)[0] not in ("ns", "us", "ms"):
        vector = vector if vector.dtype == "M8[D]" else vector.astype(f"{vector.dtype.kind}8[us]")
    return pl.Series(np.ascontiguousarray(vector, vector.dtype.newbyteorder("=")))


def _from_pandas(series: Any) -> pl.Series:
    """To pandas, NaN is a missing value."""
    if getattr(series.dtype, "tz", None):
        return _from_vector(np.asarray(series.array.tz_convert(None)))
    if isinstance(series.dtype, np.dtype) and series.dtype.kind != "O":
        values = _from_vector(series.to_numpy())
        return values.fill_nan(None) if values.dtype.is_float() else values
    return _make_column(
        [None if absent else value for value, absent in zip(series.tolist(), series.isna().tolist(), strict=True)]
    )


def _make_column(values: list[Any]) -> pl.Series:
    """Values of several types, numbers aside, are read as text."""
    types = set(map(type, values)) - {type(None)}
    if any(issubclass(kind, np.generic) for kind in types):
        return _make_column([_from_numpy_scalar(value) if isinstance(value, np.generic) else value for value in values])
    if Decimal in types and (float in types or not choose_dtype(values)) and types <= {Decimal, int, float}:
        # No decimal type holds them all, as when one is NaN. Polars would panic.
        return _make_column([_nearest_number(value) if isinstance(value, Decimal) else value for value in values])
    if len(types) > 1 and (common := choose_dtype(values)):
        if common.is_decimal:
            return to_polars(from_python(values, common))
        if common is dtypes.MIXED_NUMBERS:
            with suppress(TypeError, OverflowError):
                return pack_mixed_numbers(values)
    if types == {np.ndarray} and len({value.dtype for value in values if value is not None}) > 1:
        return _make_column([None if value is None else value.tolist() for value in values])
    column = _build_series(values, types)
    if column is not None:
        return column
    texts = [None if value is None else str(value).encode(errors="replace").decode() for value in values]
    return pl.Series(texts, dtype=pl.String)


def _build_series(values: list[Any], types: set[type]) -> pl.Series | None:
    """None if no type of Polars' holds all the values."""
    if types == {int}:
        column = _try_series(values, pl.Int64)
        return _try_series(values, pl.Int128) if column is None else column
    if types == {int, float}:
        return _try_series(values, pl.Float64)
    column = _try_series(values) if len(types) < 2 else None
    if types not in ({list}, {tuple}, {dict}):
        return column
    if (dtype := _find_nested_dtype(values)) is None:
        return None
    # Polars is quicker when it chooses the type, so it is told only if it chose wrongly.
    return column if column is not None and column.dtype == dtype else _try_series(values, dtype)


def _try_series(values: list[Any], dtype: Any = None) -> pl.Series | None:
    try:
        column = pl.Series(values, dtype=dtype)
    except (TypeError, OverflowError, ValueError, RuntimeError, pl.exceptions.PolarsError):
        return None
    return None if column.dtype == pl.Object else column


def _find_nested_dtype(values: list[Any]) -> pl.DataType | None:
    """A type that holds every value, or None. Polars would go by the first ones, and cut later fractions and keys."""
    present = [value for value in values if value is not None]
    types = set(map(type, present))
    if types and types <= {list, tuple}:
        item = _find_nested_dtype(list(chain.from_iterable(present)))
        return None if item is None else pl.List(item)
    if types == {dict}:
        keys = dict.fromkeys(chain.from_iterable(present))
        fields = {key: _find_nested_dtype([value.get(key) for value in present]) for key in keys}
        is_record = all(isinstance(key, str) and dtype is not None for key, dtype in fields.items())
        return pl.Struct({key: dtype for key, dtype in fields.items() if dtype is not None}) if is_record else None
    dtype = _make_column(present).dtype
    became_text = dtype == pl.String and not all(issubclass(kind, str) for kind in types)
    # The only record that `_make_column` makes of plain values is its packing of integers beside floats.
    return None if became_text or (dtype == pl.Struct and int in types) else dtype


def _from_numpy_scalar(value: Any) -> Any:
    """`item` alone would give a time in nanoseconds as an integer."""
    kind = value.dtype.kind
    is_too_fine = kind in "Mm" and np.datetime_data(value.dtype)[0] in ("ns", "ps", "fs", "as")
    return (value.astype(f"{kind}8[us]") if is_too_fine else value).item()


def _nearest_number(number: Decimal) -> int | float:
    if number.is_nan():
        return math.nan
    return int(number) if abs(number) < 2**127 and number == int(number) else float(number)


def _default_names(width: int) -> list[str]:
    return [ITEM] if width == 1 else [f"c{place}" for place in range(1, width + 1)]


def _make_frame(columns: dict[str, pl.Series]) -> pl.DataFrame:
    if len(set(map(len, columns.values()))) > 1:
        raise DataError(f"the columns of {NAME} differ in length")
    return pl.DataFrame(columns)
