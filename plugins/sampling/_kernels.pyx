# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
"""The per-item loops of the samplers, and of counting distinct items by sampling them into levels."""

from libc.math cimport exp2, ldexp, log1p, log2, rint
from libc.stdint cimport int64_t, uint64_t

from sql_stream.plugin.mixing cimport mix64, scale_to
from sql_stream.plugin.toolkit.field cimport add_mod, multiply_mod, to_field
from sql_stream.plugin.toolkit.one_survivor cimport level_of, salted
from sql_stream.plugin.toolkit.units cimport UNITS_PER_ONE, residue_of, to_double, units_t

include "scaled_sketch.pxi"


def add_fingerprints(
    uint64_t[:, ::1] buckets, uint64_t salt, const uint64_t[::1] hashes, const uint64_t[:, ::1] weights
):
    cdef const units_t *units = <const units_t *>&weights[0, 0]
    cdef uint64_t word
    cdef uint64_t *bucket
    cdef Py_ssize_t row
    with nogil:
        for row in range(hashes.shape[0]):
            word = salted(hashes[row], salt)
            bucket = &buckets[level_of(word, buckets.shape[0]), scale_to(hashes[row], buckets.shape[1])]
            bucket[0] = add_mod(bucket[0], multiply_mod(residue_of(units[row]), to_field(mix64(word))))
