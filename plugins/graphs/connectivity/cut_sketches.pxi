def to_residues(const uint64_t[:, ::1] units, uint64_t[::1] residues):
    cdef Py_ssize_t row
    with nogil:
        for row in range(units.shape[0]):
            residues[row] = residue_of((<const units_t *>&units[row, 0])[0])


def sum_residue_runs(const uint64_t[::1] residues, const int64_t[::1] firsts, uint64_t[::1] totals):
    cdef Py_ssize_t row, run = -1
    with nogil:
        for row in range(residues.shape[0]):
            if run + 1 < firsts.shape[0] and firsts[run + 1] == row:
                run += 1
            totals[run] = add_mod(totals[run], residues[row])


def group_by_tail(const int64_t[::1] u, const int64_t[::1] v, int64_t[::1] cursors, int64_t[::1] arcs):
    """A counting sort of the arcs: 2·row leaves u, and 2·row + 1 leaves v."""
    cdef Py_ssize_t row
    with nogil:
        for row in range(u.shape[0]):
            arcs[cursors[u[row]]] = 2 * row
            cursors[u[row]] += 1
            arcs[cursors[v[row]]] = 2 * row + 1
            cursors[v[row]] += 1


cdef enum:
    # The L0 sampler's own levels. Its two likeliest are split in halves: chances 1/4, 1/4, 1/8, 1/8, 1/8, 1/16, …
    PLAIN_LEVELS = 30
    # Nearly all of a batch's edges at one vertex fall in so many levels.
    BUSY_LEVELS = 10


cdef inline void add_pair(uint64_t *cell, const uint64_t *update) noexcept nogil:
    cdef uint64_t[2] total
    cdef int word
    for word in range(2):
        total[word] = add_mod(cell[word], update[word])
    memcpy(cell, total, sizeof(total))


def add_to_cuts(
    uint64_t[:, :, :, ::1] cells, const uint64_t[::1] keys, const uint64_t[::1] salts, const int64_t[::1] u,
    const int64_t[::1] v, const uint64_t[::1] weights, const int64_t[::1] arcs,
):
    cdef Py_ssize_t at, row, tail, head, sampler, level, last_tail = -1, samplers = cells.shape[2]
    cdef Py_ssize_t[2 * PLAIN_LEVELS] level_starts
    cdef uint64_t[2] update
    cdef uint64_t edge, word
    cdef uint64_t *sketch
    for at in range(2 * PLAIN_LEVELS):
        level_starts[at] = 2 * samplers * (at if at < 4 else at // 2 + 2)
    with nogil:
        for at in range(arcs.shape[0]):
            if at + 4 < arcs.shape[0]:
                row = arcs[at + 4] >> 1
                prefetch(&u[row])
                prefetch(&v[row])
                prefetch(&weights[row])
            row = arcs[at] >> 1
            tail = v[row] if arcs[at] & 1 else u[row]
            head = u[row] + v[row] - tail
            sketch = &cells[tail, 0, 0, 0]
            if tail != last_tail:
                last_tail = tail
                for level in range(0, 2 * samplers * BUSY_LEVELS, 8):
                    prefetch(sketch + level)

            edge = salted(min(keys[tail], keys[head]), max(keys[tail], keys[head]))
            update[0] = multiply_mod(weights[row], to_field(salted(edge, salts[samplers])))
            if keys[tail] > keys[head]:
                update[0] = negate_mod(update[0])
            update[1] = multiply_mod(update[0], add_mod(keys[tail], keys[head]))
            for sampler in range(samplers):
                word = mix64(edge + salts[sampler])
                level = 2 * level_of(word, PLAIN_LEVELS) + (word >> 63)
                add_pair(sketch + level_starts[level] + 2 * sampler, update)


def add_residue_rows(uint64_t[:, ::1] totals, const int64_t[::1] places, const uint64_t[:, ::1] rows):
    cdef Py_ssize_t row, column
    with nogil:
        for row in range(rows.shape[0]):
            for column in range(rows.shape[1]):
                totals[places[row], column] = add_mod(totals[places[row], column], rows[row, column])


def divide_cells(const uint64_t[:, ::1] cells, uint64_t[::1] ratios):
    cdef Py_ssize_t at
    with nogil:
        for at in range(cells.shape[0]):
            ratios[at] = multiply_mod(cells[at, 1], invert_mod(cells[at, 0])) if cells[at, 0] else 0
