"""Dates, times and intervals that Python's own types cannot hold."""

from sql_stream.columns.dtypes import DType


class FarTime(str):
    """The text of such a value, as 'infinity' or '+12024-01-01'. It remembers how a column stores it."""

    dtype: DType
    ticks: int

    @classmethod
    def of(cls, text: str, dtype: DType, ticks: int) -> "FarTime":
        far = cls(text)
        far.dtype, far.ticks = dtype, ticks
        return far
