"""What other compiled modules need to read and make text columns."""

cimport cython
from libc.stdint cimport int32_t, uint8_t, uint32_t, uint64_t
from libc.string cimport memcpy

cdef extern from *:
    """
    static const uint64_t VIEW_MASKS[13][2] = {
        {0, 0}, {0xFFULL << 32, 0}, {0xFFFFULL << 32, 0}, {0xFFFFFFULL << 32, 0}, {~0ULL << 32, 0},
        {~0ULL << 32, ~0ULL >> 56}, {~0ULL << 32, ~0ULL >> 48}, {~0ULL << 32, ~0ULL >> 40}, {~0ULL << 32, ~0ULL >> 32},
        {~0ULL << 32, ~0ULL >> 24}, {~0ULL << 32, ~0ULL >> 16}, {~0ULL << 32, ~0ULL >> 8}, {~0ULL << 32, ~0ULL},
    };
    """
    # For each length, the bits of a view's two words that hold text.
    const uint64_t VIEW_MASKS[13][2]

cdef enum:
    INLINE_BYTES = 12

# Arrow's string view. Short text lies in the view itself, from `prefix` on, and is padded with zeros.
cdef struct View:
    int32_t length
    uint8_t prefix[4]
    int32_t buffer
    int32_t offset

cdef struct Texts:
    const View *views
    const uint8_t **buffers
    # NULL if every row is valid.
    const uint8_t *valid
    Py_ssize_t rows


@cython.final
cdef class TextReader:
    """Holds a plain text column, so that `texts` can be read without the GIL."""

    cdef Texts texts
    cdef object column


@cython.final
cdef class TextBuilder:
    """Makes the views and buffers of a column whose number of rows is known."""

    cdef View *views
    cdef uint8_t *buffer
    cdef Py_ssize_t used, capacity
    cdef int32_t buffer_number
    cdef object view_array
    cdef list buffers

    cdef uint8_t *reserve(self, Py_ssize_t length) except NULL nogil
    cdef int add_buffer(self, Py_ssize_t length) except -1
    cdef void commit(self, Py_ssize_t row, Py_ssize_t length) noexcept nogil
    cdef tuple finish(self)


cdef inline const uint8_t *text_at(const Texts *texts, Py_ssize_t row) noexcept nogil:
    cdef const View *view = texts.views + row
    if view.length <= INLINE_BYTES:
        return <const uint8_t *>view + 4
    return texts.buffers[view.buffer] + view.offset


cdef inline bint is_null(const Texts *texts, Py_ssize_t row) noexcept nogil:
    return texts.valid != NULL and not texts.valid[row]


cdef inline void put_view(
    View *view, const uint8_t *buffer, Py_ssize_t start, Py_ssize_t length, int32_t buffer_number
) noexcept nogil:
    """Point a view at some text. Twelve bytes from `start` on must be readable, however short the text is."""
    cdef uint32_t first
    cdef uint64_t rest
    cdef uint64_t words[2]
    memcpy(&first, buffer + start, 4)
    memcpy(&rest, buffer + start + 4, 8)
    cdef Py_ssize_t held = length if length <= INLINE_BYTES else 4
    words[0] = <uint64_t>length | (<uint64_t>first << 32 & VIEW_MASKS[held][0])
    # Arithmetic and not a branch, because short and long values often come in no order.
    words[1] = rest & VIEW_MASKS[held][1] | (<uint64_t>start << 32 | buffer_number) & -<uint64_t>(length > INLINE_BYTES)
    memcpy(view, words, 16)
