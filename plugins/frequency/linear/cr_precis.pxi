def add_to_residues(
    uint64_t[:, ::1] table, const uint64_t[::1] primes, const uint64_t[::1] hashes, const uint64_t[:, ::1] weights
):
    cdef units_t *counters = as_units(table, int(np.sum(primes)))
    cdef units_t *units = as_units(weights, hashes.shape[0])
    cdef uint64_t prime, reciprocal, residue
    cdef Py_ssize_t row, at
    with nogil:
        for row in range(primes.shape[0]):
            prime = primes[row]
            reciprocal = 0xFFFFFFFFFFFFFFFFULL // prime
            for at in range(hashes.shape[0]):
                # Barrett's reduction: the quotient is at most one too small.
                residue = hashes[at] - scale_to(hashes[at], reciprocal) * prime
                counters[min(residue, residue - prime)] += units[at]
            counters += prime
