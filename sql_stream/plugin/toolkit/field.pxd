"""Arithmetic modulo the prime 2^61 - 1, and the polynomial hashes built on it. A residue is below the prime."""

from libc.stdint cimport uint64_t

from sql_stream.plugin.mixing cimport uint128_t

cdef extern from *:
    const uint64_t PRIME "0x1FFFFFFFFFFFFFFFULL"


cdef inline uint64_t add_mod(uint64_t left, uint64_t right) noexcept nogil:
    # Without a comparison, so that loops over it vectorise.
    cdef uint64_t total = left + right
    return (total + ((total + 1) >> 61)) & PRIME


cdef inline uint64_t negate_mod(uint64_t residue) noexcept nogil:
    return PRIME - residue if residue else 0


cdef inline uint64_t to_field(uint64_t word) noexcept nogil:
    return add_mod(word & PRIME, word >> 61)


cdef inline uint64_t multiply_mod(uint64_t left, uint64_t right) noexcept nogil:
    cdef uint128_t product = <uint128_t>left * right
    return add_mod(<uint64_t>product & PRIME, <uint64_t>(product >> 61))


cdef inline uint64_t invert_mod(uint64_t residue) noexcept nogil:
    """By Fermat's little theorem."""
    cdef uint64_t inverse = 1, exponent = PRIME - 2
    while exponent:
        if exponent & 1:
            inverse = multiply_mod(inverse, residue)
        residue = multiply_mod(residue, residue)
        exponent >>= 1
    return inverse


cdef inline uint64_t polynomial(const uint64_t *coefficients, Py_ssize_t count, uint64_t key) noexcept nogil:
    """The value of one row of `HashFamily.coefficients` at `key`, which is `to_field` of an item's hash."""
    cdef uint64_t value = coefficients[0]
    cdef Py_ssize_t at
    for at in range(1, count):
        value = add_mod(multiply_mod(value, key), coefficients[at])
    return value


cdef inline uint64_t bucket_of(uint64_t value, uint64_t width) noexcept nogil:
    """From the high bits of a polynomial's value, so that one value gives both a bucket and a sign."""
    return <uint64_t>((<uint128_t>value * width) >> 61)


cdef inline int sign_of(uint64_t value) noexcept nogil:
    return 1 - 2 * <int>(value & 1)
