# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
"""The compiled parts of reading bytes. Getting the GIL back from another thread can take longer than a small read."""

from cpython.bytes cimport PyBytes_AS_STRING, PyBytes_FromStringAndSize
from libc.stdint cimport int64_t, uint8_t, uint64_t
from libc.string cimport memcpy
from posix.fcntl cimport O_CLOEXEC, O_RDONLY, open
from posix.stat cimport fstat, struct_stat
from posix.unistd cimport close, read

cdef extern from *:
    """
    #ifdef __APPLE__
    #define st_mtim st_mtimespec
    #endif
    #define modified_at(status) ((status).st_mtim.tv_sec * 1000000000LL + (status).st_mtim.tv_nsec)
    """
    int64_t modified_at(struct_stat status) nogil

cdef enum:
    FEWEST_BYTES_WITHOUT_GIL = 1 << 16


def read_start(const char *path, Py_ssize_t size):
    """A file's first bytes, and its size and time once they are read. None if any step fails or comes short."""
    cdef bytes data = PyBytes_FromStringAndSize(NULL, size)
    cdef char *target = PyBytes_AS_STRING(data)
    cdef struct_stat status
    cdef int descriptor
    cdef bint succeeded = False
    with nogil:
        descriptor = open(path, O_RDONLY | O_CLOEXEC)
        if descriptor >= 0:
            succeeded = read(descriptor, target, size) == size and fstat(descriptor, &status) == 0
            close(descriptor)
    return (data, (status.st_size, modified_at(status))) if succeeded else None


def checksum(const uint8_t[::1] data):
    """Quick enough to take of every byte read. It notices accidents, not forgeries."""
    cdef Py_ssize_t size = data.shape[0]
    cdef const uint8_t *text = &data[0] if size else NULL
    cdef uint64_t total
    if size < FEWEST_BYTES_WITHOUT_GIL:
        return add_up(text, size)
    with nogil:
        total = add_up(text, size)
    return total


cdef uint64_t add_up(const uint8_t *text, Py_ssize_t size) noexcept nogil:
    cdef uint64_t sums[4]
    cdef uint64_t weighted[4]
    cdef uint64_t word, total = 0
    cdef Py_ssize_t at, lane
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
