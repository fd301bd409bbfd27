cdef inline uint64_t row_hash(const uint64_t *words, bint with_signs, uint64_t key) noexcept nogil:
    """61 bits from a row's four random words.

    Signs need 4-wise independence, and so a cubic. Buckets alone need only 2-wise, which multiply-add-shift
    (Dietzfelbinger, 1996) gives more cheaply than a polynomial.
    """
    if with_signs:
        return polynomial(words, 4, to_field(key))
    return <uint64_t>(((<uint128_t>words[0] << 64 | words[1]) * key + (<uint128_t>words[2] << 64 | words[3])) >> 67)


cdef inline void add_to_row(
    units_t *counters, uint64_t width, const uint64_t *words, bint with_signs, const uint64_t *hashes,
    const units_t *weights, Py_ssize_t count,
) noexcept nogil:
    cdef Py_ssize_t at
    cdef uint64_t value
    for at in range(count):
        value = row_hash(words, with_signs, hashes[at])
        counters[bucket_of(value, width)] += weight_at(weights, at) * (sign_of(value) if with_signs else 1)


def add_to_table(
    uint64_t[:, :, ::1] table, const uint64_t[:, ::1] coefficients, bint with_signs, const uint64_t[::1] hashes,
    const uint64_t[:, ::1] weights,
):
    cdef units_t *units = as_units(weights, hashes.shape[0])
    cdef units_t *counters
    cdef Py_ssize_t row, width = table.shape[1], count = hashes.shape[0]
    if not count:
        return
    with nogil:
        # A row at a time, so that its counters stay in the cache. The constants let the compiler specialise each loop.
        for row in range(table.shape[0]):
            counters = <units_t *>&table[row, 0, 0]
            if with_signs:
                add_to_row(counters, width, &coefficients[row, 0], True, &hashes[0], units, count)
            elif units:
                add_to_row(counters, width, &coefficients[row, 0], False, &hashes[0], units, count)
            else:
                add_to_row(counters, width, &coefficients[row, 0], False, &hashes[0], NULL, count)


def read_table(
    const uint64_t[:, :, ::1] table, const uint64_t[:, ::1] coefficients, bint with_signs, const uint64_t[::1] hashes
):
    cdef Py_ssize_t depth = table.shape[0], at, row
    estimates = np.empty((hashes.shape[0], 2), np.uint64)
    cdef uint64_t[:, ::1] scratch = np.empty((depth, 2), np.uint64)
    cdef units_t *out = as_units(estimates, hashes.shape[0])
    cdef units_t *readings = as_units(scratch, depth)
    cdef uint64_t value
    with nogil:
        for at in range(hashes.shape[0]):
            for row in range(depth):
                value = row_hash(&coefficients[row, 0], with_signs, hashes[at])
                readings[row] = (<units_t *>&table[row, bucket_of(value, table.shape[1]), 0])[0]
                if with_signs:
                    readings[row] *= sign_of(value)
            out[at] = nth_largest(readings, depth, depth // 2) if with_signs else least(readings, depth)
    return estimates


cdef inline units_t least(const units_t *numbers, Py_ssize_t count) noexcept nogil:
    cdef units_t smallest = numbers[0]
    cdef Py_ssize_t at
    for at in range(1, count):
        if numbers[at] < smallest:
            smallest = numbers[at]
    return smallest


def sum_sizes(const uint64_t[:, ::1] counters):
    cdef units_t *units = as_units(counters, counters.shape[0])
    cdef units_t so_far = 0
    cdef Py_ssize_t at
    for at in range(counters.shape[0]):
        so_far += -units[at] if units[at] < 0 else units[at]
    return to_python(so_far)
