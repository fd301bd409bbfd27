# The loop of filter_pairs.py.


cdef inline void find_stretches(
    const ordered *values, Py_ssize_t size, const ordered *cuts, Py_ssize_t span, int32_t *stretches
) noexcept nogil:
    """A binary search for all the values in step, and without branches, which random rows would mispredict."""
    cdef Py_ssize_t at
    cdef int32_t cut, half
    # One q has two cuts, and needs no search.
    if span == 2:
        for at in range(size):
            stretches[at] = _side_of(cuts[0], values[at]) + _side_of(cuts[1], values[at])
        return
    memset(stretches, 0, size * sizeof(int32_t))
    while span > 1:
        half = span >> 1
        for at in range(size):
            stretches[at] += half & -<int32_t>(cuts[stretches[at] + half] <= values[at])
        span -= half
    for at in range(size):
        cut = stretches[at]
        stretches[at] = 2 * cut + _side_of(cuts[cut], values[at])


cdef inline int32_t _side_of(ordered cut, ordered value) noexcept nogil:
    """0 below the cut, 1 on it, and 2 above."""
    return <int32_t>(cut <= value) + <int32_t>(cut < value)


def sift(
    const ordered[::1] values, const double[::1] weights, const ordered[::1] cuts, const uint8_t[::1] is_open,
    double[::1] totals, double[::1] lost, int64_t[::1] passing,
):
    cdef Py_ssize_t start = 0, size, at, stretch, count = 0
    cdef int64_t[::1] sizes = np.zeros(totals.shape[0], np.int64)
    cdef int32_t[BLOCK_ROWS] stretches
    cdef bint weighted = weights is not None
    with nogil:
        while start < values.shape[0]:
            size = min(<Py_ssize_t>BLOCK_ROWS, values.shape[0] - start)
            find_stretches(&values[start], size, &cuts[0], cuts.shape[0], stretches)
            for at in range(size):
                stretch = stretches[at]
                sizes[stretch] += 1
                passing[count] = start + at
                count += is_open[stretch]
            if weighted:
                for at in range(size):
                    _add_compensated(&totals[stretches[at]], &lost[stretches[at]], weights[start + at])
            start += size
        if not weighted:
            for stretch in range(totals.shape[0]):
                totals[stretch] = sizes[stretch]
    return count
