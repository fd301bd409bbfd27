# cython: language_level=3, boundscheck=False, wraparound=False, initializedcheck=False
"""Loops over rows and their groups.

`count`, `add_values` and `keep_extremes` stop at a group that their arrays have no place for, and give the number of rows
done. For the others, every group must be a valid place.
"""

from libc.math cimport fabs, isnan
from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t
from libc.string cimport memcpy

from sql_stream.plugin.mixing cimport prefetch

ctypedef fused Group:
    int32_t
    int64_t

ctypedef fused Summand:
    int64_t
    double

ctypedef fused Ordered:
    int64_t
    uint64_t
    double


def count(const Group[::1] groups, int64_t[::1] counts):
    cdef Py_ssize_t row = 0, rows = groups.shape[0]
    cdef uint64_t places = counts.shape[0]
    with nogil:
        while row < rows and <uint64_t>groups[row] < places:
            counts[groups[row]] += 1
            row += 1
    return row


def route(const int64_t[::1] groups, int32_t[::1] marks, int32_t patience, int32_t placed, int64_t[::1] places):
    cdef Py_ssize_t row, rows = groups.shape[0], waiting = 0
    cdef int32_t mark, placed_before = placed
    with nogil:
        waiting = find_places(&groups[0], rows, &marks[0], &places[0])
        for row in range(rows if waiting else 0):
            if places[row] < 0 and marks[groups[row]] <= 0:
                mark = marks[groups[row]] - 1
                placed += -mark >= patience
                marks[groups[row]] = placed if -mark >= patience else mark
        if placed > placed_before:
            waiting = find_places(&groups[0], rows, &marks[0], &places[0])
    return placed, waiting


cdef inline Py_ssize_t find_places(
    const int64_t *groups, Py_ssize_t rows, const int32_t *marks, int64_t *places
) noexcept nogil:
    cdef Py_ssize_t row, waiting = 0
    for row in range(rows):
        places[row] = marks[groups[row]] - 1
        waiting += places[row] < 0
    return waiting


def scatter(const int32_t[::1] groups, int64_t[::1] cursors, const uint8_t[:, ::1] rows, uint8_t[:, ::1] out):
    cdef Py_ssize_t row, width = rows.shape[1]
    cdef int64_t place
    cdef bint beyond_the_cache = cursors.shape[0] > 4096
    with nogil:
        for row in range(groups.shape[0]):
            if beyond_the_cache and row + 32 < groups.shape[0]:
                prefetch(&cursors[groups[row + 32]])
                prefetch(&out[cursors[groups[row + 16]], 0])
            place = cursors[groups[row]]
            cursors[groups[row]] = place + 1
            if width == 8:
                memcpy(&out[place, 0], &rows[row, 0], 8)
            elif width == 16:
                memcpy(&out[place, 0], &rows[row, 0], 16)
            else:
                memcpy(&out[place, 0], &rows[row, 0], width)


def add_values(const int64_t[::1] groups, const Summand[::1] values, Summand[::1] sums):
    cdef Py_ssize_t row = 0, rows = groups.shape[0]
    cdef uint64_t places = sums.shape[0]
    with nogil:
        while row < rows and <uint64_t>groups[row] < places:
            sums[groups[row]] += values[row]
            row += 1
    return row


def add_deviations(
    const int64_t[::1] groups, const double[::1] values, const double[::1] weights, const double[::1] firsts,
    const double[::1] seconds, double[::1] origins, double[:, ::1] sums,
):
    cdef Py_ssize_t row
    cdef int64_t group
    cdef double shift, weight, first = 0, second = 0
    cdef bint weighted = weights is not None, merging = firsts is not None
    with nogil:
        for row in range(groups.shape[0]):
            group, weight = groups[row], weights[row] if weighted else 1
            if merging:
                first, second = firsts[row], seconds[row]
            if not (sums[0, group] or sums[1, group] or sums[2, group]):
                origins[group] = values[row]
            shift = values[row] - origins[group]
            sums[0, group] += weight
            sums[1, group] += first + weight * shift
            sums[2, group] += second + 2 * shift * first + weight * shift * shift
            if is_better_origin(shift, sums[0, group], sums[1, group], sums[2, group]):
                origins[group] = values[row]
                sums[2, group] += shift * (sums[0, group] * shift - 2 * sums[1, group])
                sums[1, group] -= sums[0, group] * shift


cdef inline bint is_better_origin(double shift, double weight, double first, double second) noexcept nogil:
    """Whether the origin has turned out to be an outlier, which costs digits, and this value lies nearer the mean."""
    return first * first > 0.99 * weight * second and 8 * fabs(weight * shift - first) < fabs(first)


cdef struct Pairs:
    double origin_y, origin_x, weight, y, x, yy, xx, xy


def add_pairs(
    const int64_t[::1] groups, const double[::1] y, const double[::1] x, const double[::1] weights, double[:, ::1] out
):
    cdef Py_ssize_t row
    cdef bint weighted = weights is not None
    cdef Pairs one = Pairs(0, 0, 1, 0, 0, 0, 0, 0)
    with nogil:
        for row in range(groups.shape[0]):
            one.origin_y, one.origin_x, one.weight = y[row], x[row], weights[row] if weighted else 1
            absorb_pairs(<Pairs *>&out[groups[row], 0], one)


def merge_pairs(const int64_t[::1] groups, const double[:, ::1] rows, double[:, ::1] out):
    cdef Py_ssize_t row
    with nogil:
        for row in range(groups.shape[0]):
            absorb_pairs(<Pairs *>&out[groups[row], 0], (<Pairs *>&rows[row, 0])[0])


cdef inline void absorb_pairs(Pairs *own, Pairs other) noexcept nogil:
    cdef double y = other.origin_y, x = other.origin_x
    if not (own.weight or own.y or own.x or own.yy or own.xx or own.xy):
        own.origin_y, own.origin_x = y, x
    move_origins(&other, own.origin_y, own.origin_x)
    own.weight += other.weight
    own.y += other.y
    own.x += other.x
    own.yy += other.yy
    own.xx += other.xx
    own.xy += other.xy
    if is_better_origin(y - own.origin_y, own.weight, own.y, own.yy):
        move_origins(own, y, own.origin_x)
    if is_better_origin(x - own.origin_x, own.weight, own.x, own.xx):
        move_origins(own, own.origin_y, x)


cdef inline void move_origins(Pairs *sums, double origin_y, double origin_x) noexcept nogil:
    cdef double y = sums.origin_y - origin_y, x = sums.origin_x - origin_x
    sums.yy += y * (2 * sums.y + sums.weight * y)
    sums.xx += x * (2 * sums.x + sums.weight * x)
    sums.xy += y * sums.x + x * sums.y + sums.weight * x * y
    sums.y += sums.weight * y
    sums.x += sums.weight * x
    sums.origin_y, sums.origin_x = origin_y, origin_x


def keep_extremes(const int64_t[::1] groups, const Ordered[::1] values, bint largest, Ordered[::1] best, uint8_t[::1] seen):
    cdef Py_ssize_t row, done = values.shape[0]
    cdef uint64_t group = 0, places = best.shape[0]
    cdef Ordered value
    cdef bint grouped = groups is not None
    with nogil:
        for row in range(values.shape[0]):
            if grouped:
                group = groups[row]
            if group >= places:
                done = row
                break
            value = values[row]
            if seen[group] and (value <= best[group] if largest else value >= best[group]):
                continue
            # NaN lies above every number, and no comparison with it holds.
            if not seen[group] or not isnan(<double>(best[group] if largest else value)):
                best[group], seen[group] = value, True
    return done
