# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
# cython: auto_pickle=False
"""Parse Parquet's footer and decode its pages. Every length, count and code from a file is checked before use."""

cimport cython
from cpython.buffer cimport PyBUF_C_CONTIGUOUS, PyBuffer_Release, PyObject_GetBuffer
from cpython.bytes cimport PyBytes_FromStringAndSize
from libc.stdint cimport INT32_MAX, int8_t, int32_t, int64_t, uint8_t, uint32_t, uint64_t
from libc.stdlib cimport free, realloc
from libc.string cimport memcpy, memmove, memset

from sql_stream.columns._columns cimport INLINE_BYTES, TextReader, View, put_view, text_at
from sql_stream.columns.utf8 cimport character_size

from zlib import crc32

import numpy as np

from sql_stream.sources.columnar.parquet.faults import Damaged, Unreadable

include "kernels/byte_stream.pxi"
include "kernels/thrift.pxi"
include "kernels/footer.pxi"
include "kernels/pages.pxi"
include "kernels/runs.pxi"
include "kernels/deltas.pxi"
include "kernels/byte_arrays.pxi"
include "kernels/fixed_width.pxi"
include "kernels/page_values.pxi"
include "kernels/chunk_cursor.pxi"
