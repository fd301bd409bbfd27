def raise_registers(uint8_t[::1] registers, const uint64_t[::1] hashes):
    cdef uint8_t *ranks = &registers[0]
    cdef uint64_t count = registers.shape[0]
    cdef uint128_t product
    cdef uint8_t rank
    cdef Py_ssize_t row
    with nogil:
        for row in range(hashes.shape[0]):
            # The whole part of hash·m / 2⁶⁴ picks the register, and the fraction left over gives the rank.
            product = <uint128_t>hashes[row] * count
            rank = leading_zeros(<uint64_t>product | 1) + 1
            ranks[<uint64_t>(product >> 64)] = max(rank, ranks[<uint64_t>(product >> 64)])
