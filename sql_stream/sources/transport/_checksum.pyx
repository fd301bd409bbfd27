# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
"""A checksum that is quick enough to take of every byte read. It notices accidents, not forgeries."""

from libc.stdint cimport uint8_t, uint64_t
from libc.string cimport memcpy


def checksum(const uint8_t[::1] data):
    cdef uint64_t sums[4]
    cdef uint64_t weighted[4]
    cdef uint64_t word, total = 0
    cdef Py_ssize_t at, lane, size = data.shape[0]
    cdef const uint8_t *text = &data[0] if size else NULL
    with nogil:
        for lane in range(4):
            sums[lane] = weighted[lane] = 0
        for at in range(size // 32):
            for lane in range(4):
                memcpy(&word, text + 32 * at + 8 * lane, 8)
                sums[lane] += word ^ (word >> 29)
                weighted[lane] += sums[lane]
        for lane in range(4):
            total = (total * 0x9E3779B97F4A7C15ULL + sums[lane]) * 0x9E3779B97F4A7C15ULL + weighted[lane]
        for at in range(size - size % 32, size):
            total = total * 0x9E3779B97F4A7C15ULL + text[at]
    return total
