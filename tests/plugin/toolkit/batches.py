import numpy as np
import polars as pl

from sql_stream.plugin import Batch, Items


def batch_of(items, weights=None):
    return Batch({"x": Items([pl.Series(items)], [False], 0)}, None if weights is None else np.asarray(weights))
