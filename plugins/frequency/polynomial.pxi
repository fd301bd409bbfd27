cdef inline uint64_t montgomery(uint64_t left, uint64_t right, uint64_t prime, uint64_t inverse) noexcept nogil:
    """left · right / 2^64 modulo the prime, whose inverse modulo 2^64 is given (Montgomery, 1985)."""
    cdef uint128_t product = <uint128_t>left * right
    cdef uint64_t difference = <uint64_t>(product >> 64) - scale_to(<uint64_t>product * inverse, prime)
    return min(difference, difference + prime)


def evaluate_terms(
    const uint64_t[:, ::1] point, uint64_t prime, uint64_t inverse, const uint64_t[::1] hashes,
    const uint64_t[:, ::1] weights,
):
    cdef units_t *units = as_units(weights, hashes.shape[0])
    cdef units_t weight, so_far = 0
    cdef uint64_t term
    cdef Py_ssize_t row, place
    with nogil:
        for row in range(hashes.shape[0]):
            weight = weight_at(units, row)
            term = <uint64_t>(weight if 0 <= weight < <units_t>prime else weight % <units_t>prime + <units_t>prime)
            for place in range(8):
                term = montgomery(term, point[place, (hashes[row] >> (8 * place)) & 255], prime, inverse)
            so_far += term
    return to_python(so_far)
