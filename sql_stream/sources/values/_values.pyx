# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
"""Read text columns as numbers and times."""

from cpython.conversion cimport PyOS_string_to_double
from libc.math cimport INFINITY
from libc.stdint cimport int64_t, uint8_t, uint32_t, uint64_t
from libc.string cimport memcmp, memcpy, memset, strlen

from sql_stream.columns._columns cimport TextReader, Texts, is_null, text_at
from sql_stream.columns.decimal_floats cimport FLOAT_POWERS_OF_TEN, nearest_float

import numpy as np

include "kernels/cursor.pxi"
include "kernels/numbers.pxi"
include "kernels/times.pxi"
