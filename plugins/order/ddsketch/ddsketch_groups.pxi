# The loop of ddsketch_groups.py.


def add_to_buckets(
    const int64_t[::1] starts, const int32_t[::1] keys, const double[::1] weights, const int64_t[::1] row_starts,
    const int32_t[::1] order, const int32_t[::1] row_keys, const double[::1] row_weights, Py_ssize_t largest_key,
):
    cdef Py_ssize_t group, at, row, used = 0, room = keys.shape[0] + order.shape[0] + 1
    start_array, key_array, weight_array = np.zeros(starts.shape[0], np.int64), np.empty(room, np.int32), np.zeros(room)
    cdef int64_t[::1] new_starts = start_array
    cdef int32_t[::1] new_keys = key_array
    cdef double[::1] new_weights = weight_array
    # For each key, its latest index in `new_keys`, plus 1. An index before this group's start is from an earlier group.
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
