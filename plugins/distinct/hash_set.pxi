cdef inline uint64_t home_of(uint64_t key, uint64_t capacity) noexcept nogil:
    return scale_to(key * GOLDEN, capacity)


cdef inline bint insert(uint64_t *slots, uint64_t capacity, uint64_t key) noexcept nogil:
    """Whether the key is new. Zero marks a free slot, so the key 0 stands as 1. The table is never full."""
    key += key == 0
    cdef uint64_t at = home_of(key, capacity)
    while slots[at] != key:
        if not slots[at]:
            slots[at] = key
            return True
        at = at + 1 if at + 1 < capacity else 0
    return False


def insert_keys(uint64_t[::1] slots, const uint64_t[::1] keys, uint64_t ceiling, Py_ssize_t room):
    cdef Py_ssize_t row = 0, added = 0
    with nogil:
        while row < keys.shape[0] and added < room:
            if keys[row] <= ceiling:
                added += insert(&slots[0], slots.shape[0], keys[row])
            row += 1
    return row, added


def count_per_group(const uint64_t[::1] keys, const int64_t[::1] starts, uint64_t[::1] slots, int64_t[::1] counts):
    cdef Py_ssize_t group, row, capacity, count
    with nogil:
        for group in range(counts.shape[0]):
            # Clearing a slot costs far less than a mispredicted probe, so the table is kept nearly empty.
            capacity = min(8 * (starts[group + 1] - starts[group]), slots.shape[0])
            memset(&slots[0], 0, 8 * capacity)
            count = 0
            for row in range(starts[group], starts[group + 1]):
                count += insert(&slots[0], capacity, keys[row])
            counts[group] = count
