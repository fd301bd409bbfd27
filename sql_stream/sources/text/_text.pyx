# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
"""Turn bytes into text columns, without the GIL and without copying the text."""

cimport cython
from cpython.buffer cimport PyBuffer_FillInfo
from cpython.mem cimport PyMem_RawFree, PyMem_RawMalloc
from cpython.pythread cimport (
    WAIT_LOCK, PyThread_acquire_lock, PyThread_allocate_lock, PyThread_release_lock, PyThread_type_lock,
)
from libc.stdint cimport int32_t, int64_t, uint8_t, uint16_t, uint32_t, uint64_t
from libc.stdlib cimport calloc, free
from libc.string cimport memchr, memcmp, memcpy, memmove, memset, strcpy, strlen

from sql_stream.columns._columns cimport View, put_view
from sql_stream.columns.utf8 cimport character_size

include "kernels/buffers.pxi"
include "kernels/search.pxi"
include "kernels/cells.pxi"
include "kernels/utf8.pxi"
include "kernels/plain.pxi"
include "kernels/dialect.pxi"
include "kernels/quotes.pxi"
include "kernels/record_ends.pxi"
include "kernels/delimited.pxi"
include "kernels/regular_rows.pxi"
include "kernels/json_forms.pxi"
include "kernels/json_keys.pxi"
include "kernels/json_values.pxi"
include "kernels/json_records.pxi"
include "kernels/json_path.pxi"
include "kernels/syslog.pxi"
include "kernels/logfmt.pxi"
include "kernels/log_client.pxi"
include "kernels/log_fields.pxi"
