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


cdef inline Py_ssize_t find_or_insert(CounterIndex *index, uint64_t key, Py_ssize_t unused) noexcept nogil:
    """The key's counter, which is `unused` if the key is new. It always writes, to avoid a branch."""
    cdef uint32_t *slot = find_slot(index, key)
    cdef Py_ssize_t counter = slot[0] | (unused & -<Py_ssize_t>(slot[0] == 0))
    index.keys[unused] = key
    slot[0] = counter
    return counter


cdef inline void rebuild_index(CounterIndex *index, Py_ssize_t counters) noexcept nogil:
    """Index the keys of the first `counters` counters, and forget all others."""
    cdef Py_ssize_t counter
    memset(index.slots, 0, index.slot_count * sizeof(uint32_t))
    for counter in range(1, counters + 1):
        find_slot(index, index.keys[counter])[0] = counter
