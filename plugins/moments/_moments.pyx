# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
"""The per-item loops of the moment sketches."""

from libc.stdint cimport int64_t, uint32_t, uint64_t

from sql_stream.plugin.mixing cimport mix64
from sql_stream.plugin.toolkit.field cimport bucket_of, polynomial, sign_of, to_field
from sql_stream.plugin.toolkit.one_survivor cimport level_of
from sql_stream.plugin.toolkit.units cimport units_t

cpdef enum:
    # The table of stable variates has a row for each halving of the tail's probability, cut into equal steps.
    OCTAVES = 48
    STEP_BITS = 10


def pull(
    uint64_t[:, :, ::1] counters, const uint64_t[:, ::1] coefficients, const uint64_t[::1] hashes,
    const uint64_t[:, ::1] weights,
):
    cdef const units_t *units = <const units_t *>&weights[0, 0]
    cdef units_t *ropes
    cdef uint64_t value
    cdef Py_ssize_t copy, item
    with nogil:
        for copy in range(counters.shape[0]):
            ropes = <units_t *>&counters[copy, 0, 0]
            for item in range(hashes.shape[0]):
                value = polynomial(&coefficients[copy, 0], 4, to_field(hashes[item]))
                ropes[bucket_of(value, counters.shape[1])] += sign_of(value) * units[item]


def project(
    uint64_t[:, :, ::1] counters, const uint32_t[:, :, ::1] variates, uint64_t salt, const uint64_t[::1] hashes,
    const uint64_t[:, ::1] weights,
):
    """`variates` holds a factor and a tier for each octave and step, and `counters` a row of projections per tier."""
    cdef units_t *sums = <units_t *>&counters[0, 0, 0]
    cdef const uint32_t *table = &variates[0, 0, 0]
    cdef const uint32_t *variate
    cdef units_t[2] signed_
    cdef uint64_t position, word
    cdef Py_ssize_t item, projection, projections = counters.shape[1]
    with nogil:
        for item in range(hashes.shape[0]):
            signed_[0] = (<const units_t *>&weights[item, 0])[0]
            signed_[1] = -signed_[0]
            position = hashes[item] ^ salt
            for projection in range(projections):
                position += 0x9E3779B97F4A7C15ULL
                word = mix64(position)
                variate = table + 2 * ((<uint64_t>level_of(word, OCTAVES) << STEP_BITS) | (word >> (64 - STEP_BITS)))
                sums[variate[1] * projections + projection] += signed_[(word >> OCTAVES) & 1] * variate[0]


def count_tracked(const int64_t[::1] ids, const double[::1] weights, double[::1] totals, double[::1] before):
    """Add each row's weight to its item's total, if it has an id, and note the total that the row found."""
    cdef Py_ssize_t row
    with nogil:
        for row in range(ids.shape[0]):
            if ids[row] >= 0:
                before[row] = totals[ids[row]]
                totals[ids[row]] += weights[row]
