"""Buckets that are cut by the leading bits of a value, so that no rounding can move a value from one to another.

A `shift` of s joins 2^s neighbouring values. Each bucket is two buckets of the shift below, so counts can be made
coarser later. Keys ascend with the values.
"""

from typing import NamedTuple

import numpy as np

from sql_stream.plugin import Floats, Integers, Numbers

FRACTION_BITS = 52
_MAGNITUDE = 2**63 - 1
_INFINITY = 0x7FF << FRACTION_BITS


class FloatBuckets(NamedTuple):
    """A positive float's bits, read as an integer, are a piecewise linear logarithm.

    Each power of two has 2^b buckets of equal width, for b = 52 - shift. So a bucket is narrower than 2^-b times any of
    its values, unless those are below 1e-307. Zero has key 0 to itself, and each infinity has a key to itself too.
    """

    shift: int

    @property
    def largest_key(self) -> int:
        return (_INFINITY >> self.shift) + 1

    def keys_of(self, values: Numbers) -> Integers:
        bits = values.astype(np.float64, copy=False).view(np.int64)
        if bits.min(initial=1) > 0:
            keys: Integers = bits >> self.shift
            keys += 1
            return keys
        keys = bits & _MAGNITUDE
        signs = (bits >> 63 | 1) * (keys != 0)
        keys >>= self.shift
        keys += 1
        keys *= signs
        return keys

    def coarsen(self, keys: Integers, shift: int) -> Integers:
        """The keys of these buckets at a larger shift."""
        coarser: Integers = np.sign(keys) * (((np.abs(keys) - 1) >> (shift - self.shift)) + 1)
        return coarser

    def values_of(self, keys: Numbers) -> Floats:
        """Three arrays: the middle of each bucket, its least value and its greatest."""
        first = (np.abs(keys).astype(np.int64) - 1) << self.shift
        width = 1 << self.shift
        ends = np.clip([first + width // 2, first, first + (width - 1)], 1, _INFINITY).view(np.float64)
        return np.where(keys < 0, -ends[[0, 2, 1]], np.where(keys == 0, 0.0, ends))


class TimeBuckets(NamedTuple):
    """Buckets of 2^shift microseconds."""

    shift: int

    @property
    def largest_key(self) -> int:
        return _MAGNITUDE >> self.shift

    def keys_of(self, values: Numbers) -> Integers:
        keys: Integers = values.astype(np.int64, copy=False) >> self.shift
        return keys

    def coarsen(self, keys: Integers, shift: int) -> Integers:
        return keys >> (shift - self.shift)

    def values_of(self, keys: Integers) -> Integers:
        first, width = keys << self.shift, 1 << self.shift
        return np.array([first + width // 2, first, first + (width - 1)])
