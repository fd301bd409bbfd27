cdef inline uint64_t bit_for(uint64_t key, uint64_t probe, uint64_t bit_count) noexcept nogil:
    return scale_to(mix64(key + probe * 0x9E3779B97F4A7C15ULL), bit_count)


def set_bits(uint8_t[::1] bits, int probes, const uint64_t[::1] hashes):
    cdef uint8_t *octets = &bits[0]
    cdef uint64_t bit, bit_count = 8 * bits.shape[0]
    cdef Py_ssize_t row, probe
    with nogil:
        for row in range(hashes.shape[0]):
            for probe in range(probes):
                bit = bit_for(hashes[row], probe, bit_count)
                octets[bit >> 3] |= 1 << (bit & 7)


def has_bits(const uint8_t[::1] bits, int probes, uint64_t key):
    cdef uint64_t bit
    cdef Py_ssize_t probe
    for probe in range(probes):
        bit = bit_for(key, probe, 8 * bits.shape[0])
        if not bits[bit >> 3] >> (bit & 7) & 1:
            return False
    return True
