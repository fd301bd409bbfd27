# cython: language_level=3, boundscheck=False, wraparound=False, initializedcheck=False
"""The compiled part of copying what is wanted out of the library's messages."""

from cpython.bytes cimport PyBytes_AS_STRING, PyBytes_FromStringAndSize, PyBytes_GET_SIZE
from cpython cimport array
from cpython.ref cimport PyObject, Py_XDECREF
from libc.stdint cimport int64_t
from libc.string cimport memcpy

import array

import numpy as np
from confluent_kafka import Message

cdef extern from "Python.h":
    PyObject *new_bytes "PyBytes_FromStringAndSize"(const char *text, Py_ssize_t size) except NULL
    int resize_bytes "_PyBytes_Resize"(PyObject **text, Py_ssize_t size) except -1

cdef object error_of = Message.error, partition_of = Message.partition, offset_of = Message.offset
cdef object value_of = Message.value, key_of = Message.key, timestamp_of = Message.timestamp


cdef inline int append(array.array numbers, int64_t number) except -1:
    cdef Py_ssize_t count = len(numbers)
    array.resize_smart(numbers, count + 1)
    numbers.data.as_longlongs[count] = number
    return 0


cdef class Collector:
    """One partition's messages as columns. The values have a line feed between each two, and None's length is -1."""

    cdef readonly array.array offsets, lengths, timestamps
    cdef readonly list keys
    # Nothing else may refer to a bytes object while it is resized.
    cdef PyObject *text
    cdef Py_ssize_t size, capacity

    def __cinit__(self, Py_ssize_t capacity, bint with_timestamps, bint with_keys):
        self.offsets, self.lengths = array.array("q"), array.array("q")
        self.timestamps = array.array("q") if with_timestamps else None
        self.keys = [] if with_keys else None
        self.capacity = max(capacity, 64)
        self.text = new_bytes(NULL, self.capacity)

    def __dealloc__(self):
        Py_XDECREF(self.text)

    cdef int add(self, message) except -1:
        cdef bytes value = value_of(message)
        cdef Py_ssize_t length = 0 if value is None else PyBytes_GET_SIZE(value)
        if self.size + length >= self.capacity:
            self.capacity = 2 * (self.size + length)
            resize_bytes(&self.text, self.capacity)
        cdef char *end = PyBytes_AS_STRING(<object>self.text) + self.size
        if length:
            memcpy(end, PyBytes_AS_STRING(value), length)
        end[length] = b"\n"
        self.size += length + 1
        append(self.lengths, -1 if value is None else length)
        append(self.offsets, offset_of(message))
        if self.timestamps is not None:
            append(self.timestamps, (<tuple?>timestamp_of(message))[1])
        if self.keys is not None:
            self.keys.append(key_of(message))
        return 0

    def take_text(self):
        """Call it once, after the last message."""
        resize_bytes(&self.text, max(self.size - 1, 0))
        return <object>self.text


def collect(list received not None, collectors, only):
    """Give each message to its partition's collector, and return the events that came among them."""
    cdef Collector collector = None
    events, current = [], None
    for message in received:
        if error_of(message) is not None:
            events.append(message)
            continue
        partition = partition_of(message) if only is None else only
        if partition is not current:
            collector, current = collectors[partition], partition
        collector.add(message)
    return events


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
