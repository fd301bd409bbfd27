# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
"""The per-row loops of the distinct counters. Saved sketches depend on how each reads a hash."""

cimport cython
from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t
from libc.stdlib cimport calloc, free, realloc
from libc.string cimport memcpy, memset

from sql_stream.plugin.mixing cimport leading_zeros, mix64, prefetch, scale_to, trailing_zeros, uint128_t

import numpy as np

cdef uint64_t GOLDEN = 0x9E3779B97F4A7C15ULL


cdef inline int zeros(uint64_t word) noexcept nogil:
    """The number of trailing zeros, at most 63."""
    return trailing_zeros(word | (1ULL << 63))


include "hash_set.pxi"
include "hll.pxi"
include "hll_groups.pxi"
include "bjkst.pxi"
include "ams_distinct.pxi"
