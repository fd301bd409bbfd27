def add_fingerprints(
    uint64_t[:, ::1] buckets, uint64_t salt, const uint64_t[::1] hashes, const uint64_t[:, ::1] weights
):
    cdef const units_t *units = <const units_t *>&weights[0, 0]
    cdef uint64_t word
    cdef uint64_t *bucket
    cdef Py_ssize_t row
    with nogil:
        for row in range(hashes.shape[0]):
            word = salted(hashes[row], salt)
            bucket = &buckets[level_of(word, buckets.shape[0]), scale_to(hashes[row], buckets.shape[1])]
            bucket[0] = add_mod(bucket[0], multiply_mod(residue_of(units[row]), to_field(mix64(word))))
