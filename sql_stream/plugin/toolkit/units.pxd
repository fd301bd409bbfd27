"""Fixed-point weights and counters: a pair of words in a `Units` array is one 128-bit number of billionths."""

from libc.stdint cimport int64_t, uint64_t

from sql_stream.plugin.mixing cimport uint128_t
from sql_stream.plugin.toolkit.field cimport PRIME, add_mod, negate_mod

cdef extern from *:
    """
    typedef __int128 sql_stream_units __attribute__((aligned(8), may_alias));
    """
    # Cast an array to it: `<units_t *>&counters[0, 0]`.
    ctypedef long long units_t "sql_stream_units"
    const long long UNITS_PER_ONE "1000000000LL"


cdef inline double to_double(units_t units) noexcept nogil:
    # The processor converts 64 bits itself, and calls a slow routine for 128.
    return <double><int64_t>units if units == <int64_t>units else <double>units


cdef inline uint64_t residue_of(units_t units) noexcept nogil:
    """The weight modulo the prime."""
    cdef uint128_t size = -units if units < 0 else units
    cdef uint64_t residue = add_mod(<uint64_t>size & PRIME, <uint64_t>(size >> 61) & PRIME)
    residue = add_mod(residue, <uint64_t>(size >> 122))
    return negate_mod(residue) if units < 0 else residue
