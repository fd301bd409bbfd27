# The loops of rank_tables.py: build the tables of many groups, and search them.

def rank_levels(
    const int64_t[:, ::1] sizes, const double[::1] values, const double[::1] least, const double[::1] greatest
):
    cdef Py_ssize_t group, height, at, size, read = 0, start = 0, end, longest = np.max(sizes, initial=0)
    tables = np.empty((2, values.shape[0] + 2 * sizes.shape[0]))
    cdef double[::1] merged = tables[0], weights = tables[1], level = np.empty(longest + 1)
    cdef int32_t[::1] every_rank = np.arange(longest + 1, dtype=np.int32)
    with nogil:
        for group in range(sizes.shape[0]):
            merged[start], weights[start], end = least[group], 0, start + 1
            for height in range(sizes.shape[1]):
                size = sizes[group, height]
                if size:
                    select_ranks(&values[read], size, &every_rank[0], size, 0, &level[0])
                    merge_level(&merged[start + 1], &weights[start + 1], end - start - 1, &level[0], size, height)
                    read, end = read + size, end + size
            merged[end], weights[end] = greatest[group], 0
            for at in range(start, end):
                weights[at + 1] += weights[at]
            start = end + 1
    return tables[0], tables[1]


cdef inline void merge_level(
    double *values, double *weights, Py_ssize_t size, const double *level, Py_ssize_t more, int height
) noexcept nogil:
    """Merge in place, from the back. It has no branch, because the processor could not predict which side is next."""
    cdef double weight = ldexp(1, height)
    cdef double[2] sources
    cdef bint from_level
    sources[1] = weight
    while size and more:
        from_level, sources[0] = level[more - 1] >= values[size - 1], weights[size - 1]
        values[size + more - 1], weights[size + more - 1] = max(level[more - 1], values[size - 1]), sources[from_level]
        more, size = more - from_level, size - 1 + from_level
    while more:
        more -= 1
        values[more], weights[more] = level[more], weight


def search_runs(
    const double[::1] ascending, const int64_t[::1] starts, const int64_t[::1] runs, const double[::1] targets,
    bint past,
):
    found_array = np.empty(targets.shape[0], np.int64)
    cdef int64_t[::1] found = found_array
    cdef Py_ssize_t at, low, high, middle
    with nogil:
        for at in range(targets.shape[0]):
            low, high = starts[runs[at]], starts[runs[at] + 1]
            while low < high:
                middle = (low + high) >> 1
                if ascending[middle] <= targets[at] if past else ascending[middle] < targets[at]:
                    low = middle + 1
                else:
                    high = middle
            found[at] = low
    return found_array
