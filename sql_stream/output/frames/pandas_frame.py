"""A Polars frame for pandas. Polars' own conversion needs pyarrow, and makes floats of integers that have NULLs."""

from importlib import import_module
from typing import Any

from sql_stream.columns.polars_bridge import pl


def convert_to_pandas(frame: pl.DataFrame) -> Any:
    pandas = import_module("pandas")
    return pandas.DataFrame({series.name: _convert_series(series, pandas) for series in frame})


def _convert_series(series: pl.Series, pandas: Any) -> Any:
    dtype = series.dtype
    if series.has_nulls() and (dtype.is_integer() or dtype == pl.Boolean):
        masked = pandas.arrays.IntegerArray if dtype.is_integer() else pandas.arrays.BooleanArray
        return masked(series.fill_null(strategy="zero").to_numpy(writable=True), series.is_null().to_numpy())
    if dtype.is_integer() or dtype.is_float() or dtype in (pl.Boolean, pl.Date, pl.Datetime, pl.Duration):
        return series.to_numpy()
    return pandas.Series(series.to_list(), dtype=None if dtype == pl.String else object)
