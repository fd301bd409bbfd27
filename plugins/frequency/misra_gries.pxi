cdef enum:
    # Counters pile up to this many times the capacity between decrements, which makes a decrement O(1) a row.
    ROOM_PER_COUNTER = 4
    LEAST_ROOM = 1024
    # A nearly empty table keeps collisions, the only unpredictable branch, rare.
    SLOTS_PER_COUNTER = 8

# Counters are numbered from 1, so that a slot holding 0 is free.
cdef struct Summary:
    uint32_t *slots
    uint64_t slot_count
    uint64_t *keys
    int64_t *origins
    units_t *counts
    units_t *taken
    units_t *scratch
    Py_ssize_t held
    units_t decrement


cdef inline uint32_t *slot_for(const Summary *summary, uint64_t key) noexcept nogil:
    cdef uint64_t at = scale_to(key, summary.slot_count)
    # One test for both a free slot and a match: which of the two it is cannot be predicted.
    while min(<uint64_t>summary.slots[at], summary.keys[summary.slots[at]] ^ key):
        at = at + 1 if at + 1 < summary.slot_count else 0
    return summary.slots + at


cdef inline Py_ssize_t counter_for(Summary *summary, uint64_t key, int64_t origin) noexcept nogil:
    """The key's counter. The next unused one is always made ready, and kept only if the key is new."""
    cdef uint32_t *slot = slot_for(summary, key)
    cdef Py_ssize_t unused = summary.held + 1, is_new = slot[0] == 0
    cdef Py_ssize_t counter = slot[0] | (unused & -is_new)
    summary.keys[unused], summary.origins[unused] = key, origin
    summary.held += is_new
    slot[0] = counter
    return counter


cdef units_t cut_for(Summary *summary, Py_ssize_t capacity, Py_ssize_t *ties) noexcept nogil:
    """The (capacity + 1)-th largest count, and how many counters equal to it there is space for."""
    cdef units_t *counts = summary.counts + 1
    cdef Py_ssize_t at, above = 0, equal = 0, held = summary.held
    # It is nearly always the count of a counter that has only just been started.
    cdef units_t cut = counts[held - 1]
    for at in range(held):
        above += counts[at] > cut
        equal += counts[at] == cut
    if not above <= capacity < above + equal:
        memcpy(summary.scratch, counts, held * sizeof(units_t))
        cut = nth_largest(summary.scratch, held, capacity)
        above = 0
        for at in range(held):
            above += counts[at] > cut
    ties[0] = capacity - above
    return cut


cdef void decrement_all(Summary *summary, Py_ssize_t capacity) noexcept nogil:
    """Take the (capacity + 1)-th largest count from every counter, and keep `capacity` of them, in their order."""
    cdef Py_ssize_t counter = 0, kept = 0, held = summary.held, ties = 0
    cdef units_t cut = cut_for(summary, capacity, &ties)
    memset(summary.slots, 0, summary.slot_count * sizeof(uint32_t))
    while kept < capacity:
        counter += 1
        # Counters that fall to exactly zero stay while there is space, so that a flat stream still lists items.
        if summary.counts[counter] >= cut + (ties == 0):
            ties -= summary.counts[counter] == cut
            kept += 1
            summary.keys[kept], summary.origins[kept] = summary.keys[counter], summary.origins[counter]
            summary.counts[kept], summary.taken[kept] = summary.counts[counter] - cut, summary.taken[counter] + cut
            slot_for(summary, summary.keys[kept])[0] = kept
    memset(summary.counts + kept + 1, 0, (held - kept) * sizeof(units_t))
    memset(summary.taken + kept + 1, 0, (held - kept) * sizeof(units_t))
    summary.held = kept
    summary.decrement += cut


cdef inline Py_ssize_t count_until_full(
    Summary *shared, Py_ssize_t room, const uint64_t *keys, const units_t *weights, const units_t *taken,
    Py_ssize_t row, Py_ssize_t rows, int64_t first_origin,
) noexcept nogil:
    # A local copy can live in registers.
    cdef Summary summary = shared[0]
    cdef Py_ssize_t counter
    while row < rows and summary.held < room:
        counter = counter_for(&summary, keys[row], first_origin + row)
        summary.counts[counter] += weight_at(weights, row)
        if taken:
            summary.taken[counter] += taken[row]
        row += 1
    shared.held = summary.held
    return row


cdef void count_rows(
    Summary *summary, Py_ssize_t capacity, Py_ssize_t room, const uint64_t[::1] keys, const units_t *weights,
    const units_t *taken, int64_t first_origin,
) noexcept nogil:
    cdef Py_ssize_t row = 0, rows = keys.shape[0]
    while row < rows:
        if summary.held == room:
            decrement_all(summary, capacity)
        if weights:
            row = count_until_full(summary, room, &keys[0], weights, taken, row, rows, first_origin)
        else:
            row = count_until_full(summary, room, &keys[0], NULL, NULL, row, rows, first_origin)


def misra_gries(
    Py_ssize_t capacity, const uint64_t[::1] old_keys, const uint64_t[:, ::1] old_counts,
    const uint64_t[:, ::1] old_taken, const uint64_t[::1] keys, const uint64_t[:, ::1] weights,
    const uint64_t[:, ::1] taken,
):
    cdef Py_ssize_t old = old_keys.shape[0]
    cdef Py_ssize_t room = min(old + keys.shape[0], max(ROOM_PER_COUNTER * capacity, <Py_ssize_t>LEAST_ROOM))
    words, numbers = np.zeros((2, room + 1), np.uint64), np.zeros((3, room + 1, 2), np.uint64)
    cdef uint64_t[:, ::1] word_view = words
    cdef uint64_t[:, :, ::1] number_view = numbers
    cdef uint32_t[::1] slots = np.zeros(SLOTS_PER_COUNTER * room + 1, np.uint32)
    cdef Summary summary = Summary(
        &slots[0], slots.shape[0], &word_view[0, 0], <int64_t *>&word_view[1, 0],
        <units_t *>&number_view[0, 0, 0], <units_t *>&number_view[1, 0, 0], <units_t *>&number_view[2, 0, 0], 0, 0,
    )
    cdef units_t *old_count_units = as_units(old_counts, old)
    cdef units_t *old_taken_units = as_units(old_taken, old)
    cdef units_t *weight_units = as_units(weights, keys.shape[0])
    cdef units_t *taken_units = as_units(taken, keys.shape[0])
    with nogil:
        count_rows(&summary, capacity, room, old_keys, old_count_units, old_taken_units, -old)
        count_rows(&summary, capacity, room, keys, weight_units, taken_units, 0)
        if summary.held > capacity:
            decrement_all(&summary, capacity)
    held = slice(1, summary.held + 1)
    return (
        words[0, held].copy(), numbers[0, held].copy(), numbers[1, held].copy(), words[1, held].view(np.int64),
        to_python(summary.decrement),
    )
