# cython: language_level=3, boundscheck=False, wraparound=False, initializedcheck=False
"""The two loops of a counting sort by group. Every group must be a valid place in `counts` or `cursors`."""

from libc.stdint cimport int32_t, int64_t, uint8_t
from libc.string cimport memcpy

from sql_stream.plugin.mixing cimport prefetch


def count(const int32_t[::1] groups, int64_t[::1] counts):
    cdef Py_ssize_t row
    with nogil:
        for row in range(groups.shape[0]):
            counts[groups[row]] += 1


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
            else:
                memcpy(&out[place, 0], &rows[row, 0], width)
