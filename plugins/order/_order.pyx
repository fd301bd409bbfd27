# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
"""The per-row loops of the order statistics."""

cimport cython
from cpython.mem cimport PyMem_RawFree, PyMem_RawMalloc
from libc.stdint cimport INT32_MAX, int32_t, int64_t, uint8_t, uint64_t
from libc.math cimport INFINITY, fabsf, frexp, ldexp, log2, pow, sqrt
from libc.stdlib cimport free, malloc, realloc
from libc.string cimport memcpy, memmove, memset

from sql_stream.plugin.mixing cimport leading_zeros, mix64, scale_to

import numpy as np

cdef enum:
    # Finding the places of a block of rows before writing to any of them lets the processor overlap the work.
    BLOCK_ROWS = 512

ctypedef fused ordered:
    int64_t
    uint64_t
    double


cdef inline object dtype_of(const ordered *values):
    if ordered is double:
        return np.float64
    elif ordered is int64_t:
        return np.int64
    else:
        return np.uint64


cdef inline void _add_compensated(double *total, double *lost, double term) noexcept nogil:
    """Kahan's summation: what one addition rounds away is put back into the next, so a long sum does not drift."""
    cdef double corrected = term + lost[0], rounded = total[0] + corrected
    lost[0] = corrected - (rounded - total[0])
    total[0] = rounded


include "exact/buckets.pxi"
include "exact/filter_pairs.pxi"
include "selection.pxi"
include "ranks.pxi"
include "rank_tables.pxi"
include "kll/kll.pxi"
include "kll/kll_groups.pxi"
include "ddsketch/ddsketch_groups.pxi"
include "functions/small_groups.pxi"
