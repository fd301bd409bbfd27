# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
"""The loops behind the toolkit's classes."""

from libc.math cimport fabs, rint, trunc
from libc.stdint cimport int64_t, uint8_t, uint64_t

from sql_stream.plugin.mixing cimport mix64
from sql_stream.plugin.toolkit.field cimport (
    add_mod, bucket_of, invert_mod, multiply_mod, negate_mod, polynomial, to_field
)
from sql_stream.plugin.toolkit.one_survivor cimport Cell, cell_of, find_survivor, level_of, salted
from sql_stream.plugin.toolkit.units cimport UNITS_PER_ONE, residue_of, to_double, units_t

# Where the parts of a row of `Cells` start. Every word after the exact total is a residue.
cdef enum:
    CELL = 2
    CARGO_CHECK = 5
    CARGO = 6


def fill_random(uint64_t seed, uint64_t label, uint64_t[::1] out):
    cdef Py_ssize_t at
    for at in range(out.shape[0]):
        out[at] = salted(at, salted(label, mix64(seed + 0x9E3779B97F4A7C15ULL)))


def evaluate(const uint64_t[:, ::1] coefficients, const uint64_t[::1] hashes, uint64_t width, uint64_t[:, ::1] out):
    cdef Py_ssize_t copy, row
    cdef uint64_t value
    with nogil:
        for copy in range(coefficients.shape[0]):
            for row in range(hashes.shape[0]):
                value = polynomial(&coefficients[copy, 0], coefficients.shape[1], to_field(hashes[row]))
                out[copy, row] = bucket_of(value, width) if width else value


def integers_to_units(const int64_t[::1] weights, uint64_t[:, ::1] out):
    cdef units_t *units = <units_t *>&out[0, 0] if out.shape[0] else NULL
    cdef Py_ssize_t row
    with nogil:
        for row in range(weights.shape[0]):
            units[row] = <units_t>weights[row] * UNITS_PER_ONE


cdef inline double billionths_in(double size) noexcept nogil:
    """The fraction of a weight. Digits past the fifteenth are noise from its binary form, if it reads back without."""
    cdef double whole = trunc(size), scale = UNITS_PER_ONE, digits
    while scale > 1 and size * scale >= 1e15:
        scale /= 10
    digits = rint((size - whole) * scale)
    if (whole * scale + digits) / scale == size:
        return digits * (UNITS_PER_ONE / scale)
    return rint((size - whole) * UNITS_PER_ONE)


def floats_to_units(const double[::1] weights, uint64_t[:, ::1] out):
    cdef units_t *units = <units_t *>&out[0, 0] if out.shape[0] else NULL
    cdef Py_ssize_t row, rounded = 0
    cdef double size, fraction
    with nogil:
        for row in range(weights.shape[0]):
            size = fabs(weights[row])
            fraction = billionths_in(size)
            rounded += fabs(size - trunc(size) - fraction / UNITS_PER_ONE) > size * 1e-15
            units[row] = <units_t><uint64_t>size * UNITS_PER_ONE + <int64_t>fraction
            if weights[row] < 0:
                units[row] = -units[row]
    return rounded


def units_to_floats(const uint64_t[:, ::1] numbers, double[::1] out):
    cdef const units_t *units = <const units_t *>&numbers[0, 0] if numbers.shape[0] else NULL
    cdef Py_ssize_t row
    with nogil:
        for row in range(out.shape[0]):
            out[row] = to_double(units[row]) / UNITS_PER_ONE


def sum_sizes(const uint64_t[:, ::1] numbers):
    cdef const units_t *units = <const units_t *>&numbers[0, 0] if numbers.shape[0] else NULL
    cdef units_t total = 0
    cdef Py_ssize_t row
    with nogil:
        for row in range(numbers.shape[0]):
            total += -units[row] if units[row] < 0 else units[row]
    return (int(<uint64_t>(total >> 64)) << 64) | int(<uint64_t>total)


def add_units_at(
    uint64_t[:, ::1] counters, const int64_t[::1] places, const uint64_t[:, ::1] weights, const int64_t[::1] signs
):
    cdef units_t *totals = <units_t *>&counters[0, 0] if counters.shape[0] else NULL
    cdef const units_t *units = <const units_t *>&weights[0, 0] if weights.shape[0] else NULL
    cdef bint signed_ = signs is not None
    cdef Py_ssize_t row
    with nogil:
        for row in range(places.shape[0]):
            totals[places[row]] += units[row] * signs[row] if signed_ else units[row]


def add_units(uint64_t[:, ::1] counters, const uint64_t[:, ::1] others):
    cdef Py_ssize_t row
    with nogil:
        for row in range(counters.shape[0]):
            (<units_t *>&counters[row, 0])[0] += (<const units_t *>&others[row, 0])[0]


cdef inline uint64_t digest(const uint64_t *limbs, Py_ssize_t count, uint64_t salt) noexcept nogil:
    cdef Py_ssize_t at
    for at in range(count):
        salt = salted(limbs[at], salt)
    return to_field(salt)


def make_cells(
    const uint64_t[::1] hashes, const uint64_t[:, ::1] weights, const uint64_t[:, ::1] cargo, uint64_t salt,
    uint64_t[:, ::1] out,
):
    cdef Py_ssize_t row, limb, limbs = cargo.shape[1]
    cdef uint64_t weight
    with nogil:
        for row in range(hashes.shape[0]):
            weight = residue_of((<const units_t *>&weights[row, 0])[0])
            out[row, 0], out[row, 1] = weights[row, 0], weights[row, 1]
            (<Cell *>&out[row, CELL])[0] = cell_of(to_field(hashes[row]), weight, salt)
            if limbs:
                out[row, CARGO_CHECK] = multiply_mod(weight, digest(&cargo[row, 0], limbs, salt))
            for limb in range(limbs):
                out[row, CARGO + limb] = multiply_mod(weight, cargo[row, limb])


cdef inline void add_row(uint64_t *cell, const uint64_t *other, Py_ssize_t words) noexcept nogil:
    cdef Py_ssize_t at
    (<units_t *>cell)[0] += (<const units_t *>other)[0]
    for at in range(CELL, words):
        cell[at] = add_mod(cell[at], other[at])


def add_cells_at(uint64_t[:, ::1] cells, const int64_t[::1] places, const uint64_t[:, ::1] updates):
    cdef Py_ssize_t row
    with nogil:
        for row in range(places.shape[0]):
            add_row(&cells[places[row], 0], &updates[row, 0], cells.shape[1])


def negate_cells(uint64_t[:, ::1] cells):
    cdef Py_ssize_t row, at
    with nogil:
        for row in range(cells.shape[0]):
            (<units_t *>&cells[row, 0])[0] *= -1
            for at in range(CELL, cells.shape[1]):
                cells[row, at] = negate_mod(cells[row, at])


def add_to_levels(
    uint64_t[:, :, ::1] cells, const uint64_t[::1] salts, const uint64_t[::1] hashes, const uint64_t[:, ::1] updates
):
    cdef Py_ssize_t sampler, row, words = cells.shape[2]
    cdef int levels = cells.shape[1]
    with nogil:
        for sampler in range(salts.shape[0]):
            for row in range(hashes.shape[0]):
                add_row(
                    &cells[sampler, level_of(mix64(hashes[row] ^ salts[sampler]), levels), 0], &updates[row, 0], words
                )


def read_cells(
    const uint64_t[:, ::1] cells, uint64_t salt, uint8_t[::1] alone, uint64_t[::1] keys, uint64_t[:, ::1] cargo
):
    cdef Py_ssize_t row, limb, limbs = cargo.shape[1]
    cdef uint64_t inverse
    with nogil:
        for row in range(cells.shape[0]):
            alone[row] = find_survivor(<const Cell *>&cells[row, CELL], salt, &keys[row])
            if not (alone[row] and limbs):
                continue
            inverse = invert_mod(cells[row, CELL])
            for limb in range(limbs):
                cargo[row, limb] = multiply_mod(inverse, cells[row, CARGO + limb])
            if digest(&cargo[row, 0], limbs, salt) != multiply_mod(inverse, cells[row, CARGO_CHECK]):
                for limb in range(limbs):
                    cargo[row, limb] = 0
