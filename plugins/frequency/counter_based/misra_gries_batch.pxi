# A faster way to count a large, skewed batch without weights. A batch's rows may be taken in any order.
#
# First come the rows whose items already have counters. Of the rest, most are rare items, whose counters the next
# decrement would remove again. A table of tallies by hash gives an upper bound on each one's count, so they can be
# taken from the more frequent to the rarer. As soon as the next decrement is sure to be at least as large as the
# tallies that remain, their rows are skipped: the result is as if they had been counted just before that decrement.

cdef enum:
    TALLIES_PER_ROW = 4
    # Rows with tallies up to this may be skipped.
    RARE_TALLY = 3
    PROBES = 128


cdef inline bint is_large_and_skewed(const Summary *summary, const uint64_t *keys, Py_ssize_t rows) noexcept nogil:
    """Whether most of a few evenly spaced rows already have counters. If not, the plain loop is faster."""
    cdef Py_ssize_t probe, hits = 0
    if rows < max(summary.held, <Py_ssize_t>LEAST_ROOM):
        return False
    for probe in range(PROBES):
        hits += find_slot(&summary.index, keys[probe * (rows // PROBES)])[0] != 0
    return 2 * hits > PROBES


cdef inline int count_skewed_batch(
    Summary *summary, Py_ssize_t capacity, Py_ssize_t room, const uint64_t *keys, Py_ssize_t rows
) except -1 nogil:
    cdef Py_ssize_t counter, missed, counters = summary.held + 1
    cdef int64_t *hits = <int64_t *>malloc((counters + 2 * rows) * sizeof(int64_t) + (TALLIES_PER_ROW + 1) * rows)
    if not hits:
        raise MemoryError
    cdef int64_t *misses = hits + counters
    memset(hits, 0, counters * sizeof(int64_t))
    missed = count_hits(&summary.index, keys, rows, hits, misses)
    for counter in range(1, counters):
        summary.counts[counter] += <units_t>hits[counter] * UNITS_PER_ONE
    count_new_items(summary, capacity, room, keys, misses, missed, misses + rows, <uint8_t *>(misses + 2 * rows))
    free(hits)
    return 0


cdef inline void count_new_items(
    Summary *summary, Py_ssize_t capacity, Py_ssize_t room, const uint64_t *keys, const int64_t *misses,
    Py_ssize_t missed, int64_t *chosen, uint8_t *tallies,
) noexcept nogil:
    cdef Py_ssize_t at, found
    cdef int tally
    tally_rows(keys, misses, missed, chosen, tallies)
    for tally in range(RARE_TALLY + 1, 0, -1):
        if tally <= RARE_TALLY and count_above(summary, tally * <units_t>UNITS_PER_ONE - 1) > capacity:
            return
        found = 0
        for at in range(missed):
            chosen[found] = misses[at]
            found += tallies[at] == tally
        for at in range(found):
            if summary.held == room:
                decrement_all(summary, capacity)
            increment(summary, keys[chosen[at]], UNITS_PER_ONE, chosen[at])


cdef inline void tally_rows(
    const uint64_t *keys, const int64_t *rows, Py_ssize_t count, int64_t *cell_of, uint8_t *tallies
) noexcept nogil:
    """For each row, how many share its cell of the table, up to RARE_TALLY + 1. The table lies after the tallies."""
    cdef Py_ssize_t at, cell_count = TALLIES_PER_ROW * count
    cdef uint8_t *cells = tallies + count
    memset(cells, 0, cell_count)
    for at in range(count):
        cell_of[at] = scale_to(keys[rows[at]], cell_count)
    for at in range(count):
        cells[cell_of[at]] += cells[cell_of[at]] <= RARE_TALLY
    for at in range(count):
        tallies[at] = cells[cell_of[at]]
