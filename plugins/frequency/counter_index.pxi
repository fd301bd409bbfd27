# A hash table from an item's hash to the number of its counter, with linear probing.
# Counters are numbered from 1, so a slot that holds 0 is free.

cdef enum:
    # The table is kept nearly empty, because a collision is the only branch that the processor cannot predict.
    SLOTS_PER_COUNTER = 8

cdef struct CounterIndex:
    uint32_t *slots
    uint64_t slot_count
    # The key of each counter.
    uint64_t *keys


cdef inline uint32_t *find_slot(const CounterIndex *index, uint64_t key) noexcept nogil:
    """The slot that holds the key's counter, or else the free slot where it belongs."""
    cdef uint64_t at = scale_to(key, index.slot_count)
    # The minimum is zero for a free slot and for a match alike, so one predictable branch covers both.
    while min(<uint64_t>index.slots[at], index.keys[index.slots[at]] ^ key):
        at = at + 1 if at + 1 < index.slot_count else 0
    return index.slots + at


cdef inline Py_ssize_t find_or_insert(CounterIndex *index, uint64_t key, Py_ssize_t *counters) noexcept nogil:
    """The key's counter. A new key gets the next one, and raises `counters`. It always writes, to avoid a branch."""
    cdef uint32_t *slot = find_slot(index, key)
    cdef Py_ssize_t unused = counters[0] + 1, is_new = slot[0] == 0
    cdef Py_ssize_t counter = slot[0] | (unused & -is_new)
    index.keys[unused] = key
    counters[0] += is_new
    slot[0] = counter
    return counter


cdef inline void rebuild_index(CounterIndex *index, Py_ssize_t counters) noexcept nogil:
    """Index the keys of the first `counters` counters, and forget all others."""
    cdef Py_ssize_t counter
    memset(index.slots, 0, index.slot_count * sizeof(uint32_t))
    for counter in range(1, counters + 1):
        find_slot(index, index.keys[counter])[0] = counter


cdef inline Py_ssize_t count_hits(
    const CounterIndex *shared, const uint64_t *keys, Py_ssize_t rows, int64_t *hits, int64_t *misses
) noexcept nogil:
    """Add up the rows of each counter, and list in `misses` the rows that have none. Returns how many those are."""
    # A local copy can live in registers.
    cdef CounterIndex index = shared[0]
    cdef uint32_t[512] counters
    cdef Py_ssize_t start = 0, at, size, missed = 0
    # Looking up a block of rows before writing anything lets the processor overlap the lookups.
    while start < rows:
        size = min(512, rows - start)
        for at in range(size):
            counters[at] = find_slot(&index, keys[start + at])[0]
        for at in range(size):
            hits[counters[at]] += 1
            misses[missed] = start + at
            missed += counters[at] == 0
        start += size
    return missed


def count_matches(const uint64_t[::1] wanted, const uint64_t[::1] keys):
    cdef uint64_t[::1] numbered = np.append(np.uint64(0), wanted)
    cdef uint32_t[::1] slots = np.empty(SLOTS_PER_COUNTER * max(wanted.shape[0], 1024), np.uint32)
    cdef CounterIndex index = CounterIndex(&slots[0], slots.shape[0], &numbered[0])
    counts = np.zeros(numbered.shape[0], np.int64)
    cdef int64_t[::1] hits = counts
    cdef int64_t[::1] misses = np.empty(keys.shape[0], np.int64)
    with nogil:
        rebuild_index(&index, wanted.shape[0])
        count_hits(&index, &keys[0], keys.shape[0], &hits[0], &misses[0])
    return counts
