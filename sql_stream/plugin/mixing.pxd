"""Inline arithmetic for compiled plugins: `from sql_stream.plugin.mixing cimport mix64`."""

from libc.stdint cimport uint64_t

cdef extern from *:
    ctypedef unsigned long long uint128_t "unsigned __int128"
    ctypedef long long int128_t "__int128"
    void prefetch "__builtin_prefetch"(const void *address) noexcept nogil
    # Neither is defined for zero.
    int leading_zeros "__builtin_clzll"(uint64_t word) noexcept nogil
    int trailing_zeros "__builtin_ctzll"(uint64_t word) noexcept nogil


cdef inline uint64_t mix64(uint64_t word) noexcept nogil:
    """The bijective finaliser of SplitMix64 (Steele, Lea and Flood, 2014)."""
    word = (word ^ (word >> 30)) * 0xBF58476D1CE4E5B9ULL
    word = (word ^ (word >> 27)) * 0x94D049BB133111EBULL
    return word ^ (word >> 31)


cdef inline uint64_t scale_to(uint64_t word, uint64_t size) noexcept nogil:
    """A uniform word as a uniform position below `size`, taken from its high bits."""
    return <uint64_t>((<uint128_t>word * size) >> 64)
