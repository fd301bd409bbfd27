# The loop of misra_gries.pxi, run over one group after another. Weights are whole here, and a row without one adds 1.

def count_in_groups(
    Py_ssize_t capacity, const int64_t[::1] starts, const uint64_t[::1] old_keys, const int64_t[::1] old_counts,
    const int64_t[::1] old_taken, int64_t[::1] decrements, const int64_t[::1] row_starts, const int32_t[::1] order,
    const uint64_t[::1] keys, const int64_t[::1] weights, const int64_t[::1] taken,
):
    sizes = np.diff(starts) + np.diff(row_starts)
    cdef Py_ssize_t most = np.minimum(sizes, capacity).sum(), group, at, row, counter, room, used = 0
    cdef Py_ssize_t most_room = room_for(sizes.max(initial=0), capacity)
    cdef Workspace workspace = Workspace(most_room)
    cdef Summary summary = workspace.summary
    arrays = np.zeros(starts.shape[0], np.int64), np.empty(most, np.uint64), *np.empty((3, most), np.int64)
    cdef int64_t[::1] new_starts = arrays[0], new_counts = arrays[2], new_taken = arrays[3], origins = arrays[4]
    cdef uint64_t[::1] new_keys = arrays[1]
    cdef bint weighted = weights is not None, merging = taken is not None
    with nogil:
        for group in range(starts.shape[0] - 1):
            if row_starts[group] == row_starts[group + 1]:
                for at in range(starts[group], starts[group + 1]):
                    new_keys[used], new_counts[used], new_taken[used] = old_keys[at], old_counts[at], old_taken[at]
                    origins[used] = at
                    used += 1
                new_starts[group + 1] = used
                continue
            room = room_for(starts[group + 1] - starts[group] + row_starts[group + 1] - row_starts[group], capacity)
            summary.index.slot_count, summary.held, summary.decrement = SLOTS_PER_COUNTER * room + 1, 0, 0
            rebuild_index(&summary.index, 0)
            for at in range(starts[group], starts[group + 1]):
                counter = increment(&summary, old_keys[at], old_counts[at], at)
                summary.taken[counter] += old_taken[at]
            for at in range(row_starts[group], row_starts[group + 1]):
                if summary.held == room:
                    decrement_all(&summary, capacity)
                if at + 16 < order.shape[0]:
                    prefetch(&keys[order[at + 16]])
                row = order[at]
                counter = increment(&summary, keys[row], weights[row] if weighted else 1, old_keys.shape[0] + row)
                if merging:
                    summary.taken[counter] += taken[row]
            if summary.held > capacity:
                decrement_all(&summary, capacity)
            for counter in range(1, summary.held + 1):
                new_keys[used], origins[used] = summary.index.keys[counter], summary.origins[counter]
                new_counts[used], new_taken[used] = summary.counts[counter], summary.taken[counter]
                summary.counts[counter] = summary.taken[counter] = 0
                used += 1
            decrements[group] += summary.decrement
            new_starts[group + 1] = used
    return arrays[0], *[array[:used].copy() for array in arrays[1:]]


cdef int compare_descending(const void *first, const void *second) noexcept nogil:
    cdef units_t a = (<const units_t *>first)[0], b = (<const units_t *>second)[0]
    return (a < b) - (a > b)


def find_nth_largest(const int64_t[::1] starts, const int64_t[::1] counts, Py_ssize_t n):
    found_array = np.zeros(starts.shape[0] - 1, np.int64)
    cdef int64_t[::1] found = found_array
    cdef uint64_t[:, ::1] scratch = np.empty((np.diff(starts).max(initial=1), 2), np.uint64)
    cdef units_t *numbers = as_units(scratch, scratch.shape[0])
    cdef Py_ssize_t group, at, size
    with nogil:
        for group in range(found.shape[0]):
            size = starts[group + 1] - starts[group]
            if size > n:
                for at in range(size):
                    numbers[at] = counts[starts[group] + at]
                found[group] = nth_largest(numbers, size, n - 1)
    return found_array


def order_largest_first(const int64_t[::1] starts, const int64_t[::1] counts, const int64_t[::1] ranks, Py_ssize_t n):
    sizes = np.diff(starts)
    chosen_array = np.empty(np.minimum(sizes, n).sum(), np.int64)
    cdef int64_t[::1] chosen = chosen_array
    cdef Py_ssize_t group, at, size, kept, used = 0, longest = sizes.max(initial=1)
    cdef uint64_t[:, ::1] scratch = np.empty((2 * longest, 2), np.uint64)
    cdef units_t *numbers = as_units(scratch, 2 * longest)
    cdef units_t cut
    with nogil:
        for group in range(starts.shape[0] - 1):
            size = kept = starts[group + 1] - starts[group]
            # One number holds the count, then the rank reversed, and then the entry's place.
            for at in range(size):
                numbers[at] = <units_t>counts[starts[group] + at] << 64 | ~<uint64_t>ranks[starts[group] + at] << 32 | at
            if size > n:
                memcpy(numbers + longest, numbers, size * sizeof(units_t))
                cut, kept = nth_largest(numbers + longest, size, n - 1), 0
                for at in range(size):
                    numbers[kept] = numbers[at]
                    kept += numbers[at] >= cut
            qsort(numbers, kept, sizeof(units_t), compare_descending)
            for at in range(kept):
                chosen[used + at] = starts[group] + <uint32_t>numbers[at]
            used += kept
    return chosen_array
