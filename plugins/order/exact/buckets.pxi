# The loops of buckets.py.

cpdef enum:
    # On each side of the centre, the buckets cover distances of up to 2^OCTAVES - 1 times the scale.
    OCTAVES = 6

cdef enum:
    FLOAT_ONE = 0x3F800000
    FLOAT_FRACTION_BITS = 23

cdef struct Grid:
    double centre
    double inverse_scale
    # Each octave has 2^bits buckets.
    int bits


cdef inline int32_t float_bits(float number) noexcept nogil:
    cdef int32_t bits = 0
    memcpy(&bits, &number, 4)
    return bits


cdef inline int32_t bucket_of(Grid grid, double value) noexcept nogil:
    """Never smaller for a larger value, because every step is monotonic even with rounding. It vectorises."""
    # Adding zero turns -0.0 into 0.0.
    cdef float distance = <float>((value - grid.centre) * grid.inverse_scale) + <float>0
    cdef int32_t half = <int32_t>OCTAVES << grid.bits
    # A positive float's bits, read as an integer, are a piecewise linear logarithm.
    cdef int32_t steps = (float_bits(fabsf(distance) + <float>1) - FLOAT_ONE) >> (FLOAT_FRACTION_BITS - grid.bits)
    return half + (min(steps, half - 1) ^ (float_bits(distance) >> 31))


def find_bucket(double value, double centre, double scale, int bits):
    return bucket_of(Grid(centre, 1 / scale, bits), value)


def fill_buckets(
    const ordered[::1] values, const double[::1] weights, double centre, double scale, int bits, double limit,
    double[:, ::1] sums, ordered[:, ::1] members, int64_t[::1] refused,
):
    cdef Grid grid = Grid(centre, 1 / scale, bits)
    cdef double *totals = &sums[0, 0]
    cdef double *lost = &sums[1, 0]
    cdef double *tie_totals = &sums[2, 0]
    cdef ordered *member_of = &members[0, 0]
    cdef ordered *tie_of = &members[1, 0]
    cdef const ordered *block
    cdef int32_t[BLOCK_ROWS] buckets
    cdef Py_ssize_t start = 0, size, at, bucket, count = 0
    cdef bint weighted = weights is not None
    with nogil:
        while start < values.shape[0]:
            block, size = &values[start], min(<Py_ssize_t>BLOCK_ROWS, values.shape[0] - start)
            for at in range(size):
                buckets[at] = bucket_of(grid, <double>block[at])
            if weighted:
                for at in range(size):
                    bucket = buckets[at]
                    if totals[bucket] + weights[start + at] <= limit:
                        _add_compensated(&totals[bucket], &lost[bucket], weights[start + at])
                        member_of[bucket] = block[at]
                    else:
                        refused[count] = start + at
                        count += 1
            else:
                for at in range(size):
                    bucket = buckets[at]
                    if totals[bucket] + 1 <= limit:
                        if not totals[bucket]:
                            member_of[bucket] = block[at]
                        totals[bucket] += 1
                    elif totals[bucket] < INFINITY and (tie_of[bucket] == block[at] or not tie_totals[bucket]):
                        tie_totals[bucket] += 1
                        tie_of[bucket] = block[at]
                    else:
                        refused[count] = start + at
                        count += 1
            start += size
    return count
