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


cdef inline int split_level(uint64_t word, int levels) noexcept nogil:
    """The L0 sampler's level, with its two likeliest split in halves: chances 1/4, 1/4, 1/8, 1/8, 1/8, 1/16, …"""
    cdef int level = level_of(word, levels - 2)
    return level + min(level, 2) + ((level < 2) & <int>(word >> 63))


def add_to_cuts(
    uint64_t[:, :, :, ::1] cells, const uint64_t[::1] keys, const uint64_t[::1] salts, const int64_t[::1] u,
    const int64_t[::1] v, const uint64_t[::1] weights, const int64_t[::1] arcs,
):
    cdef Py_ssize_t at, row, tail, head, sampler, samplers = cells.shape[2]
    cdef int levels = <int>cells.shape[1]
    cdef uint64_t edge, plain, keyed
    cdef uint64_t *sketch
    cdef uint64_t *cell
    with nogil:
        for at in range(arcs.shape[0]):
            row = arcs[at] >> 1
            tail = v[row] if arcs[at] & 1 else u[row]
            head = u[row] + v[row] - tail
            edge = salted(min(keys[tail], keys[head]), max(keys[tail], keys[head]))
            plain = multiply_mod(weights[row], to_field(salted(edge, salts[samplers])))
            if keys[tail] > keys[head]:
                plain = negate_mod(plain)
            keyed = multiply_mod(plain, add_mod(keys[tail], keys[head]))
            sketch = &cells[tail, 0, 0, 0]
            for sampler in range(samplers):
                cell = sketch + 2 * (split_level(mix64(edge + salts[sampler]), levels) * samplers + sampler)
                cell[0], cell[1] = add_mod(cell[0], plain), add_mod(cell[1], keyed)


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
