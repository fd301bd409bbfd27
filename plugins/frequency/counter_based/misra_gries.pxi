# The loop of misra_gries.py. Its two steps are `increment` and `decrement_all`.

cdef enum:
    # Decrementing waits until there are this many times too many counters, so that it costs O(1) per row.
    ROOM_PER_COUNTER = 4
    LEAST_ROOM = 1024

cdef struct Summary:
    CounterIndex index
    # For each counter, from 1 to `held`: the row that started it, its count, and what decrements have taken from it.
    int64_t *origins
    units_t *counts
    units_t *taken
    Py_ssize_t held
    units_t decrement
    units_t *scratch


cdef class Workspace:
    """The memory of an empty summary with room for some counters."""

    cdef Summary summary
    cdef object words, numbers, slots

    def __cinit__(self, Py_ssize_t room):
        self.words, self.numbers = np.zeros((2, room + 1), np.uint64), np.zeros((3, room + 1, 2), np.uint64)
        self.slots = np.zeros(SLOTS_PER_COUNTER * room + 1, np.uint32)
        cdef uint64_t[:, ::1] words = self.words
        cdef uint64_t[:, :, ::1] numbers = self.numbers
        cdef uint32_t[::1] slots = self.slots
        self.summary = Summary(
            index=CounterIndex(&slots[0], slots.shape[0], &words[0, 0]), origins=<int64_t *>&words[1, 0],
            counts=<units_t *>&numbers[0, 0, 0], taken=<units_t *>&numbers[1, 0, 0], held=0, decrement=0,
            scratch=<units_t *>&numbers[2, 0, 0],
        )


cdef inline Py_ssize_t room_for(Py_ssize_t entries, Py_ssize_t capacity) noexcept nogil:
    """The counters to have room for, while counting this many rows and old counters."""
    return min(entries, max(ROOM_PER_COUNTER * capacity, <Py_ssize_t>LEAST_ROOM))


cdef inline Py_ssize_t increment(Summary *summary, uint64_t key, units_t weight, int64_t row) noexcept nogil:
    """Add to the key's counter, starting one if it has none. Returns the counter."""
    summary.origins[summary.held + 1] = row
    cdef Py_ssize_t counter = find_or_insert(&summary.index, key, &summary.held)
    summary.counts[counter] += weight
    return counter


cdef inline void decrement_all(Summary *summary, Py_ssize_t capacity) noexcept nogil:
    """Take the (capacity + 1)-th largest count from every counter, and keep `capacity` of them, in their order."""
    cdef Py_ssize_t counter = 0, kept = 0, held = summary.held, ties = 0
    cdef units_t cut = find_cut(summary, capacity, &ties)
    while kept < capacity:
        counter += 1
        # Counters that fall to exactly zero stay while there is space, so that a flat stream still lists items.
        if summary.counts[counter] >= cut + (ties == 0):
            ties -= summary.counts[counter] == cut
            kept += 1
            summary.index.keys[kept], summary.origins[kept] = summary.index.keys[counter], summary.origins[counter]
            summary.counts[kept], summary.taken[kept] = summary.counts[counter] - cut, summary.taken[counter] + cut
    memset(summary.counts + kept + 1, 0, (held - kept) * sizeof(units_t))
    memset(summary.taken + kept + 1, 0, (held - kept) * sizeof(units_t))
    rebuild_index(&summary.index, kept)
    summary.held = kept
    summary.decrement += cut


cdef inline units_t find_cut(Summary *summary, Py_ssize_t capacity, Py_ssize_t *ties) noexcept nogil:
    """The (capacity + 1)-th largest count. `ties` is set to how many counters with that count can stay."""
    # The newest counter's count is nearly always the answer, so it is tried before a full selection.
    cdef units_t cut = summary.counts[summary.held]
    cdef Py_ssize_t counter, above = 0, equal = 0
    for counter in range(1, summary.held + 1):
        above += summary.counts[counter] > cut
        equal += summary.counts[counter] == cut
    if not above <= capacity < above + equal:
        memcpy(summary.scratch, summary.counts + 1, summary.held * sizeof(units_t))
        cut = nth_largest(summary.scratch, summary.held, capacity)
        above = count_above(summary, cut)
    ties[0] = capacity - above
    return cut


cdef inline Py_ssize_t count_above(const Summary *summary, units_t count) noexcept nogil:
    cdef Py_ssize_t counter, above = 0
    for counter in range(1, summary.held + 1):
        above += summary.counts[counter] > count
    return above


cdef inline void count_rows(
    Summary *shared, Py_ssize_t capacity, Py_ssize_t room, const uint64_t[::1] keys, const units_t *weights,
    const units_t *taken, int64_t first_origin,
) noexcept nogil:
    cdef Summary summary
    cdef Py_ssize_t row = 0, counter
    while row < keys.shape[0]:
        if shared.held == room:
            decrement_all(shared, capacity)
        # A local copy can live in registers.
        summary = shared[0]
        while row < keys.shape[0] and summary.held < room:
            counter = increment(&summary, keys[row], weight_at(weights, row), first_origin + row)
            if taken:
                summary.taken[counter] += taken[row]
            row += 1
        shared.held = summary.held


def misra_gries(
    Py_ssize_t capacity, const uint64_t[::1] old_keys, const uint64_t[:, ::1] old_counts,
    const uint64_t[:, ::1] old_taken, const uint64_t[::1] keys, const uint64_t[:, ::1] weights,
    const uint64_t[:, ::1] taken,
):
    cdef Py_ssize_t old = old_keys.shape[0]
    cdef Py_ssize_t room = room_for(old + keys.shape[0], capacity)
    cdef Workspace workspace = Workspace(room)
    cdef Summary summary = workspace.summary
    cdef units_t *old_count_units = as_units(old_counts, old)
    cdef units_t *old_taken_units = as_units(old_taken, old)
    cdef units_t *weight_units = as_units(weights, keys.shape[0])
    cdef units_t *taken_units = as_units(taken, keys.shape[0])
    with nogil:
        count_rows(&summary, capacity, room, old_keys, old_count_units, old_taken_units, -old)
        if weight_units:
            count_rows(&summary, capacity, room, keys, weight_units, taken_units, 0)
        elif is_large_and_skewed(&summary, &keys[0], keys.shape[0]):
            count_skewed_batch(&summary, capacity, room, &keys[0], keys.shape[0])
        else:
            count_rows(&summary, capacity, room, keys, NULL, NULL, 0)
        if summary.held > capacity:
            decrement_all(&summary, capacity)
    held, words, numbers = slice(1, summary.held + 1), workspace.words, workspace.numbers
    return (
        words[0, held].copy(), numbers[0, held].copy(), numbers[1, held].copy(), words[1, held].view(np.int64),
        to_python(summary.decrement),
    )
