def raise_zeros(uint8_t[::1] most_zeros, const uint64_t[::1] hashes):
    cdef Py_ssize_t copy, row
    cdef uint64_t word, low_bits
    with nogil:
        for copy in range(most_zeros.shape[0]):
            low_bits = (2ULL << (most_zeros[copy] & 63)) - 1
            for row in range(hashes.shape[0]):
                word = mix64(hashes[row] + <uint64_t>(copy + 1) * GOLDEN)
                if not word & low_bits:
                    most_zeros[copy] = zeros(word)
                    low_bits = (2ULL << most_zeros[copy]) - 1
