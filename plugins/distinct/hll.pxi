def raise_registers(uint8_t[::1] registers, const uint64_t[::1] hashes):
    cdef uint8_t *ranks = &registers[0]
    cdef uint64_t count = registers.shape[0]
    cdef uint128_t product
    cdef uint8_t *register
    cdef uint64_t fraction
    cdef Py_ssize_t row
    with nogil:
        for row in range(hashes.shape[0]):
            # The whole part of hash·m / 2⁶⁴ picks the register, and the fraction left over gives the rank.
            product = <uint128_t>hashes[row] * count
            register, fraction = ranks + <uint64_t>(product >> 64), <uint64_t>product | 1
            # It is raised only by a fraction that starts with at least its rank of zeros, which soon is rare.
            if register[0] < 64 and fraction <= 0xFFFFFFFFFFFFFFFFULL >> register[0]:
                register[0] = leading_zeros(fraction) + 1
