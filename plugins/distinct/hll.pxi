# For each rank, the largest fraction that would raise a register holding it. No fraction raises a rank of 64 or more.
cdef uint64_t[256] RAISING_FRACTIONS = [(2**64 - 1) >> rank for rank in range(256)]


cdef inline void raise_register(uint8_t *registers, uint64_t count, uint64_t item_hash, bint rarely_rises) noexcept nogil:
    """In a long stream a register rarely rises, so a test pays. In a short one that branch cannot be predicted."""
    # The whole part of hash·m / 2⁶⁴ picks the register, and the fraction left over gives the rank.
    cdef uint128_t product = <uint128_t>item_hash * count
    cdef uint8_t *register = registers + <uint64_t>(product >> 64)
    cdef uint64_t fraction = <uint64_t>product | 1
    if not rarely_rises:
        register[0] = max(register[0], <uint8_t>(leading_zeros(fraction) + 1))
    elif fraction <= RAISING_FRACTIONS[register[0]]:
        register[0] = leading_zeros(fraction) + 1


def raise_registers(uint8_t[::1] registers, const uint64_t[::1] hashes):
    cdef uint8_t *first_register = &registers[0]
    cdef const uint64_t *first_hash = &hashes[0]
    cdef Py_ssize_t row, count = registers.shape[0]
    with nogil:
        for row in range(hashes.shape[0]):
            raise_register(first_register, count, first_hash[row], True)
