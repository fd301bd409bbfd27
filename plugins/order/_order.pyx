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


include "buckets.pxi"
include "selection.pxi"
include "kll.pxi"
include "kll_groups.pxi"
include "rank_tables.pxi"


cdef inline void _add_compensated(double *total, double *lost, double term) noexcept nogil:
    """Kahan's summation: what one addition rounds away is put back into the next, so a long sum does not drift."""
    cdef double corrected = term + lost[0], rounded = total[0] + corrected
    lost[0] = corrected - (rounded - total[0])
    total[0] = rounded


def accumulate(const double[::1] weights, double[::1] sums):
    cdef Py_ssize_t i
    cdef double total = 0, lost = 0
    with nogil:
        sums[0] = 0
        for i in range(weights.shape[0]):
            _add_compensated(&total, &lost, weights[i])
            sums[i + 1] = max(total, sums[i])


cdef inline void find_stretches(
    const ordered *values, Py_ssize_t size, const ordered *cuts, Py_ssize_t span, int32_t *stretches
) noexcept nogil:
    """A binary search for all the values in step, and without branches, which random rows would mispredict."""
    cdef Py_ssize_t at
    cdef int32_t cut, half
    # One q has two cuts, and needs no search.
    if span == 2:
        for at in range(size):
            stretches[at] = _side_of(cuts[0], values[at]) + _side_of(cuts[1], values[at])
        return
    memset(stretches, 0, size * sizeof(int32_t))
    while span > 1:
        half = span >> 1
        for at in range(size):
            stretches[at] += half & -<int32_t>(cuts[stretches[at] + half] <= values[at])
        span -= half
    for at in range(size):
        cut = stretches[at]
        stretches[at] = 2 * cut + _side_of(cuts[cut], values[at])


cdef inline int32_t _side_of(ordered cut, ordered value) noexcept nogil:
    """0 below the cut, 1 on it, and 2 above."""
    return <int32_t>(cut <= value) + <int32_t>(cut < value)


def sift(
    const ordered[::1] values, const double[::1] weights, const ordered[::1] cuts, const uint8_t[::1] is_open,
    double[::1] totals, double[::1] lost, int64_t[::1] passing,
):
    cdef Py_ssize_t start = 0, size, at, stretch, count = 0
    cdef int64_t[::1] sizes = np.zeros(totals.shape[0], np.int64)
    cdef int32_t[BLOCK_ROWS] stretches
    cdef bint weighted = weights is not None
    with nogil:
        while start < values.shape[0]:
            size = min(<Py_ssize_t>BLOCK_ROWS, values.shape[0] - start)
            find_stretches(&values[start], size, &cuts[0], cuts.shape[0], stretches)
            for at in range(size):
                stretch = stretches[at]
                sizes[stretch] += 1
                passing[count] = start + at
                count += is_open[stretch]
            if weighted:
                for at in range(size):
                    _add_compensated(&totals[stretches[at]], &lost[stretches[at]], weights[start + at])
            start += size
        if not weighted:
            for stretch in range(totals.shape[0]):
                totals[stretch] = sizes[stretch]
    return count


def merge_ranks(
    const ordered[::1] a, const double[::1] a_before, const double[::1] a_through, double a_total,
    const ordered[::1] b, const double[::1] b_before, const double[::1] b_through, double b_total,
    ordered[::1] values, double[::1] before, double[::1] through,
):
    cdef Py_ssize_t i = 0, j = 0, count = 0, a_size = a.shape[0], b_size = b.shape[0]
    cdef bint from_a, from_b
    if not (a_before.shape[0] == a_through.shape[0] == a_size and b_before.shape[0] == b_through.shape[0] == b_size):
        raise ValueError("every value needs both of its rank bounds")
    with nogil:
        while i < a_size or j < b_size:
            if i < a_size and j < b_size:
                from_a, from_b = not b[j] < a[i], not a[i] < b[j]
                values[count] = min(a[i], b[j])
            else:
                from_a, from_b = i < a_size, j < b_size
                values[count] = a[i] if from_a else b[j]
            before[count] = (a_before[i] if i < a_size else a_total) + (b_before[j] if j < b_size else b_total)
            i += from_a
            j += from_b
            through[count] = (a_through[i - 1] if i else 0) + (b_through[j - 1] if j else 0)
            count += 1
    return count


def prune_ranks(const double[::1] before, const double[::1] through, double gap, int64_t[::1] kept):
    cdef Py_ssize_t i, count = 1, last = before.shape[0] - 1
    cdef double reach
    if last < 1:
        kept[:] = 0
        return last + 1
    with nogil:
        kept[0] = 0
        reach = through[0] + gap
        for i in range(1, last):
            if before[i + 1] > reach:
                kept[count] = i
                count += 1
                reach = through[i] + gap
        kept[count] = last
    return count + 1


def select_in_groups(
    const ordered[::1] values, const double[::1] weights, const int64_t[::1] starts, const double[::1] ranks,
    ordered[::1] spare_values, double[::1] spare_weights, ordered[::1] selected,
):
    cdef Py_ssize_t group, start
    cdef bint weighted = weights is not None
    with nogil:
        for group in range(ranks.shape[0]):
            start = starts[group]
            selected[group] = _quickselect(
                &values[start], &weights[start] if weighted else NULL, starts[group + 1] - start, ranks[group],
                &spare_values[0], &spare_weights[0],
            )


cdef inline ordered _quickselect(
    const ordered *values, const double *weights, Py_ssize_t size, double rank,
    ordered *spare_values, double *spare_weights,
) noexcept nogil:
    """Hoare's selection. Each round weighs the two sides of a pivot, then copies the one that holds the rank."""
    cdef Py_ssize_t i, smaller, larger, kept
    cdef double before, through
    cdef ordered pivot, value
    cdef bint go_left
    cdef uint64_t draw = size
    while True:
        draw = mix64(draw + 1)
        pivot = values[scale_to(draw, size)]
        smaller = larger = 0
        for i in range(size):
            smaller += values[i] < pivot
            larger += values[i] > pivot
        before, through = smaller, size - larger
        if weights:
            before = through = 0
            for i in range(size):
                before += weights[i] * (values[i] < pivot)
                through += weights[i] * (values[i] <= pivot)
        go_left = smaller > 0 and rank <= before
        if not go_left:
            if larger == 0 or rank <= through:
                return pivot
            rank -= through
        kept = 0
        for i in range(size):
            value = values[i]
            spare_values[kept] = value
            if weights:
                spare_weights[kept] = weights[i]
            kept += (value < pivot) if go_left else (value > pivot)
        values, size = spare_values, kept
        if weights:
            weights = spare_weights
