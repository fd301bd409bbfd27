# cython: language_level=3, boundscheck=False, wraparound=False, initializedcheck=False
"""The compiled part of taking values out of messages."""

from cpython.bytes cimport PyBytes_AS_STRING, PyBytes_FromStringAndSize, PyBytes_GET_SIZE
from libc.stdint cimport int64_t
from libc.string cimport memcpy

import numpy as np


def join_values(list values not None, bint as_lines=True):
    """The values end to end, and their lengths. That of None is -1. `as_lines` puts a line feed between each two."""
    cdef Py_ssize_t index, count = len(values), size = as_lines * max(count - 1, 0)
    cdef bytes value
    lengths_array = np.empty(count, np.int64)
    cdef int64_t[::1] lengths = lengths_array
    for index in range(count):
        value = values[index]
        lengths[index] = -1 if value is None else PyBytes_GET_SIZE(value)
        size += max(lengths[index], 0)
    text = PyBytes_FromStringAndSize(NULL, size)
    cdef char *end = PyBytes_AS_STRING(text)
    for index in range(count):
        if as_lines and index:
            end[0] = b"\n"
            end += 1
        if lengths[index] > 0:
            memcpy(end, PyBytes_AS_STRING(values[index]), lengths[index])
            end += lengths[index]
    return text, lengths_array
