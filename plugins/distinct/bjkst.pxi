def bjkst_entries(const uint64_t[::1] hashes, int level, uint64_t[::1] entries):
    cdef Py_ssize_t row, count = 0
    cdef uint64_t low_bits = (1ULL << level) - 1
    with nogil:
        for row in range(hashes.shape[0]):
            if not hashes[row] & low_bits:
                entries[count] = (<uint64_t>(63 - zeros(hashes[row])) << 58) | (mix64(hashes[row]) >> 6)
                count += 1
    return count
