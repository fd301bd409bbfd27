# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
"""The per-row loops of the frequency sketches. Where weights are None, every row counts once."""

from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t, uint64_t
from libc.stdlib cimport free, malloc, qsort
from libc.string cimport memcpy, memset

from sql_stream.plugin.mixing cimport mix64, prefetch, scale_to, uint128_t
from sql_stream.plugin.toolkit.field cimport bucket_of, polynomial, sign_of, to_field
from sql_stream.plugin.toolkit.units cimport UNITS_PER_ONE, units_t

import numpy as np


cdef units_t *as_units(const uint64_t[:, ::1] words, Py_ssize_t count) except? NULL:
    """The loops trust their sizes, so arrays from a malformed saved sketch must stop here."""
    if words is None:
        return NULL
    if words.shape[0] != count or words.shape[1] != 2:
        raise ValueError(f"expected {count} fixed-point numbers")
    return <units_t *>&words[0, 0] if count else NULL


cdef inline units_t weight_at(const units_t *weights, Py_ssize_t row) noexcept nogil:
    return weights[row] if weights else <units_t>UNITS_PER_ONE


cdef object to_python(units_t number):
    return (<object><int64_t>(number >> 64) << 64) + <object><uint64_t>number


cdef units_t from_python(object number):
    return (<units_t><int64_t>(number >> 64) << 64) | <units_t><uint64_t>(number & 0xFFFFFFFFFFFFFFFF)


cdef units_t nth_largest(units_t *numbers, Py_ssize_t count, Py_ssize_t rank) noexcept nogil:
    """Quickselect, counting from 0. It overwrites the numbers, and is quickest where most are equal."""
    cdef units_t pivot, number
    cdef Py_ssize_t at, above, below, kept
    while True:
        pivot = numbers[scale_to(mix64(count), count)]
        above = below = kept = 0
        for at in range(count):
            above += numbers[at] > pivot
            below += numbers[at] < pivot
        if above <= rank < count - below:
            return pivot
        for at in range(count):
            number = numbers[at]
            numbers[kept] = number
            kept += number > pivot if rank < above else number < pivot
        if rank >= above:
            rank -= count - below
        count = kept


include "bloom.pxi"
include "counter_based/boyer_moore.pxi"
include "counter_index.pxi"
include "counter_table.pxi"
include "linear/cr_precis.pxi"
include "counter_based/misra_gries.pxi"
include "counter_based/misra_gries_batch.pxi"
include "counter_based/misra_gries_groups.pxi"
include "polynomial.pxi"
