"""The engine's one column type, and the operations on it. Polars is reached only through `polars_bridge`."""

from sql_stream.columns.column import Column, Mask, RowNumbers, valid_in_all
from sql_stream.columns.dtypes import DType
from sql_stream.columns.frame import Frame

__all__ = ["Column", "DType", "Frame", "Mask", "RowNumbers", "valid_in_all"]
