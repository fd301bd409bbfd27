"""The buckets of ddsketch.py: which one a value falls in, and which values one stands for."""

import math
import sys

import numpy as np

from sql_stream.plugin import Floats, Numbers

# The logarithm of every finite magnitude lies strictly between minus this and this.
_LOG_RANGE = 750
# More than the error of a computed logarithm, which may put a value on the edge of a bucket into the next one.
_LOG_ROUNDING = 1e-12


class LogBuckets:
    def __init__(self, eps: float) -> None:
        self._log_gamma = 2 * math.atanh(eps) - 4 * _LOG_ROUNDING
        self._offset = math.ceil(_LOG_RANGE / self._log_gamma) + 1
        # The key of infinity.
        self.largest_key = 2 * self._offset

    def keys_of(self, values: Numbers) -> Floats:
        keys: Floats = np.abs(values, dtype=np.float64)
        with np.errstate(divide="ignore"):
            np.log(keys, out=keys)
        keys /= self._log_gamma
        np.ceil(keys, out=keys)
        keys += self._offset
        # This sends zero to key 0, and infinity to the last key.
        np.clip(keys, 0, self.largest_key, out=keys)
        return np.copysign(keys, values, out=keys)

    def values_of(self, keys: Numbers) -> Floats:
        """Three arrays: the value that stands for each bucket, its lower edge and its upper edge."""
        top = (np.abs(keys) - self._offset) * self._log_gamma
        middle = top + math.log(2 / (1 + math.exp(self._log_gamma)))
        with np.errstate(over="ignore"):
            ends = np.exp([middle, top - self._log_gamma - _LOG_ROUNDING, top + _LOG_ROUNDING])
        ends = np.where(np.abs(keys) == self.largest_key, math.inf, np.minimum(ends, sys.float_info.max))
        return np.where(keys < 0, -ends[[0, 2, 1]], np.where(keys == 0, 0.0, ends))
