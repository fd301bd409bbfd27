# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
"""The compiled loops of columns. A text column must be plain, and comes back as its views and its buffers."""

cimport cython
from cpython.buffer cimport PyBUF_C_CONTIGUOUS, PyBuffer_FillInfo, PyBuffer_Release, PyObject_GetBuffer
from cpython.bytes cimport PyBytes_AS_STRING, PyBytes_FromStringAndSize
from cpython.pycapsule cimport PyCapsule_GetPointer, PyCapsule_New
from cpython.pythread cimport (
    WAIT_LOCK, PyThread_acquire_lock, PyThread_allocate_lock, PyThread_release_lock, PyThread_type_lock,
)
from cpython.ref cimport Py_DECREF, Py_INCREF
from cpython.unicode cimport PyUnicode_DecodeUTF8
from libc.math cimport copysign, fabs, floor, frexp, isinf, ldexp, signbit
from libc.stdint cimport INT32_MAX, INT64_MAX, int8_t, int32_t, int64_t, uint8_t, uint16_t, uint32_t, uint64_t
from libc.stdio cimport snprintf
from libc.stdlib cimport calloc, free, strtod, strtof, strtol
from libc.string cimport memchr, memcmp, memcpy, memset

from sql_stream.columns.decimal_floats cimport FLOAT_POWERS_OF_TEN, POWERS_OF_FIVE, nearest_float, wide_t

import numpy as np

include "kernels/arrays.pxi"
include "kernels/views.pxi"
include "kernels/text_search.pxi"
include "kernels/text_order.pxi"
include "kernels/text_building.pxi"
include "kernels/format_numbers.pxi"
include "kernels/format_times.pxi"
include "kernels/arrow.pxi"
