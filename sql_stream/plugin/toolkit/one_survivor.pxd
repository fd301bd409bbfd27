"""The arithmetic of a one-survivor cell, and the level rule of the L0 sampler. Keys and weights are residues."""

from libc.stdint cimport uint64_t

from sql_stream.plugin.mixing cimport mix64, trailing_zeros
from sql_stream.plugin.toolkit.field cimport add_mod, invert_mod, multiply_mod, negate_mod, to_field

# Three words, all zero when empty: the sums of weight, weight·key and weight·fingerprint(key).
cdef struct Cell:
    uint64_t weight
    uint64_t keyed
    uint64_t check


cdef inline uint64_t salted(uint64_t key, uint64_t salt) noexcept nogil:
    """A uniform word for each key and random salt. Two rounds, so that keys may be as regular as vertex numbers."""
    return mix64(mix64(key ^ salt) + salt)


cdef inline Cell cell_of(uint64_t key, uint64_t weight, uint64_t salt) noexcept nogil:
    """The cell of one update. Make it once, and add it wherever the update belongs."""
    cdef Cell cell
    cell.weight = weight
    cell.keyed = multiply_mod(weight, key)
    cell.check = multiply_mod(weight, to_field(salted(key, salt)))
    return cell


cdef inline void add_cell(Cell *cell, const Cell *other) noexcept nogil:
    cell.weight = add_mod(cell.weight, other.weight)
    cell.keyed = add_mod(cell.keyed, other.keyed)
    cell.check = add_mod(cell.check, other.check)


cdef inline Cell negated(const Cell *cell) noexcept nogil:
    cdef Cell opposite
    opposite.weight = negate_mod(cell.weight)
    opposite.keyed = negate_mod(cell.keyed)
    opposite.check = negate_mod(cell.check)
    return opposite


cdef inline bint is_empty(const Cell *cell) noexcept nogil:
    return not (cell.weight | cell.keyed | cell.check)


cdef inline bint find_survivor(const Cell *cell, uint64_t salt, uint64_t *key) noexcept nogil:
    """Whether just one key has a net weight, and which. Several pass for one with a chance near 2^-61."""
    if not cell.weight:
        return False
    key[0] = multiply_mod(cell.keyed, invert_mod(cell.weight))
    return cell.check == cell_of(key[0], cell.weight, salt).check


cdef inline int level_of(uint64_t word, int levels) noexcept nogil:
    """For a uniform word, level j with probability 2^-(j+1). The last of the `levels` (64 at most) takes the rest."""
    return trailing_zeros(word | (<uint64_t>1 << (levels - 1)))
