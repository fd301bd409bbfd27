# The loops that lay out many groups for rank_tables.py.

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
    """Merge from the back, in place. Choosing by index and not by a branch suits values that interleave at random."""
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


def add_to_buckets(
    const int64_t[::1] starts, const int32_t[::1] keys, const double[::1] weights, const int64_t[::1] row_starts,
    const int32_t[::1] order, const int32_t[::1] row_keys, const double[::1] row_weights, Py_ssize_t largest_key,
):
    cdef Py_ssize_t group, at, row, used = 0, room = keys.shape[0] + order.shape[0] + 1
    start_array, key_array, weight_array = np.zeros(starts.shape[0], np.int64), np.empty(room, np.int32), np.zeros(room)
    cdef int64_t[::1] new_starts = start_array
    cdef int32_t[::1] new_keys = key_array
    cdef double[::1] new_weights = weight_array
    # For each key, where it was last put, plus 1. A place before the group's start is another group's.
    cdef int64_t[::1] all_places = np.zeros(2 * largest_key + 1, np.int64)
    cdef int64_t *places = &all_places[largest_key]
    cdef int64_t place, is_new
    cdef bint weighted = row_weights is not None
    with nogil:
        for group in range(starts.shape[0] - 1):
            for at in range(starts[group], starts[group + 1]):
                new_keys[used], new_weights[used], places[keys[at]] = keys[at], weights[at], used + 1
                used += 1
            for at in range(row_starts[group], row_starts[group + 1]):
                row = order[at]
                new_keys[used], place = row_keys[row], places[row_keys[row]]
                is_new = place <= new_starts[group]
                used += is_new
                place += (used - place) & -is_new
                places[row_keys[row]] = place
                new_weights[place - 1] += row_weights[row] if weighted else 1
            new_starts[group + 1] = used
    return start_array, key_array[:used].copy(), weight_array[:used].copy()
