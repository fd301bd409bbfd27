def sort_by_group(const int32_t[::1] groups, Py_ssize_t count):
    """A counting sort."""
    if groups.shape[0] >= 2**31:
        raise OverflowError("too many rows to sort at once")
    order_array, cursor_array = np.empty(groups.shape[0], np.int32), np.zeros(count + 2, np.int64)
    cdef int32_t[::1] order = order_array
    cdef int64_t[::1] cursors = cursor_array
    cdef Py_ssize_t row, group
    with nogil:
        for row in range(groups.shape[0]):
            if <uint64_t>groups[row] >= <uint64_t>count:
                with gil:
                    raise IndexError(f"there is no group {groups[row]}")
            cursors[groups[row] + 2] += 1
        for group in range(count):
            cursors[group + 2] += cursors[group + 1]
        for row in range(groups.shape[0]):
            order[cursors[groups[row] + 1]] = row
            cursors[groups[row] + 1] += 1
    return order_array, cursor_array[:count + 1]
